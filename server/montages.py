"""The ways in which a source's channels can be shown."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from detector.engine.montage import Montage, match_montage
from detector.sources.derivations import DOUBLE_BANANA
from detector.sources.electrodes import split_label
from detector.sources.live import MICROVOLTS, Layout
from detector.sources.pairing import choose_channels
from detector.sources.positions import EARS, position
from server.schemas import MontageName

_TRANSVERSE = (
    *("F7-FP1", "FP1-FP2", "FP2-F8"),
    *("F7-F3", "F3-FZ", "FZ-F4", "F4-F8"),
    *("T7-C3", "C3-CZ", "CZ-C4", "C4-T8"),
    *("P7-P3", "P3-PZ", "PZ-P4", "P4-P8"),
    *("P7-O1", "O1-O2", "O2-P8"),
)
# A recorded double banana gives 8 of these pairs by chance, and none that crosses the midline.
_LEAST_TRANSVERSE_PAIRS = 9
_LEAST_AVERAGED = 4
_ECG = re.compile(r"(?<![A-Z])E[CK]G", re.IGNORECASE)


def shown_channels(model_channels: Sequence[str]) -> list[str]:
    """Give the double banana in reading order, then whatever else the model reads."""
    return list(dict.fromkeys([*DOUBLE_BANANA, *model_channels]))


def display_montage(labels: Sequence[str], model_channels: Sequence[str] = ()) -> Montage:
    """Give the longitudinal montage, or the source's own pairs if it lacks most of that."""
    pairs = choose_channels(labels, DOUBLE_BANANA)
    return match_montage(labels, list(dict.fromkeys([*pairs, *model_channels])))


@lru_cache(maxsize=256)
def montages(layout: Layout, model_channels: tuple[str, ...] = ()) -> dict[MontageName, Montage]:
    """Give those that the source allows. The first is the one to show by default."""
    labels, rows = layout.voltage_labels, range(len(layout.labels))
    found: dict[MontageName, Montage] = {}
    if (longitudinal := display_montage(labels, model_channels)).present.any():
        found["longitudinal"] = longitudinal
    if (transverse := match_montage(labels, _TRANSVERSE)).present.sum() >= _LEAST_TRANSVERSE_PAIRS:
        found["transverse"] = transverse
    if average := _average(labels):
        found["average"] = average
    identity = np.eye(len(rows), dtype=np.float32)
    found["recorded"] = Montage(layout.labels, tuple(rows), layout.labels, identity)
    return found


def ecg_row(layout: Layout) -> int | None:
    return next((row for row, label in enumerate(layout.labels) if _ECG.search(label)), None)


def unit_of(layout: Layout, row: int) -> str:
    return layout.units[row] if layout.units else MICROVOLTS


def side_of(channel: str) -> int:
    """Give -1 for a channel on the left, 1 on the right, and 0 on or across the midline."""
    places = [place for name in split_label(channel) if (place := position(name))]
    # C3-A2 shows the left, although its reference is on the right.
    if split_label(channel)[1] in EARS:
        places = places[:1]
    signs = {int(np.sign(round(x, 6))) for x, _ in places} - {0}
    return signs.pop() if len(signs) == 1 else 0


def _average(labels: Sequence[str]) -> Montage | None:
    """Refer each scalp electrode to the mean of all that share the commonest reference."""
    scalp: dict[tuple[str, str], int] = {}
    for row, (electrode, reference) in enumerate(map(split_label, labels)):
        if position(electrode) and electrode not in EARS:
            scalp.setdefault((electrode, reference), row)
    for shared, count in Counter(reference for _, reference in scalp).most_common(1):
        if count >= _LEAST_AVERAGED:
            places = {name: position(name) or (0, 0) for name, ref in scalp if ref == shared}
            names = sorted(places, key=lambda e: ((-1, 1, 0).index(side_of(e)), -places[e][1]))
            rows = tuple(scalp[name, shared] for name in names)
            matrix = np.eye(count, dtype=np.float32) - np.float32(1 / count)
            return Montage(tuple(f"{name}-AVG" for name in names), rows, tuple(names), matrix)
    return None

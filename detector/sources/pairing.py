"""Choose the channels to score for a source that lacks most of the double banana."""

import math
import re
from collections.abc import Sequence
from itertools import combinations, compress, groupby

import numpy as np

from detector.errors import InputError
from detector.sources.derivations import DOUBLE_BANANA, derive
from detector.sources.electrodes import split_label
from detector.sources.positions import EARS, position
from detector.text import listing

# With this many of the double banana's pairs, those pairs are scored.
LEAST_STANDARD_PAIRS = 8
# What headsets and sleep laboratories record beside the EEG.
_NOT_EEG = re.compile(
    r"(?<![A-Z])(E[CKOM]G|[LR]EOG|[HV]EOG|[LR]OC|E[12]$|CHIN|LEG|[LR]AT|TIB|RESP|THOR|ABD|CHEST|"
    r"FLOW|AIR|NASAL|SNOR|S[AP]O2|PLETH|PULSE|PPG|HR|POS|TEMP|LIGHT|SOUND|PHOTIC|DC|AUX|ACC|GYRO|"
    r"MOT|MARK|EVENT|TRIG|STATUS|STIM?|TIME|COUNTER|SAMPLE|INTERPOLATED|BATTERY|[CE]Q|UNUSED|"
    r"ANNOTATIONS)"
)


def choose_channels(
    labels: Sequence[str], channels: Sequence[str], min_channels: int = 1
) -> tuple[str, ...]:
    """Give ``channels``, or else the source's own scalp derivations.

    Its own are given when ``channels`` are the double banana, the source lacks most of that, and
    the caller can do with one channel.
    """
    if min_channels > 1 or tuple(channels) != DOUBLE_BANANA:
        return tuple(channels)
    if derive(labels, channels).any(axis=1).sum() >= LEAST_STANDARD_PAIRS:
        return DOUBLE_BANANA
    return own_channels(labels) or DOUBLE_BANANA


def scored_channels(labels: Sequence[str]) -> tuple[str, ...]:
    """Give the channels that a model for any montage scores: only those that the source has."""
    chosen = choose_channels(labels, DOUBLE_BANANA)
    return tuple(compress(chosen, map(np.any, derive(labels, chosen))))


def own_channels(labels: Sequence[str]) -> tuple[str, ...]:
    """Keep recorded pairs, and pair electrodes that share a reference with their neighbours."""
    groups: dict[str, list[str]] = {}
    for electrode, reference in dict.fromkeys(map(split_label, labels)):
        if position(electrode) and electrode != reference and not _NOT_EEG.match(reference):
            groups.setdefault(reference, []).append(electrode)

    pairs: list[tuple[str, str]] = []
    for reference, electrodes in groups.items():
        if len(scalp := [name for name in electrodes if name not in EARS]) > 1:
            electrodes = scalp
        if len(electrodes) <= (2 if position(reference) else 1):
            pairs += [(electrode, reference) for electrode in electrodes]
        else:
            on_scalp = position(reference) and reference not in EARS
            pairs += neighbour_pairs([*electrodes, *([reference] if on_scalp else [])])
    # A pair may be recorded both ways round, and ears alone show no EEG.
    once = {frozenset(pair): pair for pair in reversed(pairs)}
    return tuple(
        "-".join(filter(None, pair))
        for pair in pairs
        if once[frozenset(pair)] == pair and any(position(e) and e not in EARS for e in pair)
    )


def neighbour_pairs(electrodes: Sequence[str]) -> list[tuple[str, str]]:
    """Link all electrodes by the shortest pairs, each named from front to back, left to right.

    Pairs of equal length are taken together, so that a symmetric cap gets symmetric pairs.
    """
    places = {name: place for name in electrodes if (place := position(name))}
    order = sorted(places, key=lambda name: (-round(places[name][1], 6), places[name][0]))

    def length(pair: tuple[str, str]) -> float:
        return round(math.dist(places[pair[0]], places[pair[1]]), 6)

    linked, pairs = {name: {name} for name in order}, []
    for _, alike in groupby(sorted(combinations(order, 2), key=length), length):
        added = [(first, second) for first, second in alike if second not in linked[first]]
        for first, second in added:
            joined = linked[first] | linked[second]
            linked.update(dict.fromkeys(joined, joined))
        pairs += added
    # Each side's pairs stand together, as a reader expects them.
    return sorted(pairs, key=lambda pair: (_side(pair, places), order.index(pair[0])))


def _side(pair: tuple[str, str], places: dict[str, tuple[float, float]]) -> int:
    x = round(places[pair[0]][0] + places[pair[1]][0], 6)
    return 0 if x < 0 else 1 if x > 0 else 2


def is_guess(labels: Sequence[str], channels: Sequence[str]) -> bool:
    """Tell whether ``channels`` are a few of a source whose other labels mean nothing to us."""
    return len(set(channels) & set(DOUBLE_BANANA)) < LEAST_STANDARD_PAIRS and mostly_unknown(labels)


def unknown_labels(labels: Sequence[str]) -> InputError:
    return InputError(
        f"too few usable channels: most labels name no scalp electrode. Found: {listing(labels)}. "
        "Rename labels with --channel-map OLD=NEW,... or --channel-map FILE"
    )


def mostly_unknown(labels: Sequence[str]) -> bool:
    """Tell whether fewer labels name the scalp than name nothing that we know.

    The few that look like electrodes may then be a cap's pins or depth contacts.
    """
    names = [split_label(label) for label in labels]
    known = sum(position(electrode) is not None for electrode, _ in names)
    unknown = sum(
        bool(electrode)
        and not position(electrode)
        and not _NOT_EEG.search(f"{electrode} {reference}".strip())
        for electrode, reference in names
    )
    return unknown > known

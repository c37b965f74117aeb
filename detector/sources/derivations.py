"""Find bipolar channels among a source's labels."""

from collections.abc import Sequence

import numpy as np

from detector.arrays import Floats
from detector.sources.electrodes import is_electrode, split_label

DOUBLE_BANANA = (
    *("FP1-F7", "F7-T7", "T7-P7", "P7-O1"),
    *("FP1-F3", "F3-C3", "C3-P3", "P3-O1"),
    *("FP2-F4", "F4-C4", "C4-P4", "P4-O2"),
    *("FP2-F8", "F8-T8", "T8-P8", "P8-O2"),
    *("FZ-CZ", "CZ-PZ"),
)


def derive(labels: Sequence[str], channels: Sequence[str]) -> Floats:
    """Give the weights, ``(channels, labels)`` of -1, 0 and 1, that make each channel.

    A channel is taken as recorded, reversed, or as two electrodes with one reference. A missing
    channel's weights are all zero. Of several rows with one label, the first is used.
    """
    pairs = [split_label(label) for label in labels]
    # electrode -> reference -> (row, sign)
    recorded: dict[str, dict[str, tuple[int, int]]] = {}
    for row, (electrode, reference) in enumerate(pairs):
        recorded.setdefault(electrode, {}).setdefault(reference, (row, 1))
    for row, (electrode, reference) in enumerate(pairs):
        # "EOG F7" names a kind of signal first: it is no pair to turn round.
        if reference and is_electrode(electrode):
            recorded.setdefault(reference, {}).setdefault(electrode, (row, -1))

    matrix = np.zeros((len(channels), len(labels)), np.float32)
    for weights, channel in zip(matrix, channels, strict=True):
        plus, minus = split_label(channel)
        of_plus, of_minus = recorded.get(plus, {}), recorded.get(minus, {})
        if minus in of_plus:
            row, sign = of_plus[minus]
            weights[row] = sign
        elif minus and (shared := [ref for ref in of_plus if ref in of_minus]):
            (row, sign), (other_row, other_sign) = of_plus[shared[0]], of_minus[shared[0]]
            weights[[row, other_row]] = sign, -other_sign
    return matrix


def used_rows(weights: Floats) -> tuple[int, ...]:
    """Give the rows of the source that any channel is made from."""
    return tuple(int(row) for row in np.flatnonzero(weights.any(axis=0)))

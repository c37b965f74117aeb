"""Find a model's bipolar channels among a source's labels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from detector.arrays import Flags, Floats
from detector.electrodes import is_electrode, split_label, standard_label

DOUBLE_BANANA = (
    *("FP1-F7", "F7-T7", "T7-P7", "P7-O1"),
    *("FP1-F3", "F3-C3", "C3-P3", "P3-O1"),
    *("FP2-F4", "F4-C4", "C4-P4", "P4-O2"),
    *("FP2-F8", "F8-T8", "T8-P8", "P8-O2"),
    *("FZ-CZ", "CZ-PZ"),
)


@dataclass(frozen=True)
class Montage:
    """How to make ``channels`` from the source's rows ``inputs``, which are ``input_names``.

    ``matrix`` is ``(channels, inputs)`` of -1, 0 and 1. A missing channel's row is all zero.
    """

    channels: tuple[str, ...]
    inputs: tuple[int, ...]
    input_names: tuple[str, ...]
    matrix: Floats

    @property
    def present(self) -> Flags:
        return np.asarray(self.matrix.any(axis=1))


def match_montage(labels: Sequence[str], channels: Sequence[str]) -> Montage:
    """Take each channel as recorded, reversed, or as two electrodes with one reference.

    Of several rows with one label, the first is used.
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
    inputs = tuple(int(row) for row in np.flatnonzero(matrix.any(axis=0)))
    names = tuple(standard_label(labels[row]) for row in inputs)
    return Montage(tuple(channels), inputs, names, matrix[:, list(inputs)])

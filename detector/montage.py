"""Find a model's bipolar channels among a source's labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from detector.arrays import Flags, Floats

DOUBLE_BANANA = (
    *("FP1-F7", "F7-T7", "T7-P7", "P7-O1"),
    *("FP1-F3", "F3-C3", "C3-P3", "P3-O1"),
    *("FP2-F4", "F4-C4", "C4-P4", "P4-O2"),
    *("FP2-F8", "F8-T8", "T8-P8", "P8-O2"),
    *("FZ-CZ", "CZ-PZ"),
)
_ALIASES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "01": "O1", "02": "O2"}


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


def _split(label: str) -> tuple[str, str]:
    first, _, second = re.sub(r"^EEG\s*|[.\s]", "", label.upper()).partition("-")
    return _ALIASES.get(first, first), _ALIASES.get(second, second)


def match_montage(labels: Sequence[str], channels: Sequence[str]) -> Montage:
    """Take each channel as recorded, reversed, or as two electrodes with one reference."""
    rows: dict[tuple[str, str], int] = {}
    for row, label in enumerate(labels):
        rows.setdefault(_split(label), row)
    matrix = np.zeros((len(channels), len(labels)), np.float32)
    for weights, channel in zip(matrix, channels, strict=True):
        plus, minus = _split(channel)
        shared = [ref for name, ref in rows if name == plus and (minus, ref) in rows]
        if (plus, minus) in rows:
            weights[rows[plus, minus]] = 1
        elif (minus, plus) in rows:
            weights[rows[minus, plus]] = -1
        elif shared:
            weights[[rows[plus, shared[0]], rows[minus, shared[0]]]] = 1, -1
    inputs = tuple(int(row) for row in np.flatnonzero(matrix.any(axis=0)))
    names = tuple("-".join(filter(None, _split(labels[row]))) for row in inputs)
    return Montage(tuple(channels), inputs, names, matrix[:, list(inputs)])

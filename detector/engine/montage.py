"""How a source's rows make a model's channels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from detector.arrays import Flags, Floats
from detector.sources.derivations import derive, used_rows
from detector.sources.electrodes import standard_label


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
    matrix = derive(labels, channels)
    inputs = used_rows(matrix)
    names = tuple(standard_label(labels[row]) for row in inputs)
    return Montage(tuple(channels), inputs, names, matrix[:, list(inputs)])

"""What adaptation adds to the general model's logit: a sum of bumps around example epochs.

Far from every example the sum is zero, so EEG unlike what was reviewed keeps the general answer.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from detector.arrays import Doubles, Floats

# Nothing that a review says can move the logit further than this.
MOST_DOWN, MOST_UP = 4.0, 8.0
# So much of a rise is dropped. EEG that is only a little like a seizure, as it often is after one,
# would otherwise be lifted over the threshold.
SPILL = 3.0
# How loosely an example's wish is met, and the most that one example can pull.
_SLACK, _MOST_PULL = 0.1, 6.0
_BLOCK = 4096


def likeness(vectors: Floats, centres: Floats) -> Floats:
    """Give ``(vectors, centres)``: 1 where the two are equal, falling to 0 with their distance."""
    near = 2 * vectors @ centres.T - np.vecdot(centres, centres)
    return np.asarray(np.exp(near - np.vecdot(vectors, vectors)[:, None]))


class Strength(NamedTuple):
    """The shares of a correction's rises and of its falls that are kept, less the ``spill``."""

    rise: float = 1.0
    fall: float = 1.0
    spill: float = SPILL

    def __call__(self, sums: Floats) -> Floats:
        falls, rises = np.clip(sums, -MOST_DOWN, 0), np.clip(sums - self.spill, 0, MOST_UP)
        return np.asarray(self.fall * falls + self.rise * rises)


WHOLE = Strength()


@dataclass(frozen=True)
class Correction:
    """Vectors are multiplied by ``emphasis``, and then compared with the ``centres``.

    ``centres`` is ``(examples, values)``.
    """

    emphasis: Floats
    centres: Floats
    heights: Floats
    strength: Strength = WHOLE

    def sums(self, vectors: Floats) -> Floats:
        starts = range(0, len(vectors), _BLOCK)
        blocks = (vectors[at : at + _BLOCK] * self.emphasis for at in starts)
        parts = (likeness(block, self.centres) @ self.heights for block in blocks)
        return np.concatenate([np.zeros(0, np.float32), *parts])


def fit_correction(vectors: Floats, emphasis: Floats, signs: Doubles, moves: Doubles) -> Correction:
    """Find the smallest correction that takes each example ``moves`` in the direction of its sign.

    A negative move is room to spare. This is the dual of a support vector machine in which each
    example has a margin of its own, so only the examples that hold the result in place are kept.
    """
    vectors = vectors * emphasis
    gram = likeness(vectors, vectors) * np.outer(signs, signs) + _SLACK * np.eye(len(signs))

    def cost(pulls: Doubles) -> tuple[float, Doubles]:
        moved = gram @ pulls
        return float(pulls @ (moved / 2 - moves)), moved - moves

    pulls = minimize(cost, np.zeros(len(signs)), jac=True, bounds=Bounds(0, _MOST_PULL)).x
    kept = pulls > 1e-3
    return Correction(emphasis, vectors[kept], np.asarray(pulls * signs, np.float32)[kept])

"""Turn the engine's rows into what the network's first layer takes."""

from collections.abc import Collection

import numpy as np
from numpy.random import Generator

from detector.arrays import Floats
from detector.model.recipe import Recipe, feature_count, level_indexes

_GAIN_DB = 2.0
_STALE_CHANCE = 0.3


class Inputs:
    """A linear map of rows, fitted to ``sample`` ``(rows, values)`` of usable channels.

    ``without`` names the parts to blank: ``"slow"`` or ``"quick"``.
    """

    def __init__(self, recipe: Recipe, sample: Floats, without: Collection[str] = ()) -> None:
        self._stack, self._width, self._without = recipe.stack, feature_count(recipe), without
        self._centre = sample[:, : self._width].mean(axis=0)
        self._scale = 1 / (sample[:, : self._width].std(axis=0) + np.float32(1e-3))
        self._levels = np.isin(np.arange(self._width), level_indexes(recipe)).astype(np.float32)
        self.count = (recipe.stack + 2) * self._width

    def __call__(self, rows: Floats) -> Floats:
        """Give the stack's mean, its epochs' differences from that, and the change from each
        background, all in standard deviations.
        """
        layers = rows[..., : self.count].reshape(*rows.shape[:-1], -1, self._width)
        *stack, slow, quick = np.moveaxis((layers - self._centre) * self._scale, -2, 0)
        mean, now = sum(stack) / len(stack), sum(stack[:2]) / len(stack[:2])
        parts = {
            "mean": mean,
            **{f"epoch {n}": epoch - mean for n, epoch in enumerate(stack[:-1])},
            "slow": now - slow,
            "quick": now - quick,
        }
        kept = [part * 0 if name in self._without else part for name, part in parts.items()]
        return np.concatenate(kept, axis=-1, dtype=np.float32)

    def vary(self, rows: Floats, rng: Generator) -> None:
        """Give each of ``(scenes, epochs, channels, values)`` another gain, in place.

        Some also get a slow background that is out of date, as it is after falling asleep.
        """
        each, layers = (len(rows), 1, 1, 1), self._stack + 2
        gains_db = rng.normal(0, _GAIN_DB, each) * np.tile(self._levels, layers)
        tilt = np.maximum(np.linspace(1, -8, self._width), -1)
        stale = rng.normal(-1, 5, each) + rng.normal(0, 3, each) * tilt
        shape = rng.normal(0, 0.4, (*each[:3], self._width)) / self._scale
        stale = np.where(self._levels, stale, shape) * (rng.random(each) < _STALE_CHANCE)
        gains_db[..., self._stack * self._width : (self._stack + 1) * self._width] += stale
        rows[..., : layers * self._width] += gains_db.astype(np.float32)

    def fold_into(self, weights: Floats, bias: Floats) -> tuple[Floats, Floats]:
        """Give a first layer that takes whole rows, and does this map's work as well."""
        offset = self(np.zeros((1, self.count + 1), np.float32))
        matrix = self(np.eye(self.count + 1, dtype=np.float32)).astype(float) - offset
        return np.asarray(matrix @ weights, np.float32), np.asarray(bias + offset[0] @ weights)

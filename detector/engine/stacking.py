"""Stack the last epochs' features into the one row that a model scores.

A stack's layers are its epochs, newest first, then the background if the recipe has one. The
recipe's layout arranges them:

``concatenated``
    For each layer, every channel's features in turn: the paper's vector, for one patient. A lost
    channel takes the mean of the others.
``pooled``
    For each layer, the lowest, mean, highest and spread of each feature over the usable channels.
``per_channel``
    For each channel, all its layers and then 1; all zero if it is not usable. For classifiers
    that look at every channel alike and pool by themselves.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from detector.arrays import Flags, Floats
from detector.engine.background import Background
from detector.engine.extraction import Features
from detector.model.recipe import Layout, Recipe, feature_count


class Rows(NamedTuple):
    """A row for each epoch, which means nothing where ``ready`` is false.

    ``usable`` marks the channels that are usable throughout the stack.
    """

    values: Floats
    ready: Flags
    usable: Flags


class Stacker:
    """Remembers the last epochs of one source, so that no feature is computed twice."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        shape = len(recipe.channels), feature_count(recipe)
        self._background = Background(*shape, recipe.epoch_s)
        self._past = np.zeros((recipe.stack - 1, *shape), np.float32)
        self._past_usable = np.zeros(self._past.shape[:2], bool)

    def forget(self, channels: Flags) -> None:
        """Drop all that was learnt of these channels. `screening.Absences` decides when.

        The last epochs need no clearing: no row is made across a gap or an unusable epoch.
        """
        self._background.forget(channels)

    def push(self, features: Features) -> Rows:
        if not features.fresh.any():
            return self._stack(features)
        starts = sorted({0, *np.flatnonzero(features.fresh.any(axis=1)).tolist()})
        parts = []
        for start, stop in pairwise([*starts, len(features.fresh)]):
            self.forget(features.fresh[start])
            parts.append(self._stack(Features._make(field[start:stop] for field in features)))
        return Rows._make(np.concatenate(field) for field in zip(*parts, strict=True))

    def _stack(self, features: Features) -> Rows:
        recipe, count = self._recipe, len(features.values)
        line = np.concatenate([self._past, features.values])
        line_usable = np.concatenate([self._past_usable, features.usable])
        self._past, self._past_usable = line[count:].copy(), line_usable[count:].copy()

        newest_first = [slice(at, at + count) for at in reversed(range(recipe.stack))]
        layers = [line[span] for span in newest_first]
        if recipe.background:
            layers.append(self._background.update(features.values, features.usable))
        usable = np.logical_and.reduce([line_usable[span] for span in newest_first])
        ready = (features.number >= recipe.stack) & (usable.sum(axis=1) >= recipe.min_channels)
        return Rows(_arrange(recipe.layout, layers, usable), ready, usable)


def _arrange(layout: Layout, layers: list[Floats], usable: Flags) -> Floats:
    """Map layers of ``(rows, channels, features)`` to ``(rows, values)``."""
    if layout == "per_channel":
        values = np.concatenate([*layers, usable[..., None]], axis=-1, dtype=np.float32)
        values[~usable] = 0
        return values.reshape(len(values), -1)
    stacks, used = np.stack(layers, axis=1), usable[:, None, :, None]
    count = np.maximum(used.sum(axis=2, dtype=np.float32), 1)
    mean = (stacks * used).sum(axis=2) / count
    values = np.where(used, stacks, mean[:, :, None])
    if layout == "pooled":
        spread = np.sqrt(np.square(values - mean[:, :, None]).sum(axis=2) / count)
        values = np.stack([values.min(axis=2), mean, values.max(axis=2), spread], axis=2)
    return values.reshape(len(values), -1)

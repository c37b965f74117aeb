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
``sequence``
    As ``per_channel``, for the source's own channels, with a slow and a quick background. The
    channels keep an axis of their own. A row that is not ready is zero.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from detector.arrays import Flags, Floats
from detector.engine.background import QUICK, SLOW, Background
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
        paces = [SLOW, QUICK] if recipe.is_sequence else [SLOW] * recipe.background
        self._backgrounds = [Background(*shape, recipe.epoch_s, pace) for pace in paces]
        self._past = np.zeros((recipe.stack - 1, *shape), np.float32)
        self._past_usable = np.zeros(self._past.shape[:2], bool)

    def forget(self, channels: Flags) -> None:
        """Drop all that was learnt of these channels. `screening.Absences` decides when.

        The last epochs need no clearing: no row is made across a gap or an unusable epoch.
        """
        for background in self._backgrounds:
            background.forget(channels)

    def push(self, features: Features) -> Rows:
        if not features.fresh.any():
            return self._stack(features)
        parts = []
        for part in split_where_fresh(features):
            self.forget(part.fresh[0])
            parts.append(self._stack(part))
        return Rows._make(np.concatenate(field) for field in zip(*parts, strict=True))

    def _stack(self, features: Features) -> Rows:
        recipe, count = self._recipe, len(features.values)
        line = np.concatenate([self._past, features.values])
        line_usable = np.concatenate([self._past_usable, features.usable])
        self._past, self._past_usable = line[count:].copy(), line_usable[count:].copy()

        newest_first = [slice(at, at + count) for at in reversed(range(recipe.stack))]
        layers = [line[span] for span in newest_first]
        layers += [one.update(features.values, features.usable) for one in self._backgrounds]
        usable = np.logical_and.reduce([line_usable[span] for span in newest_first])
        ready = (features.number >= recipe.stack) & (usable.sum(axis=1) >= recipe.min_usable)
        if recipe.is_sequence:
            return Rows(_by_channel(layers, usable & ready[:, None]), ready, usable)
        return Rows(_arrange(recipe.layout, layers, usable), ready, usable)


def split_where_fresh(features: Features) -> Iterator[Features]:
    """Cut epochs into parts in which only the first epoch can start a channel afresh."""
    if not features.fresh.any():
        yield features
        return
    starts = sorted({0, *np.flatnonzero(features.fresh.any(axis=1)).tolist()})
    for start, stop in pairwise([*starts, len(features.fresh)]):
        yield Features._make(field[start:stop] for field in features)


def _by_channel(layers: list[Floats], usable: Flags) -> Floats:
    values = np.concatenate([*layers, usable[..., None]], axis=-1, dtype=np.float32)
    values[~usable] = 0
    return values


def _arrange(layout: Layout, layers: list[Floats], usable: Flags) -> Floats:
    """Map layers of ``(rows, channels, features)`` to ``(rows, values)``."""
    if layout == "per_channel":
        return _by_channel(layers, usable).reshape(len(usable), -1)
    stacks, used = np.stack(layers, axis=1), usable[:, None, :, None]
    count = np.maximum(used.sum(axis=2, dtype=np.float32), 1)
    mean = (stacks * used).sum(axis=2) / count
    values = np.where(used, stacks, mean[:, :, None])
    if layout == "pooled":
        spread = np.sqrt(np.square(values - mean[:, :, None]).sum(axis=2) / count)
        values = np.stack([values.min(axis=2), mean, values.max(axis=2), spread], axis=2)
    return values.reshape(len(values), -1)

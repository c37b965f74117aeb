"""Arrange stacked features as the one row that a model scores.

A channel's values are its epochs, newest first, then its background if the recipe has one.

``concatenated``
    For each epoch, every channel's features in turn: the paper's vector, for one patient.
``pooled``
    For each epoch, the lowest, mean, highest and spread of each feature over the sound channels.
``per_channel``
    For each channel, all its epochs and then 1; all zero if it is not sound. For classifiers
    that look at each channel alike and pool by themselves.
"""

import numpy as np

from detector.arrays import Flags, Floats
from detector.recipe import Layout


def arrange(layout: Layout, stacks: Floats, sound: Flags) -> Floats:
    """Map ``(rows, epochs, channels, features)`` and ``(rows, channels)`` to ``(rows, values)``."""
    rows, epochs, channels, features = stacks.shape
    if layout == "per_channel":
        values = np.ones((rows, channels, epochs * features + 1), np.float32)
        for epoch in range(epochs):
            values[..., epoch * features : (epoch + 1) * features] = stacks[:, epoch]
        values[~sound] = 0
    elif layout == "pooled":
        values = _pool(stacks, sound[:, None, :, None])
    else:
        values = stacks
    return values.reshape(rows, int(np.prod(values.shape[1:])))


def _pool(stacks: Floats, sound: Flags) -> Floats:
    count = np.maximum(sound.sum(axis=2, dtype=np.float32), 1)
    mean = (stacks * sound).sum(axis=2) / count
    spread = np.sqrt((np.square(stacks - mean[:, :, None]) * sound).sum(axis=2) / count)
    filled = np.where(sound, stacks, mean[:, :, None])
    return np.stack([filled.min(axis=2), mean, filled.max(axis=2), spread], axis=2)

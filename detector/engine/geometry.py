"""Tell a network where its channels lie. Models of format 2 rely on these values."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from detector.arrays import Floats
from detector.sources.electrodes import split_label
from detector.sources.positions import position

_NEAR_WIDTH = 0.55
_TWIN_WITHIN = 0.3
# An unnamed reference is most often an ear.
_USUAL_REFERENCE = "A1"


class Geometry(NamedTuple):
    """``places`` is ``(channels, 5)``, and ``links`` is ``(2, channels, channels)``.

    A place is the pair's distance from the midline, its distance to the front of Cz, the size of
    that, the pair's length, and its distance to the right. The links say how near two channels are,
    and whether one is the other's mirror image.
    """

    places: Floats
    links: Floats


@lru_cache(maxsize=256)
def geometry(channels: Sequence[str]) -> Geometry:
    """``channels`` must be a tuple of pairs whose first electrode is on the scalp."""
    pairs = [split_label(channel) for channel in channels]
    ends = np.array([[position(e) or position(_USUAL_REFERENCE) for e in pair] for pair in pairs])
    middle, others = ends.mean(axis=1), 1 - np.eye(len(pairs))
    length = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
    places = np.column_stack(
        [np.abs(middle[:, 0]), middle[:, 1], np.abs(middle[:, 1]), length, middle[:, 0]]
    )

    near = np.exp(-np.square(middle[:, None] - middle).sum(axis=-1) / _NEAR_WIDTH**2)
    mirrored = np.linalg.norm(middle[:, None] * [-1, 1] - middle, axis=-1).round(6)
    twin = (mirrored == mirrored.min(axis=1, keepdims=True)) & (mirrored < _TWIN_WITHIN)
    links = np.stack([near, twin]) * others
    return Geometry(places.astype(np.float32), links.astype(np.float32))

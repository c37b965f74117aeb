"""The settings that turn samples into a model's input."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from detector.arrays import Floats
from detector.features import family, levels
from detector.sources.derivations import DOUBLE_BANANA
from detector.sources.pairing import scored_channels

Layout = Literal["concatenated", "pooled", "per_channel", "sequence"]


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Recipe(Frozen):
    """Which features, of which channels, in which arrangement: see `engine.stacking`."""

    families: Annotated[tuple[str, ...], Field(min_length=1)] = ("welch", "lpc")
    layout: Layout = "pooled"
    channels: Annotated[tuple[str, ...], Field(min_length=1, max_length=512)] = DOUBLE_BANANA
    rate_hz: Annotated[float, Field(ge=50, le=2048)] = 64.0
    epoch_s: Annotated[float, Field(ge=1, le=60)] = 2.0
    stack: Annotated[int, Field(ge=1, le=30)] = 3
    background: bool = False

    @property
    def epoch_samples(self) -> int:
        return round(self.rate_hz * self.epoch_s)

    @property
    def is_sequence(self) -> bool:
        """Whether it is for a network that remembers earlier epochs, and takes any montage."""
        return self.layout == "sequence"

    @property
    def min_channels(self) -> int:
        """How many channels a source must have."""
        return 1 if self.is_sequence else self.min_usable

    @property
    def min_usable(self) -> int:
        """How many usable channels a score needs. A concatenated vector can spare fewer."""
        ninths = len(self.channels) * (7 if self.layout == "concatenated" else 4)
        return max(1, math.ceil(ninths / 9) if self.is_sequence else ninths // 9)

    def for_source(self, labels: Sequence[str]) -> Self:
        """Give the recipe with the channels that a source of these labels is scored in."""
        if not self.is_sequence:
            return self
        return self.model_copy(update={"channels": scored_channels(labels) or self.channels})


def epoch_features(recipe: Recipe, epochs: Floats) -> Floats:
    """Compute the recipe's families on ``(..., samples)``, side by side."""
    return np.concatenate([family(name)(epochs, recipe.rate_hz) for name in recipe.families], -1)


def _family_sizes(recipe: Recipe) -> list[int]:
    blank = np.zeros((1, recipe.epoch_samples), np.float32)
    return [family(name)(blank, recipe.rate_hz).size for name in recipe.families]


def feature_count(recipe: Recipe) -> int:
    """How many values the recipe gives for one epoch of one channel."""
    return sum(_family_sizes(recipe))


def level_indexes(recipe: Recipe) -> list[int]:
    """Give the places, among one channel's features, of those that measure the signal's size."""
    indexes, start = [], 0
    for name, size in zip(recipe.families, _family_sizes(recipe), strict=True):
        indexes += [start + level for level in levels(name)]
        start += size
    return indexes


def row_length(recipe: Recipe) -> int:
    """How many values the model takes for one epoch."""
    channels = len(recipe.channels)
    if recipe.is_sequence:
        return channels * ((recipe.stack + 2) * feature_count(recipe) + 1)
    values = (recipe.stack + recipe.background) * feature_count(recipe)
    if recipe.layout == "per_channel":
        return channels * (values + 1)
    return values * (4 if recipe.layout == "pooled" else channels)

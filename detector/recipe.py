"""The settings that turn samples into a model's input."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from detector.montage import DOUBLE_BANANA

Layout = Literal["concatenated", "pooled", "per_channel"]


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Recipe(Frozen):
    """Which features, of which channels, in which arrangement: see :mod:`detector.stacking`."""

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
    def min_channels(self) -> int:
        """How many sound channels a score needs. A concatenated vector can spare fewer."""
        count = len(self.channels)
        return max(1, count * (7 if self.layout == "concatenated" else 4) // 9)

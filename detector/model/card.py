"""The card in a model file: how to run the model, and where it came from."""

from collections.abc import Sequence
from typing import Self, get_args

from pydantic import Field, JsonValue, model_validator

from detector.events import Sensitivity
from detector.model.recipe import Frozen, Recipe
from detector.model.rules import AlarmRules
from detector.sources.derivations import DOUBLE_BANANA
from detector.sources.electrodes import split_label
from detector.sources.positions import position

FORMAT_VERSION = 2
# A source with fewer of the double banana's pairs has limited coverage.
FULL_COVERAGE = 14
SENSITIVITIES: tuple[Sensitivity, ...] = get_args(Sensitivity)


class TrainingSet(Frozen):
    name: str
    credit: str
    people: tuple[str, ...]
    records: int
    seizures: int
    hours: float


class LimitedMontage(Frozen):
    """A montage that covers part of the head, its own alarm rules, and what it was found to catch.

    ``caught`` is the share of held-out seizures at each sensitivity, and ``caught_with_all`` the
    same with the whole double banana.
    """

    name: str
    channels: tuple[str, ...]
    alarms: dict[Sensitivity, AlarmRules]
    caught: dict[Sensitivity, float] = Field(default_factory=dict)
    caught_with_all: dict[Sensitivity, float] = Field(default_factory=dict)


class Adapted(Frozen):
    """What `adapt` made a model from. ``events`` are file names, each with an onset and an end."""

    base: str
    base_sha256: str
    study: str
    events: tuple[tuple[str, float, float], ...] = ()
    data: tuple[TrainingSet, ...] = ()


def is_limited(channels: Sequence[str]) -> bool:
    return len(set(channels) & set(DOUBLE_BANANA)) < FULL_COVERAGE


def like_montage(channels: Sequence[str], montages: Sequence[Sequence[str]]) -> int | None:
    """Give the place of the largest montage that has no more channels, for a limited source.

    Among montages of one size, it is the one that reaches most nearly as far back.
    """
    fitting = [at for at, montage in enumerate(montages) if len(montage) <= len(channels)]
    if not is_limited(channels):
        return None
    rear = _rearmost(channels)

    def likeness(at: int) -> tuple[int, float]:
        return len(montages[at]), -abs(_rearmost(montages[at]) - rear)

    return max(fitting, key=likeness, default=None)


def _rearmost(channels: Sequence[str]) -> float:
    places = (position(electrode) for channel in channels for electrode in split_label(channel))
    return min((place[1] for place in places if place), default=0.0)


class Card(Frozen):
    """``quality`` has the figures at each sensitivity, and ``quality_method`` their method."""

    format_version: int = 1
    name: str
    recipe: Recipe
    alarms: dict[Sensitivity, AlarmRules]
    montages: tuple[LimitedMontage, ...] = ()
    classifier: str = ""
    patient: str | None = None
    adapted: Adapted | None = None
    training_data: tuple[TrainingSet, ...] = ()
    seed: int = 0
    libraries: dict[str, str] = Field(default_factory=dict)
    quality_method: str = "not measured"
    quality: dict[str, JsonValue] = Field(default_factory=dict)
    notice: str = "Research software, not a medical device."

    @model_validator(mode="after")
    def _has_every_sensitivity(self) -> Self:
        every = self.alarms, *(montage.alarms for montage in self.montages)
        if any(set(alarms) != set(SENSITIVITIES) for alarms in every):
            raise ValueError(f"alarm rules are needed for {', '.join(SENSITIVITIES)}")
        return self

    def rules(self, sensitivity: Sensitivity, channels: Sequence[str]) -> AlarmRules:
        """Give the alarm rules for a source that is scored in ``channels``."""
        return (self.montage_like(channels) or self).alarms[sensitivity]

    def montage_like(self, channels: Sequence[str]) -> LimitedMontage | None:
        at = like_montage(channels, [montage.channels for montage in self.montages])
        return None if at is None else self.montages[at]

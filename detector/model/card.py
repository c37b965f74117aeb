"""The card in a model file: how to run the model, and where it came from."""

from typing import Self, get_args

from pydantic import Field, JsonValue, model_validator

from detector.events import Sensitivity
from detector.model.recipe import Frozen, Recipe
from detector.model.rules import AlarmRules

FORMAT_VERSION = 1
SENSITIVITIES: tuple[Sensitivity, ...] = get_args(Sensitivity)


class TrainingSet(Frozen):
    name: str
    credit: str
    people: tuple[str, ...]
    records: int
    seizures: int
    hours: float


class Card(Frozen):
    """``quality`` has the figures at each sensitivity, and ``quality_method`` their method."""

    format_version: int = FORMAT_VERSION
    name: str
    recipe: Recipe
    alarms: dict[Sensitivity, AlarmRules]
    classifier: str = ""
    patient: str | None = None
    training_data: tuple[TrainingSet, ...] = ()
    seed: int = 0
    libraries: dict[str, str] = Field(default_factory=dict)
    quality_method: str = "not measured"
    quality: dict[str, JsonValue] = Field(default_factory=dict)
    notice: str = "Research software, not a medical device."

    @model_validator(mode="after")
    def _has_every_sensitivity(self) -> Self:
        if set(self.alarms) != set(SENSITIVITIES):
            raise ValueError(f"alarm rules are needed for {', '.join(SENSITIVITIES)}")
        return self

"""What was learnt from a study's review."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from detector.events import Sensitivity
from server.schemas.base import Input, Schema
from server.schemas.signals import Span

AdaptationState = Literal["learning", "done", "failed"]


class HeldOutFigures(Schema):
    caught: int = Field(description="Of the comparison's `seizures`.")
    mean_delay_s: float | None
    false_alarms: int = Field(description="In EEG that a person has read or rejected.")
    unreviewed_alarms: int = Field(description="In EEG that nobody has read.")


class Comparison(Schema):
    """Both models, on events and hours that the adapted one was not fitted on."""

    sensitivity: Sensitivity
    seizures: int
    before: HeldOutFigures
    adapted: HeldOutFigures


class Adaptation(Schema):
    id: str
    created_time: datetime
    state: AdaptationState
    progress: float = Field(description="From 0 to 1.")
    detail: str = Field(description="Its verdict once it is done, or why it failed.")
    message: str = Field(description="The same in plain words.")
    model: str | None = Field(description="The adapted model's name; null unless it is better.")
    compared_with: str = Field(description="The name of the model that was in use at its start.")
    sensitivity: Sensitivity = Field(description="The study's at its start.")
    comparisons: list[Comparison] = Field(description="Empty if there was too little to learn.")
    warnings: list[str]
    review_changed: bool = Field(description="Since its start.")
    in_use: bool
    obstacle: str | None = Field(description="Why its model cannot be put to use now.")


class AdaptationList(Schema):
    adaptations: list[Adaptation] = Field(description="Newest first.")


class AdaptationChange(Input):
    in_use: bool = Field(description="True is Use. False is Undo: back to `compared_with`.")


class ModelTrend(Schema):
    scores: list[float | None] = Field(description="The highest of each point.")
    thresholds: list[float | None]
    events: list[Span] = Field(description="Those that it would raise.")


class AdaptationTrend(Schema):
    """Point `i` covers `step_s` seconds from `i * step_s`. Null was not scored."""

    step_s: float
    before: ModelTrend
    adapted: ModelTrend

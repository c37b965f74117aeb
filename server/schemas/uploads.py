"""Uploaded files and their results."""

from typing import Literal

from pydantic import Field

from server.schemas.base import Schema
from server.schemas.signals import Span


class ScoredEvent(Schema):
    onset_s: float
    alarm_s: float
    end_s: float
    confidence: float
    channels: list[str] = Field([])


class ScoreResult(Schema):
    file: str
    duration_s: float
    model: str
    channels: list[str]
    warnings: list[str]
    events: list[ScoredEvent]


class Upload(Schema):
    id: str
    file: str
    state: Literal["scoring", "done", "failed"]
    progress: float = Field(description="Of the scoring, from 0 to 1.")
    detail: str | None = Field(description="Why it failed.")
    message: str | None = Field(description="The same in plain words, for staff.")
    result: ScoreResult | None
    warnings: list[str] = Field(description="Of its model, at once. `result` has all.")
    limited_coverage: bool = Field(description="The detector saw only a part of the scalp.")


class Timeline(Schema):
    epoch_s: float
    threshold: float
    end_s: list[float]
    scores: list[float | None]
    marked: list[Span] = Field(description="Seizures that the file's own annotations mark.")

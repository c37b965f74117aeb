"""Studies, their events, their review and their trends."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, JsonValue

from detector.events import Sensitivity
from server.schemas.alarms import Verdict
from server.schemas.base import Input, Line, Schema, printable_line
from server.schemas.signals import MontageName, Span

StudyState = Literal["recording", "scoring", "done", "failed"]
StudySource = Literal["lsl", "file", "simulated", "upload", "clip"]
Label = Annotated[str, Field(max_length=200), AfterValidator(printable_line)]
_Seconds = Annotated[float, Field(ge=0, le=1e9)]
_Note = Annotated[str, Field(max_length=2000)]


class ModelUse(Schema):
    from_s: float
    name: str
    sensitivity: Sensitivity
    threshold: float


class Study(Schema):
    id: str
    bed: str | None = Field(description="Null for an uploaded file.")
    label: str
    state: StudyState
    start_time: datetime | None = Field(description="Of second 0; null if a file gives none.")
    utc_offset_s: int = Field(description="Add it to `start_time` for the ward's or file's clock.")
    time_zone: str
    duration_s: float = Field(description="Gaps included. While recording, up to now.")
    scored_s: float
    reviewed_s: float
    created_time: datetime
    source: StudySource
    source_name: str
    simulated: bool
    replayed: bool
    progress: float = Field(description="Of a file's scoring, from 0 to 1.")
    detail: str = Field(description="Why it failed, or why its EEG is not being kept.")
    message: str = Field(description="The same in plain words.")
    warnings: list[str]
    warning_messages: list[str] = Field(description="The same in plain words.")
    limited_coverage: bool = Field(description="The detector sees only a part of the scalp.")
    models: list[ModelUse] = Field(description="Each that scored it, oldest first.")
    own_model: bool = Field(description="Whether it carries a model file of its own.")
    channels: tuple[str, ...] = Field(description="As last recorded.")
    montages: list[MontageName]
    has_ecg: bool
    marked: list[Span] = Field(description="Seizures that an uploaded file's own marks give.")
    event_count: int
    unreviewed_count: int


class StudyPage(Schema):
    studies: list[Study] = Field(description="Newest first.")
    next: int | None = Field(description="Pass as `before` for the next page; null on the last.")


class NewPatient(Input):
    label: Label = ""
    model: Line | None = Field(default=None, description="From /v1/models; null for the default.")
    sensitivity: Sensitivity | None = Field(default=None, description="Left out, the bed's stays.")


class StudyChange(Input):
    label: Label | None = None
    same_patient: Literal[True] | None = Field(
        None, description="Answers the bed's `offer_new_patient`."
    )


class Detection(Schema):
    """What the detector said. No review changes it."""

    onset_s: float
    alarm_s: float
    end_s: float | None
    confidence: float | None
    channels: tuple[str, ...]


class Edit(Schema):
    time: datetime
    by: str | None
    changes: dict[str, JsonValue] = Field(description="Each field that changed, as it became.")


class StudyEvent(Schema):
    id: str = Field(description="For a bed's detection, also its alarm's id.")
    onset_s: float
    end_s: float | None = Field(description="Null while it goes on; `onset_s` for a bare mark.")
    origin: Literal["detector", "person"]
    verdict: Verdict | None = None
    note: str = ""
    side: Literal["left", "right", "both"] | None = None
    interrupted: bool = Field(default=False, description="Monitoring stopped before its end.")
    original: Detection | None = None
    history: list[Edit] = Field([], description="Oldest first.")


class EventList(Schema):
    events: list[StudyEvent] = Field(description="By onset.")


class NewEvent(Input):
    """With no times, it marks the present moment of a study that is recording."""

    onset_s: _Seconds | None = None
    end_s: _Seconds | None = None
    verdict: Verdict | None = Field(default=None, description="Left out: true if it has a length.")
    note: _Note = ""


class EventChange(Input):
    """A field that is left out stays. A time of null goes back to the detector's."""

    onset_s: _Seconds | None = None
    end_s: _Seconds | None = None
    verdict: Verdict | None = None
    note: _Note = ""


class NewSpan(Input):
    onset_s: _Seconds = 0
    end_s: _Seconds | None = Field(None, description="Null for the study's end.")


class ReviewedSpan(Span):
    by: str | None
    time: datetime


class ReviewedList(Schema):
    reviewed: list[ReviewedSpan] = Field(description="By onset. Two people's may overlap.")


class Coverage(Schema):
    recorded: list[Span] = Field(description="Where the EEG is kept.")
    unscored: list[Span]


_Values = list[float | None]


class SideTrend(Schema):
    aeeg_lower_uv: _Values
    aeeg_upper_uv: _Values
    rhythmicity: _Values = Field(description="From 0 for noise to 1 for one pure rhythm.")


class StudyTrend(Schema):
    """Point `i` covers `step_s` seconds from `start_s + i * step_s`. Null is not known."""

    start_s: float
    step_s: float
    scores: _Values = Field(description="The highest.")
    thresholds: _Values
    unscored_s: list[float]
    frequencies_hz: list[float]
    spectra: str = Field(description="As in a bed's trend, a point for an epoch; 0 is not known.")
    asymmetry: _Values = Field(description="From -1, all power on the left, to 1 on the right.")
    left: SideTrend
    right: SideTrend

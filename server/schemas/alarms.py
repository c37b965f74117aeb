"""Alarms, their reviews and their clips."""

from datetime import datetime
from typing import Literal

from pydantic import Field, computed_field

from server.schemas.base import Input, Schema
from server.wording import for_staff

AlarmKind = Literal[
    "seizure",
    "prolonged_seizure",
    "seizure_continues",
    "saturation",
    "high_burden",
    "signal_lost",
    "signal_still_lost",
    "samples_dropped",
    "falling_behind",
    "bad_electrodes",
    "too_few_channels",
    "low_coverage",
    "wrong_rate",
    "bed_failed",
    "unmonitored",
    "storage_failed",
    "recording_failed",
    "webhook_failed",
    "server_failed",
]
ClipState = Literal["recording", "ready", "deleted", "failed"]
Verdict = Literal["true", "false"]


class Alarm(Schema):
    id: str
    bed: str | None = Field(description="Null for a fault of the whole server.")
    kind: AlarmKind
    priority: Literal["high", "technical"] = Field(description="High ones latch until seen.")
    detail: str = Field(description="One line for whoever watches.")
    simulated: bool = False
    onset_s: float
    alarm_s: float
    end_s: float | None = None
    onset_time: datetime
    alarm_time: datetime
    end_time: datetime | None = None
    acknowledged_time: datetime | None = None
    confidence: float | None = None
    channels: tuple[str, ...] = Field((), description="Those that drove it, or are at fault.")
    model: str | None = None
    clip: ClipState | None = Field(None, description="Null for kinds that keep no EEG.")
    verdict: Verdict | None = None
    note: str = ""
    replayed: bool = Field(False, description="Its signal was recorded earlier, or made up.")
    acknowledged_by: str | None = None
    study: str | None = None
    study_onset_s: float | None = Field(None, description="`onset_s` on the study's clock.")
    corrected_onset_s: float | None = Field(None, description="A person's, on the alarm's clock.")
    corrected_end_s: float | None = None

    @computed_field(description="`detail` in plain words, for staff.")  # type: ignore[prop-decorator]
    @property
    def message(self) -> str:
        return for_staff(self.detail)

    @property
    def current(self) -> bool:
        """Whether a screen must show it: still going on, or latched."""
        latched = self.priority == "high" and self.acknowledged_time is None
        return self.end_time is None or latched


class AlarmPage(Schema):
    alarms: list[Alarm] = Field(description="Newest first.")
    next: int | None = Field(description="Pass as `before` for the next page; null on the last.")


class Review(Input):
    verdict: Verdict | None = Field(description="Null takes a verdict back.")
    note: str = Field("", max_length=2000)


class Clip(Schema):
    """The EEG kept with an alarm. Its traces run on the alarm's own clock."""

    start_s: float
    end_s: float

"""Every request, response and message of the API.

A name ending in ``_s`` counts seconds of signal; one ending in ``_time`` is a UTC instant.
"""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from detector.events import Fault, Sensitivity

AlarmKind = Literal[
    "seizure",
    "prolonged_seizure",
    "signal_lost",
    "samples_dropped",
    "falling_behind",
    "bad_electrodes",
    "too_few_channels",
    "bed_failed",
    "unmonitored",
    "storage_failed",
    "webhook_failed",
]
AlarmChange = Literal["alarm.raised", "alarm.ended", "alarm.acknowledged", "alarm.updated"]
BedState = Literal["connecting", "warming_up", "scoring", "not_scoring", "signal_lost", "ended"]
ClipState = Literal["recording", "ready", "deleted", "failed"]
Verdict = Literal["true", "false"]

MAX_SEQ = 2**53


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("must be one line of printable characters")
    return text


def _addressable(name: str) -> str:
    # Browsers and HTTP clients resolve these two away, so no route could reach such a bed.
    if not name.strip() or {".", ".."} & set(name.split("/")):
        raise ValueError("must not be blank, '.' or '..'")
    return name


Line = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]
BedName = Annotated[Line, AfterValidator(_addressable)]


class Schema(BaseModel):
    model_config = ConfigDict(frozen=True, json_schema_serialization_defaults_required=True)


class Input(BaseModel):
    """A misspelt field is refused, so that a setting is never silently ignored."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Problem(Schema):
    detail: str = Field(description="The cause and the remedy.")


class Health(Schema):
    status: Literal["ok", "degraded"]


class Span(Schema):
    onset_s: float
    end_s: float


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


class NewBed(Input):
    """Give exactly one of `lsl`, `upload` and `simulated`."""

    name: BedName
    lsl: Line | None = Field(None, description="An LSL stream's name. It may appear later.")
    upload: Line | None = Field(None, description="The id of an upload to replay.")
    simulated: int | None = Field(None, ge=0, lt=2**32, description="A simulated patient's seed.")
    speed: float = Field(1.0, ge=0.1, le=10_000, description="Of an upload or a simulated patient.")
    loop: bool = Field(False, description="Start an upload again when it ends.")
    model: Line | None = Field(None, description="From /v1/models; null for the default.")
    sensitivity: Sensitivity | None = Field(None, description="Null for the server's default.")
    unit: Line | None = Field(None, description="uV, mV or V, whatever the source says.")
    channel_map: dict[str, str] = Field({}, description="From a label to its standard name.")
    channels: list[str] | None = Field(None, description="All labels, in order.")

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if [self.lsl, self.upload, self.simulated].count(None) != 2:
            raise ValueError("give exactly one of lsl, upload and simulated")
        labels = [*self.channel_map, *self.channel_map.values(), *(self.channels or ())]
        _printable("".join(labels))
        return self


class BedChange(Input):
    """A field that is left out stays as it is; null goes back to the server's default."""

    model: Line | None = None
    sensitivity: Sensitivity | None = None


class Burden(Schema):
    seizure_s: float = Field(description="Time in seizure within the window.")
    scored_s: float = Field(description="Time that this run of the server scored within it.")


class Bed(Schema):
    name: str
    source: Literal["lsl", "file", "simulated"]
    source_name: str
    simulated: bool = Field(description="Also true of an LSL stream that says so of itself.")
    model: str | None = Field(description="From /v1/models; null for the default.")
    sensitivity: Sensitivity
    state: BedState
    detail: str = Field(description="Why it is not scoring; otherwise empty.")
    warnings: list[str]
    rate_hz: float | None
    channels: tuple[str, ...] = Field(description="The model's channels that were found.")
    time_s: float = Field(description="Of the newest sample.")
    score: float | None = Field(description="Null, never 0 or an old value, when not scoring.")
    threshold: float | None
    in_seizure: bool
    quality: float = Field(description="The share of the model's channels that is usable now.")
    faults: dict[str, Fault] = Field(description="Electrodes or recorded pairs left out, and why.")
    burden_5min: Burden
    burden_1h: Burden
    lag_s: float
    dropped_samples: int


class BedList(Schema):
    beds: list[Bed]


class Stream(Schema):
    name: str
    type: str
    host: str
    channel_count: int
    rate_hz: float
    problem: str | None = Field(description="Why it cannot be a bed, if that is known.")


class StreamList(Schema):
    streams: list[Stream]


class ModelList(Schema):
    default: str = Field(description="The default model's own name.")
    models: list[str] = Field(description="The files in the data folder's models/, less .onnx.")


class Traces(Schema):
    """Bipolar EEG for display: `microvolts = offset_uv[channel] + scale_uv[channel] * value`."""

    type: Literal["traces"] = "traces"
    channels: tuple[str, ...]
    rate_hz: float
    start_s: float
    offset_uv: list[float]
    scale_uv: list[float]
    data: str = Field(description="Base64 little-endian int16, a channel at a time; -32768: none.")


class Trend(Schema):
    """One entry an epoch, oldest first. A jump in `end_s` is a gap in the signal."""

    type: Literal["trend"] = "trend"
    epoch_s: float
    end_s: list[float]
    scores: list[float | None]
    end_time: datetime | None = Field(description="Of the newest epoch's last sample.")
    frequencies_hz: list[float]
    spectra: str | None = Field(
        description="Base64 uint8 (epoch, left and right, frequency): value / 2 - 40 dB re 1 µV²/Hz"
    )
    seizures: list[Span] = Field(description="Ours; an open one ends at the newest sample.")
    marked: list[Span] = Field(description="Those that a replayed source is labelled with.")


class AlarmMessage(Schema):
    seq: int
    type: AlarmChange
    alarm: Alarm


class Heartbeat(Schema):
    seq: int = Field(description="Of the last alarm message sent.")
    type: Literal["heartbeat"] = "heartbeat"
    time: datetime
    beds: list[Bed]


class Snapshot(Schema):
    seq: int = Field(description="The state is as of this message.")
    type: Literal["snapshot"] = "snapshot"
    time: datetime
    beds: list[Bed]
    alarms: list[Alarm] = Field(description="All that are going on or latched, oldest first.")


class ScoredEvent(Schema):
    onset_s: float
    alarm_s: float
    end_s: float
    confidence: float
    channels: list[str] = []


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
    result: ScoreResult | None


class Timeline(Schema):
    epoch_s: float
    threshold: float
    end_s: list[float]
    scores: list[float | None]
    marked: list[Span] = Field(description="Seizures that the file's own annotations mark.")


class Clip(Schema):
    """The EEG kept with an alarm. Its traces run on the alarm's own clock."""

    start_s: float
    end_s: float

"""Beds, and the streams and models that they can use."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from detector.events import Fault, Sensitivity
from server.schemas.base import Input, Line, Schema, printable_line

BedState = Literal["connecting", "warming_up", "scoring", "not_scoring", "signal_lost", "ended"]


def _addressable(name: str) -> str:
    # Browsers and HTTP clients resolve these two away, so no route could reach such a bed.
    if not name.strip() or {".", ".."} & set(name.split("/")):
        raise ValueError("must not be blank, '.' or '..'")
    return name


BedName = Annotated[Line, AfterValidator(_addressable)]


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
    rate_hz: float | None = Field(
        None, description="An LSL stream's true rate, if it declares another."
    )

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if [self.lsl, self.upload, self.simulated].count(None) != 2:
            raise ValueError("give exactly one of lsl, upload and simulated")
        if self.rate_hz is not None and self.lsl is None:
            raise ValueError("rate_hz is for an LSL stream; a replay has its own rate")
        labels = [*self.channel_map, *self.channel_map.values(), *(self.channels or ())]
        printable_line("".join(labels))
        return self


class BedChange(Input):
    """A field that is left out stays as it is; null goes back to the server's default."""

    model: Line | None = None
    sensitivity: Sensitivity | None = None


class Burden(Schema):
    seizure_s: float = Field(description="Time in seizure within the window, as reviewed.")
    scored_s: float = Field(description="Time that was scored within it.")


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
    replayed: bool = Field(description="Its signal was recorded earlier, or made up.")
    message: str = Field(description="`detail` in plain words, for staff.")
    warning_messages: list[str] = Field(description="Each of `warnings` in plain words.")
    limited_coverage: bool = Field(description="The detector sees only a part of the scalp.")
    study: str | None = Field(description="Null once an ended replay's study is deleted.")
    study_label: str
    study_offset_s: float | None = Field(
        description="Add it to the bed's times for the study's; null before its first sample."
    )
    own_model: bool = Field(description="The study's own model is in use, and not `model`.")
    offer_new_patient: bool = Field(description="After a long gap, until somebody answers.")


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
    default_warnings: list[str] = Field(description="Says so if it was made for one patient.")
    warnings: dict[str, list[str]] = Field(description="The same by name, for those that have any.")

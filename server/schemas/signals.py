"""EEG and scores for display."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from server.schemas.base import Schema

MontageName = Literal["longitudinal", "transverse", "average", "recorded"]


class Span(Schema):
    onset_s: float
    end_s: float


class Traces(Schema):
    """EEG for display: `microvolts = offset_uv[channel] + scale_uv[channel] * value`."""

    type: Literal["traces"] = "traces"
    channels: tuple[str, ...]
    rate_hz: float
    start_s: float
    offset_uv: list[float]
    scale_uv: list[float]
    data: str = Field(description="Base64 little-endian int16, a channel at a time; -32768: none.")
    montage: MontageName = Field("longitudinal", description="The default, if not as asked.")
    montages: list[MontageName] = Field([], description="Those that this stretch allows.")
    units: list[str] = Field([], description="Each channel's; `uV` for all voltages.")
    ecg_row: int | None = Field(None, description="Which channel is the ECG, if one is.")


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

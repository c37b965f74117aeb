"""What is stored of a bed, and the source that follows from it."""

import time
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field, ValidationError

from detector.errors import InputError
from detector.model.file import Model
from detector.sources.live import LiveSource
from detector.sources.lsl.source import LslSource
from detector.sources.options import InputOptions
from replay.source import replay_files, replay_patient
from server.errors import describe_invalid
from server.montages import shown_channels
from server.schemas import NewBed


def reading(options: InputOptions) -> dict[str, Any]:
    """Give the fields of a `NewBed` that say the same as ``options``."""
    channels = None if options.channels is None else list(options.channels)
    return {
        "unit": options.unit,
        "channel_map": dict(options.channel_map),
        "channels": channels,
        "rate_hz": options.rate_hz,
    }


class BedRecord(BaseModel):
    """``path`` is the file to replay: the operator's own, or one in the recordings folder."""

    request: NewBed
    path: Path | None = None
    file: str = ""
    seizures: bool = True
    created_time: float = Field(default_factory=time.time)
    # Alarms up to this seq were another patient's.
    created_seq: int = 0
    study: str | None = None

    @property
    def source(self) -> Literal["lsl", "file", "simulated"]:
        return "lsl" if self.request.lsl else "file" if self.path else "simulated"

    @property
    def source_name(self) -> str:
        return self.request.lsl or self.file or f"simulated patient {self.request.simulated}"

    def signal_kind(self, source: LiveSource | None) -> dict[str, bool]:
        """Give the fields that tell made-up and recorded signal from a patient's own."""
        return {
            "simulated": self.source == "simulated" or bool(source and source.simulated),
            "replayed": self.source != "lsl" or bool(source and source.replayed),
        }

    def position_s(self) -> float:
        """Say where a replay would be by now. Played again, it would repeat its alarms."""
        if self.request.lsl:
            return 0.0
        return float(round(max(time.time() - self.created_time, 0) * self.request.speed))

    def open(self, recordings: Path, model: Model, start_s: float) -> LiveSource:
        request = self.request
        options = InputOptions(request.unit, request.channel_map, request.channels, request.rate_hz)
        if request.lsl:
            least = model.card.recipe.min_channels
            return LslSource(
                request.lsl,
                shown_channels(model.channels),
                options,
                min_channels=least,
                every_channel=True,
            )
        if self.path is None:
            return replay_patient(request.simulated or 0, self.seizures, request.speed, start_s)
        return replay_files(
            [recordings / self.path],
            speed=request.speed,
            loop=request.loop,
            options=options,
            names=[self.file],
            start_s=start_s,
        )


def given_bed(name: str, options: InputOptions, **fields: Any) -> BedRecord:
    """Make a bed that the command line asks for."""
    try:
        return BedRecord(request=NewBed(name=name, **reading(options), **fields))
    except ValidationError as error:
        raise InputError(describe_invalid(error.errors())) from None

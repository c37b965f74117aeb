"""Options that several commands share. Most can also come from the environment."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from detector.events import Sensitivity
from detector.sources.lsl.config import LslScope

if TYPE_CHECKING:
    from detector.sources.options import InputOptions


def _option(name: str, about: str, metavar: str | None = None) -> Any:
    variable = f"SEIZURE_DETECTOR_{name.upper().replace('-', '_')}"
    return typer.Option(f"--{name}", help=about, metavar=metavar, envvar=variable)


ModelOption = Annotated[
    Path | None,
    _option("model", "A model from `train` or `adapt`, in place of the shipped one.", "FILE"),
]
SensitivityOption = Annotated[
    Sensitivity, _option("sensitivity", "Higher catches more seizures, with more false alarms.")
]
UnitOption = Annotated[
    str | None,
    _option("unit", "The samples' true unit: V, mV, uV, nV, or a step such as 0.1uV.", "UNIT"),
]
ChannelMapOption = Annotated[
    str | None,
    _option("channel-map", "Rename labels: OLD=NEW,... or a file of two columns.", "MAP"),
]
ChannelsOption = Annotated[
    str | None,
    _option("channels", "Label all channels in order: Fp1,Fp2,... or a file; - skips one.", "LIST"),
]
RateOption = Annotated[
    float | None, _option("rate", "An LSL stream's true rate, if it declares another.", "HZ")
]
SeizureLabelOption = Annotated[
    list[str] | None,
    typer.Option(metavar="TEXT", help="Also take marks with this text for seizures. Repeatable."),
]
SchedulerOption = Annotated[
    str | None, _option("scheduler", "Spread the records over this Dask cluster.", "ADDRESS")
]
LslScopeOption = Annotated[LslScope, _option("lsl-scope", "Where to search for LSL streams.")]
LslPeerOption = Annotated[
    list[str] | None, _option("lsl-peer", "Also search this host for streams. Repeatable.", "HOST")
]


def input_options(
    unit: str | None,
    channel_map: str | None,
    channels: str | None,
    rate_hz: float | None = None,
    *,
    seizure_labels: list[str] | None = None,
) -> "InputOptions":
    from detector.sources.channel_map import read_channel_map, read_channels
    from detector.sources.options import InputOptions

    return InputOptions(
        unit=unit,
        channel_map=read_channel_map(channel_map) if channel_map else {},
        channels=read_channels(channels) if channels else None,
        rate_hz=rate_hz,
        seizure_labels=tuple(seizure_labels or ()),
    )

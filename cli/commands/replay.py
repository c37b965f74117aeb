from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from cli.options import (
    ChannelMapOption,
    ChannelsOption,
    LslPeerOption,
    LslScopeOption,
    UnitOption,
    input_options,
)
from detector.errors import InputError
from detector.text import printable


def replay(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE", help="Recordings to play in turn.")
    ] = None,
    name: Annotated[
        str | None,
        typer.Option(help="The stream's name. Default: the first file's, less its ending."),
    ] = None,
    speed: Annotated[float, typer.Option(metavar="X", help="Times real time, up to 500.")] = 1.0,
    loop: Annotated[bool, typer.Option("--loop", help="Start again at the end.")] = False,
    wait: Annotated[bool, typer.Option(help="Start only once a receiver has connected.")] = True,
    simulate: Annotated[
        int | None,
        typer.Option(min=0, metavar="SEED", help="Play a simulated patient in place of files."),
    ] = None,
    unit: UnitOption = None,
    channel_map: ChannelMapOption = None,
    channels: ChannelsOption = None,
    lsl_scope: LslScopeOption = "machine",
    lsl_peer: LslPeerOption = None,
) -> None:
    """Play recordings as a live LSL stream."""
    from detector.sources.lsl.config import configure_lsl, load_pylsl
    from detector.sources.names import recording_stem
    from replay.outlet import MAX_SPEED, stream_replay
    from replay.source import replay_files, replay_patient

    configure_lsl(lsl_scope, lsl_peer or ())
    if paths and simulate is None:
        source = replay_files(paths, speed, loop, input_options(unit, channel_map, channels))
        stream = recording_stem(paths[0]) if name is None else name
    elif simulate is not None and not paths:
        source = replay_patient(simulate, speed=speed)
        stream = "simulated" if name is None else name
    else:
        raise InputError("give either recordings to play, or --simulate SEED")
    load_pylsl()

    def say(message: str) -> None:
        print(printable(f"LSL stream '{stream}': {message}"), flush=True)

    for warning in source.warnings:
        say(f"warning: {warning}")
    if speed > MAX_SPEED:
        say(f"held to {MAX_SPEED} times real time, so that no receiver drops samples")
    with closing(source):
        stream_replay(source, stream, wait=wait, say=say)
    say("finished")

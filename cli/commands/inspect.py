import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.options import (
    ChannelMapOption,
    ChannelsOption,
    LslPeerOption,
    LslScopeOption,
    ModelOption,
    RateOption,
    SeizureLabelOption,
    UnitOption,
    input_options,
)
from detector.errors import InputError
from detector.text import printable

if TYPE_CHECKING:
    from detector.files.inspection import Inspection

_STREAMS_AT_ONCE = 32


def inspect(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="FILE", help="Recordings or .onnx files; with --lsl, names of streams."
        ),
    ] = None,
    lsl: Annotated[
        bool, typer.Option("--lsl", help="Inspect LSL streams: those named, or else all.")
    ] = False,
    model: ModelOption = None,
    unit: UnitOption = None,
    channel_map: ChannelMapOption = None,
    channels: ChannelsOption = None,
    rate: RateOption = None,
    seizure_label: SeizureLabelOption = None,
    lsl_scope: LslScopeOption = "machine",
    lsl_peer: LslPeerOption = None,
) -> None:
    """Show how a file or stream is understood, or a model's card.

    The exit status is 1 if one that you named cannot be scored, or if no stream can be.
    """
    from concurrent.futures import ThreadPoolExecutor

    from detector.files.inspection import inspect_file, inspect_stream
    from detector.model.file import load_model
    from detector.sources.lsl.config import configure_lsl, search_advice
    from detector.sources.lsl.discovery import discover_streams

    if not names and not lsl:
        raise InputError("nothing to inspect; give a FILE, or --lsl for live streams")
    if not lsl and names and all(name.lower().endswith(".onnx") for name in names):
        for name in names:
            print(json.dumps(load_model(name).card.model_dump(mode="json"), indent=2))
        return
    loaded = load_model(model)
    options = input_options(unit, channel_map, channels, rate, seizure_labels=seizure_label)
    if lsl:
        configure_lsl(lsl_scope, lsl_peer or ())
        streams = dict.fromkeys(names or [stream.name for stream in discover_streams()])
        if not streams:
            raise InputError(
                f"no stream found; start the amplifier's LSL program; {search_advice()}"
            )
        with ThreadPoolExecutor(_STREAMS_AT_ONCE) as pool:
            inspections = list(
                pool.map(lambda name: inspect_stream(name, loaded, options), streams)
            )
    else:
        inspections = [inspect_file(Path(name), loaded, options) for name in names or ()]

    for inspection in inspections:
        _print_inspection(inspection)
    problems = [inspection.problem for inspection in inspections if inspection.problem]
    if problems and not names and len(problems) == len(inspections):
        raise InputError(f"no stream found that can be scored. {problems[0]}; {search_advice()}")
    if problems and names:
        print(*(printable(f"error: {problem}") for problem in problems), sep="\n", file=sys.stderr)
        raise typer.Exit(1)


def _print_inspection(inspection: "Inspection") -> None:
    from cli.tables import print_table
    from detector.files.inspection import COLUMNS

    print(printable(inspection.name))
    for what, fact in inspection.facts.items():
        print(printable(f"{what}: {fact}"))
    if inspection.signals:
        print_table(COLUMNS, inspection.signals)
    for warning in inspection.warnings:
        print(printable(f"warning: {warning}"))
    reason = (inspection.problem or "").removeprefix(f"{inspection.name}: ")
    print(printable(f"cannot be scored: {reason}" if reason else "can be scored"), end="\n\n")

import json
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.options import (
    ChannelMapOption,
    ChannelsOption,
    ModelOption,
    SchedulerOption,
    SensitivityOption,
    UnitOption,
    input_options,
)
from detector.errors import InputError
from detector.text import printable

if TYPE_CHECKING:
    from detector.files.scoring import Result


def score(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH", help="Recordings, or folders of them.")
    ],
    model: ModelOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one result a line.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write SzCORE _events.tsv files here.")
    ] = None,
    sensitivity: SensitivityOption = "standard",
    scheduler: SchedulerOption = None,
    unit: UnitOption = None,
    channel_map: ChannelMapOption = None,
    channels: ChannelsOption = None,
) -> None:
    """Find seizures in recordings.

    A file that cannot be scored is reported, the rest are scored, and the exit status is 1.
    """
    from rich.console import Console
    from rich.progress import track

    from detector.files.batch import plan_jobs, run_job, write_events
    from detector.files.parallel import spread
    from detector.model.file import load_model

    options = input_options(unit, channel_map, channels)
    run = partial(run_job, model=load_model(model), sensitivity=sensitivity, options=options)
    if out and out.exists() and not out.is_dir():
        raise InputError(f"--out {out} is a file; give a folder")
    jobs = plan_jobs(paths)
    answers = track(
        spread(run, jobs, scheduler),
        "Scoring",
        len(jobs),
        console=Console(stderr=True),
        transient=True,
        disable=as_json or not sys.stderr.isatty(),
    )

    results: list[tuple[Path, Result | None]] = []
    failed = False
    for answer, job in zip(answers, jobs, strict=True):
        results.append((job.path, None if isinstance(answer, InputError) else answer))
        try:
            if isinstance(answer, InputError):
                raise answer
            if as_json:
                print(json.dumps(answer.to_dict()), flush=True)
            if out:
                write_events(job, answer, out)
        except InputError as error:
            failed = True
            print("error:", printable(str(error)), file=sys.stderr)
    if not as_json and any(result for _, result in results):
        _print_results(results)
    if failed:
        raise typer.Exit(1)


def _clock(time_s: float | None) -> str:
    if time_s is None:
        return ""
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _rows(path: Path, result: "Result | None") -> list[tuple[str, ...]]:
    if result is None:
        return [(str(path), "", "NOT SCORED")]
    file = str(path), _clock(result.duration_s)
    return [
        (
            *file,
            "seizure",
            *map(_clock, (event.onset_s, event.alarm_s, event.end_s)),
            f"{event.confidence:.2f}",
            " ".join(event.channels[:3]),
        )
        for event in result.events
    ] or [(*file, "no alarm, see warning" if result.warnings else "no alarm")]


def _print_results(results: "list[tuple[Path, Result | None]]") -> None:
    from cli.tables import print_table

    headings = "file", "length", "finding", "onset", "alarm", "end", "confidence", "strongest"
    print_table(headings, (row for path, result in results for row in _rows(path, result)))
    for path, result in results:
        for warning in result.warnings if result else ():
            print(printable(f"warning: {path}: {warning}"))

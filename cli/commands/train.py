from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cli import training_options as shared
from cli.options import (
    ChannelMapOption,
    ChannelsOption,
    SchedulerOption,
    SeizureLabelOption,
    UnitOption,
    input_options,
)
from detector.errors import InputError


def train(
    data: shared.Folders,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The model to write.")] = Path(
        "model.onnx"
    ),
    patient: shared.Patient = None,
    features: shared.Features = None,
    classifier: shared.Classifier = None,
    layout: shared.Layout = None,
    epoch_s: shared.EpochSeconds = None,
    stack: shared.Stack = None,
    copies: shared.Copies = None,
    folds: shared.Folds = 5,
    false_alarms_per_hour: shared.FalseAlarms = None,
    seed: shared.Seed = 0,
    measure: Annotated[
        bool, typer.Option("--measure", help="Put cross-validated figures in the card. Slower.")
    ] = False,
    test: Annotated[
        list[Path] | None,
        typer.Option(metavar="DIR", help="Put figures for this folder in the card. Repeatable."),
    ] = None,
    keep_folds: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="With --measure, write each fold's own model here."),
    ] = None,
    repeated_names: shared.RepeatedNames = None,
    cache: shared.Cache = None,
    scheduler: SchedulerOption = None,
    unit: UnitOption = None,
    channel_map: ChannelMapOption = None,
    channels: ChannelsOption = None,
    seizure_label: SeizureLabelOption = None,
) -> None:
    """Train a model on labelled recordings, and write it as one ONNX file with its card."""
    from cli.tables import print_sheets
    from detector.files.writing import check_writable, write_whole
    from detector.model.file import load_model
    from models.datasets.records import find_records
    from models.evaluation.tables import card_sheets
    from models.training.trainer import train_model

    plan = shared.make_plan(
        patient=patient,
        features=features,
        classifier=classifier,
        layout=layout,
        epoch_s=epoch_s,
        stack=stack,
        copies=copies,
        folds=folds,
        false_alarms_per_hour=false_alarms_per_hour,
        seed=seed,
    )
    options = input_options(unit, channel_map, channels, seizure_labels=seizure_label)
    space = shared.make_workspace(options, cache, scheduler)
    find = partial(
        find_records,
        recipe=plan.recipe,
        options=options,
        person=patient,
        repeated_names=repeated_names,
    )
    records, tests = find(data), find(test) if test else []
    check_writable(out, ".onnx")
    if keep_folds:
        if not measure:
            raise InputError("--keep-folds needs --measure")
        check_writable(keep_folds / "fold-0.onnx", ".onnx")
    write_whole(out, train_model(out.stem, plan, records, space, measure, tests, keep_folds))
    print_sheets(f"Wrote {out}", card_sheets(load_model(out).card))

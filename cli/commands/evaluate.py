import json
from pathlib import Path
from typing import Annotated

import typer

from cli import training_options as shared
from cli.options import (
    ChannelMapOption,
    ChannelsOption,
    ModelOption,
    SchedulerOption,
    SeizureLabelOption,
    SensitivityOption,
    UnitOption,
    input_options,
)
from detector.errors import InputError


def evaluate(
    data: shared.Folders,
    model: ModelOption = None,
    cross_validate: Annotated[
        bool,
        typer.Option("--cross-validate", help="Test a recipe by person, in place of a model."),
    ] = False,
    patient: shared.Patient = None,
    sensitivity: SensitivityOption = "standard",
    lead_in: Annotated[
        bool,
        typer.Option("--lead-in", help="Precede each record with its person's background."),
    ] = False,
    robustness: Annotated[
        bool, typer.Option("--robustness", help="Also with artefacts, losses and fewer channels.")
    ] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an HTML report with plots.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one evaluation a line.")] = False,
    features: shared.Features = None,
    classifier: shared.Classifier = None,
    layout: shared.Layout = None,
    epoch_s: shared.EpochSeconds = None,
    stack: shared.Stack = None,
    copies: shared.Copies = None,
    folds: shared.Folds = 5,
    false_alarms_per_hour: shared.FalseAlarms = None,
    seed: shared.Seed = 0,
    repeated_names: shared.RepeatedNames = None,
    cache: shared.Cache = None,
    scheduler: SchedulerOption = None,
    unit: UnitOption = None,
    channel_map: ChannelMapOption = None,
    channels: ChannelsOption = None,
    seizure_label: SeizureLabelOption = None,
) -> None:
    """Measure a model, or cross-validate a recipe, on labelled recordings.

    With --patient, that person's own recipe is cross-validated by recording, beside the model.
    """
    from cli.tables import print_sheets
    from detector.files.writing import check_writable, write_whole
    from detector.model.file import load_model
    from models.datasets.records import find_records
    from models.evaluation.tables import heading, sheets
    from models.evaluation.trials import Evaluator
    from models.training.folds import evaluate_plan

    of_recipe = features, classifier, layout, epoch_s, stack, copies, false_alarms_per_hour
    by_plan = cross_validate or patient is not None or any(v is not None for v in of_recipe)
    if by_plan and model and patient is None:
        raise InputError("--model is tested as it is; leave it out to cross-validate a recipe")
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
    loaded = load_model(model) if patient is not None or not by_plan else None
    options = input_options(unit, channel_map, channels, seizure_labels=seizure_label)
    space = shared.make_workspace(options, cache, scheduler)
    recipe = (loaded.card if loaded else plan).recipe
    records = find_records(data, recipe, options, patient, repeated_names=repeated_names)
    if report:
        check_writable(report, ".html")

    evaluator = Evaluator(records, space, sensitivity, lead_in, robustness)
    evaluations = [evaluate_plan(evaluator, plan)] if by_plan else []
    evaluations += [evaluator.of_model(loaded)] if loaded else []
    for evaluation in evaluations:
        if as_json:
            print(json.dumps(evaluation.to_dict()))
        else:
            print_sheets(heading(evaluation), sheets(evaluation))
    if report:
        from models.evaluation.report import render_report

        write_whole(report, render_report(evaluations, space).encode())

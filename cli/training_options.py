"""Options that `train`, `adapt` and `evaluate` share."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from detector.errors import InputError

if TYPE_CHECKING:
    from detector.sources.options import InputOptions
    from models.training.plan import Plan
    from models.workspace import Workspace


def _recipe_option(about: str, metavar: str | None = None, **limits: Any) -> Any:
    return typer.Option(help=about, metavar=metavar, show_default=False, **limits)


Folders = Annotated[
    list[Path], typer.Argument(metavar="DATA...", help="Folders of labelled EDF or BDF files.")
]
Patient = Annotated[
    str | None, _recipe_option("Use one person's recordings, for a model of their own.", "NAME")
]
Features = Annotated[
    str | None, _recipe_option("Feature families with commas between, such as welch,lpc.", "LIST")
]
Classifier = Annotated[
    str | None, _recipe_option("A classifier, such as svm, or sequence_net as shipped.", "NAME")
]
Layout = Annotated[
    Literal["concatenated", "pooled", "per_channel"] | None,
    _recipe_option("How channels make one row."),
]
EpochSeconds = Annotated[
    float | None, typer.Option("--epoch", help="Seconds in an epoch.", min=1, max=60)
]
Stack = Annotated[int | None, _recipe_option("Epochs in a stack.", "W", min=1, max=30)]
Copies = Annotated[
    int | None, _recipe_option("Varied excerpts that each record adds.", "N", min=0, max=100)
]
Folds = Annotated[int, typer.Option(metavar="N", min=1, max=30, help="Cross-validation folds.")]
FalseAlarms = Annotated[
    float | None,
    _recipe_option("What the standard threshold may cost on held-out records.", "RATE", min=0),
]
RepeatedNames = Annotated[
    Literal["same", "different"] | None,
    _recipe_option("Whether people of one name in several data sets are the same person."),
]
Seed = Annotated[int, typer.Option(metavar="N", min=0, max=2**32 - 1, help="The random seed.")]
Cache = Annotated[
    str | None,
    typer.Option(
        metavar="DIR",
        envvar="SEIZURE_DETECTOR_CACHE",
        help="Where to keep features between runs, or 'off'. The user's cache folder by default.",
    ),
]


def make_workspace(
    options: "InputOptions", cache: str | None, scheduler: str | None
) -> "Workspace":
    from models.datasets.cache import prune
    from models.workspace import Workspace, default_cache

    folder = None if cache == "off" else Path(cache or default_cache()).absolute()
    if folder:
        prune(folder)
    return Workspace(options, folder, scheduler)


def make_plan(
    *,
    patient: str | None,
    features: str | None,
    classifier: str | None,
    layout: str | None,
    epoch_s: float | None,
    stack: int | None,
    **settings: float | None,
) -> "Plan":
    """Start from the general or the one-patient plan, and change what the user named."""
    from pydantic import ValidationError

    from detector.model.recipe import Recipe, row_length
    from models.classifiers import build_classifier
    from models.training.plan import GENERAL, NETWORK, ONE_PATIENT, SHIPPED

    plan = GENERAL if patient is None else ONE_PATIENT
    classifier = (classifier or plan.classifier).strip().lower().replace("-", "_")
    if classifier == NETWORK:
        if layout or (epoch_s or 0) > 4:
            raise InputError(f"{NETWORK} takes no --layout, and an --epoch of at most 4 s")
        plan = SHIPPED
    elif layout is None and patient is None and classifier != GENERAL.classifier:
        layout = "pooled"
    families = features and features.lower().replace("-", "_").replace("+", " ").replace(",", " ")
    named = {
        "families": None if families is None else tuple(dict.fromkeys(families.split())),
        "layout": layout,
        "epoch_s": epoch_s,
        "stack": stack,
    }
    try:
        recipe = Recipe(**{**dict(plan.recipe), **_given(named)})
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"the recipe's {first['loc'][0]}: {first['msg']}") from None
    plan = replace(plan, recipe=recipe, classifier=classifier, patient=patient, **_given(settings))
    if not plan.false_alarms_per_hour >= 0:
        raise InputError("--false-alarms-per-hour must be a number, 0 or more")
    # Unknown names are refused now, rather than after the features have been computed.
    row_length(recipe)
    if classifier != NETWORK:
        build_classifier(classifier, recipe, plan.seed)
    return plan


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}

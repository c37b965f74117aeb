"""Train a model, and write down in its card what it saw and how well it did."""

from collections.abc import Sequence
from importlib.metadata import version
from itertools import compress, product
from pathlib import Path

import numpy as np
from pydantic import JsonValue

from detector.errors import InputError
from detector.files.writing import write_whole
from detector.model.card import SENSITIVITIES, Card, LimitedMontage
from detector.model.file import Model
from models.datasets.credits import SIENA
from models.datasets.records import Record
from models.evaluation.conditions import (
    AS_RECORDED,
    LEAD_IN,
    SPREAD,
    disturbances,
)
from models.evaluation.figures import figures, sensitivity, summarise
from models.evaluation.outcome import judge
from models.evaluation.scores import Scored
from models.evaluation.trials import Trial, outcomes, try_model
from models.training.fitting import can_fit, fit_graphs, gathered
from models.training.folds import (
    CrossValidation,
    assign_folds,
    check_folds,
    warn_if_little_background,
)
from models.training.model_file import describe_data, model_bytes, with_card
from models.training.plan import NETWORK, Plan
from models.workspace import Workspace, warn

_LIBRARIES = "seizure-detector", "numpy", "scipy", "scikit-learn", "onnx", "skl2onnx"
_CONDITIONS = AS_RECORDED, LEAD_IN
_BY_FOLD = "cross-validation"


def train_model(
    name: str,
    plan: Plan,
    records: Sequence[Record],
    space: Workspace,
    measure: bool = False,
    tests: Sequence[Record] = (),
    keep_folds: Path | None = None,
) -> bytes:
    """Give a model file. ``measure`` and ``tests`` add cross-validated and test figures to it.

    With ``measure``, each fold's own model is written to the folder ``keep_folds``.
    """
    _check_records(records, tests)
    warn_if_little_background(records, plan)
    if measure:
        check_folds(records, plan)
    everything = np.ones(len(records), bool)
    conditions = [*_CONDITIONS, *disturbances(plan.recipe, lead_in=False)] if measure else []
    with gathered(records, assign_folds(records, plan), plan, space) as examples:
        if not can_fit(examples, everything):
            raise InputError(
                "too little to learn from: training needs seizures and background, each several "
                f"times {plan.recipe.stack * plan.recipe.epoch_s:g} s long; add recordings"
            )
        folds = CrossValidation(records, examples, plan, space, conditions, nested=measure)
        trials = {_BY_FOLD: folds.trials()} if measure else {}
        if measure and (by_dataset := folds.trials_by_dataset([AS_RECORDED, SPREAD])):
            trials["data set left out"] = by_dataset
        if not folds.possible:
            warn("too few seizures or folds to hold any out, so the alarm thresholds are defaults")
        (graph,) = fit_graphs(examples, [everything], plan)

    libraries = *_LIBRARIES, *(("jax", "optax") if plan.classifier == NETWORK else ())
    about = {
        "classifier": plan.classifier,
        "patient": plan.patient,
        "seed": plan.seed,
        "libraries": {library: version(library) for library in libraries},
    }
    card = folds.card(name, folds.held_out())
    card = card.model_copy(update=about | {"training_data": describe_data(records)})
    _warn_if_deaf(folds.held_out(), card)
    for fold, model in enumerate(folds.models if measure and keep_folds else ()):
        seen = describe_data(list(compress(records, folds.folds != fold)))
        own = model.card.model_copy(update=about | {"training_data": seen})
        write_whole(Path(keep_folds or "", f"{model.name}.onnx"), with_card(model, own).content)

    for dataset in sorted({record.dataset for record in tests}):
        own_tests = [record for record in tests if record.dataset == dataset]
        model = Model(model_bytes(graph, card))
        trials[f"test: {dataset}"] = try_model(model, own_tests, _CONDITIONS, space)
    if trials:
        measured = {"quality": _quality(trials), "quality_method": _method(plan)}
        montages = [_with_caught(montage, trials.get(_BY_FOLD, [])) for montage in card.montages]
        card = card.model_copy(update=measured | {"montages": tuple(montages)})
    return model_bytes(graph, card)


def _check_records(records: Sequence[Record], tests: Sequence[Record]) -> None:
    if not any(record.seizures for record in records):
        raise InputError("no seizure is marked in these recordings; add some that have one")
    if {record.path for record in records} & {record.path for record in tests}:
        raise InputError("--test names recordings that are also trained on; keep them apart")
    if any(record.credit == SIENA for record in records):
        warn("Siena is among the training data, so it can no longer stand for another hospital")


def _warn_if_deaf(held_out: Sequence[Scored], card: Card) -> None:
    """Any limit on false alarms can be met by never sounding, which must not pass unremarked."""
    own = (
        scored
        for scored in held_out
        if scored.channels in (scored.record.channels, card.recipe.channels)
    )
    caught = sensitivity(judge(scored, card.rules("standard", scored.channels)) for scored in own)
    if caught is not None and caught < 0.5:
        warn(
            f"this model caught only {caught:.0%} of held-out seizures; check the labels, "
            "add recordings, or allow more --false-alarms-per-hour"
        )


def _method(plan: Plan) -> str:
    return (
        f"Cross-validation is in up to {plan.folds} folds by "
        f"{'recording' if plan.patient else 'person'}, with thresholds chosen inside the training "
        "folds. Test data had no part in the fit or the thresholds. A seizure is caught when an "
        "alarm is on between its onset and 10 s after its end. Artefacts are synthetic, and "
        "limited montages are derived from full caps."
    )


def _with_caught(montage: LimitedMontage, trials: Sequence[Trial]) -> LimitedMontage:
    """Add what the montage caught, beside what the full caps that it was derived from did."""
    derived = {c for trial in trials for c in trial.scores if c.change.montage == montage.channels}
    caught, with_all = {}, {}
    for condition, setting in product(derived, SENSITIVITIES):
        full = [trial for trial in trials if condition in trial.scores]
        if (share := sensitivity(outcomes(full, condition, setting))) is not None:
            caught[setting], with_all[setting] = (
                share,
                sensitivity(outcomes(full, LEAD_IN, setting)),
            )
    return montage.model_copy(update={"caught": caught, "caught_with_all": with_all})


def _quality(trials: dict[str, list[Trial]]) -> dict[str, JsonValue]:
    """Every setting has the plain conditions in full. The standard one has the others in brief."""
    quality: dict[str, JsonValue] = {}
    for setting in SENSITIVITIES:
        quality[setting] = tests = {}
        for title, own in trials.items():
            for condition in dict.fromkeys(c for trial in own for c in trial.scores):
                in_full = condition in (*_CONDITIONS, SPREAD)
                if in_full or setting == "standard":
                    found = (summarise if in_full else figures)(outcomes(own, condition, setting))
                    name = f"{title}, {condition.name}"
                    tests[name] = found.model_dump(mode="json", exclude={"people"})
    return quality

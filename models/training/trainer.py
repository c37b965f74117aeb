"""Train a model, and write down in its card what it saw and how well it did."""

from collections.abc import Sequence
from importlib.metadata import version

import numpy as np
from pydantic import JsonValue

from detector.errors import InputError
from detector.model.card import SENSITIVITIES, Card, TrainingSet
from detector.model.file import Model
from models.datasets.records import CREDITS, Record
from models.evaluation.figures import sensitivity, summarise
from models.evaluation.outcome import judge
from models.evaluation.scores import AS_RECORDED, LEAD_IN, Scored
from models.evaluation.trials import Trial, disturbances, outcomes, try_model
from models.training.examples import gather_examples
from models.training.fitting import can_fit, fit_graphs
from models.training.folds import CrossValidation, check_folds
from models.training.model_file import model_bytes
from models.training.plan import Plan
from models.workspace import Workspace, warn

_LIBRARIES = "seizure-detector", "numpy", "scipy", "scikit-learn", "onnx", "skl2onnx"
_CONDITIONS = AS_RECORDED, LEAD_IN


def train_model(
    name: str,
    plan: Plan,
    records: Sequence[Record],
    space: Workspace,
    measure: bool = False,
    tests: Sequence[Record] = (),
) -> bytes:
    """Give a model file. ``measure`` and ``tests`` add cross-validated and test figures to it."""
    _check_records(records, tests)
    if measure:
        check_folds(records, plan)
    examples = gather_examples(records, plan, space)
    everything = np.ones(len(records), bool)
    if not can_fit(examples, everything):
        raise InputError(
            "too little to learn from: training needs seizures and background, each several "
            f"times {plan.recipe.stack * plan.recipe.epoch_s:g} s long; add recordings"
        )
    conditions = [*_CONDITIONS, *disturbances(plan.recipe, lead_in=False)] if measure else []
    folds = CrossValidation(records, examples, plan, space, conditions, nested=measure)
    trials = {"cross-validation": folds.trials()} if measure else {}
    if not folds.possible:
        warn("too few seizures or folds to hold any out, so the alarm thresholds are defaults")
    (graph,) = fit_graphs(examples, [everything], plan)
    card = Card(
        name=name,
        recipe=plan.recipe,
        alarms=folds.settings(),
        classifier=plan.classifier,
        patient=plan.patient,
        training_data=_describe(records),
        seed=plan.seed,
        libraries={library: version(library) for library in _LIBRARIES},
    )
    _warn_if_deaf(folds.held_out(), card)
    if tests:
        title = "test: " + ", ".join(sorted({record.dataset for record in tests}))
        trials[title] = try_model(Model(model_bytes(graph, card)), tests, _CONDITIONS, space)
    if trials:
        card = card.model_copy(
            update={"quality": _quality(trials), "quality_method": _method(plan)}
        )
    return model_bytes(graph, card)


def _check_records(records: Sequence[Record], tests: Sequence[Record]) -> None:
    if not any(record.seizures for record in records):
        raise InputError("no seizure is marked in these recordings; add some that have one")
    if {record.path for record in records} & {record.path for record in tests}:
        raise InputError("--test names recordings that are also trained on; keep them apart")
    if any(record.dataset == "siena" for record in records):
        warn("Siena is among the training data, so it can no longer stand for another hospital")


def _warn_if_deaf(held_out: Sequence[Scored], card: Card) -> None:
    """Any limit on false alarms can be met by never sounding, which must not pass unremarked."""
    caught = sensitivity(judge(scored, card.alarms["standard"]) for scored in held_out)
    if caught is not None and caught < 0.5:
        warn(
            f"this model caught only {caught:.0%} of held-out seizures; check the labels, "
            "add recordings, or allow more --false-alarms-per-hour"
        )


def _describe(records: Sequence[Record]) -> tuple[TrainingSet, ...]:
    sets: dict[str, list[Record]] = {}
    for record in records:
        sets.setdefault(record.dataset, []).append(record)
    return tuple(
        TrainingSet(
            name=name,
            credit=CREDITS.get(name, "the user's own recordings"),
            people=tuple(sorted({record.person for record in own})),
            records=len(own),
            seizures=sum(len(record.seizures) for record in own),
            hours=round(sum(record.duration_s for record in own) / 3600, 2),
        )
        for name, own in sets.items()
    )


def _method(plan: Plan) -> str:
    return (
        f"Cross-validation is in up to {plan.folds} folds by "
        f"{'recording' if plan.patient else 'person'}, with thresholds chosen inside the training "
        "folds. Test data had no part in the fit or the thresholds. A seizure is caught when an "
        "alarm is on between its onset and 10 s after its end."
    )


def _quality(trials: dict[str, list[Trial]]) -> dict[str, JsonValue]:
    return {
        setting: {
            f"{title}, {condition.name}": summarise(outcomes(own, condition, setting)).model_dump(
                mode="json", exclude={"people"}
            )
            for title, own in trials.items()
            for condition in own[0].scores
            if setting == "standard" or condition in _CONDITIONS
        }
        for setting in SENSITIVITIES
    }

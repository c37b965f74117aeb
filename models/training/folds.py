"""Cross-validation: every score and every threshold comes from records held out of the fit."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from detector.arrays import Flags, Ints
from detector.errors import InputError
from detector.model.card import FORMAT_VERSION, Card
from detector.model.file import Model
from models.datasets.records import Record
from models.evaluation.conditions import AS_RECORDED, Condition, limited_montages
from models.evaluation.scores import Scored, score_records
from models.evaluation.trials import Evaluation, Evaluator, Trial
from models.training.examples import Examples
from models.training.fitting import can_fit, fit_graphs, gathered
from models.training.model_file import model_bytes, with_card
from models.training.network.pool import Scenes
from models.training.plan import Plan
from models.training.thresholds import choose_settings, with_thresholds
from models.workspace import Workspace, warn

_PATIENT_BACKGROUND_H = 12


def assign_folds(records: Sequence[Record], plan: Plan) -> Ints:
    """Deal out whole people, or one patient's whole recordings: those with most seizures first."""
    groups = [(r.source if plan.patient else r.identity) for r in records]
    seizures: Counter[str] = Counter()
    for group, record in zip(groups, records, strict=True):
        seizures[group] += len(record.seizures)
    order = sorted(seizures, key=lambda group: (-seizures[group], group))
    folds = max(1, min(plan.folds, len(+seizures)))
    dealt = {group: turn % folds for turn, group in enumerate(order)}
    return np.array([dealt[group] for group in groups])


def check_folds(records: Sequence[Record], plan: Plan) -> None:
    """Refuse a cross-validation that is plainly impossible, before any work is done."""
    if not assign_folds(records, plan).any():
        raise _too_few(plan)


def warn_if_little_background(records: Sequence[Record], plan: Plan) -> None:
    hours = sum(end_s - start_s for r in records for start_s, end_s in r.background) / 3600
    if plan.patient is not None and hours < _PATIENT_BACKGROUND_H:
        warn(
            f"{hours:.2f} h of background is too little for a model of one patient, which alarms "
            "on any state that it has not seen. Its figures here promise nothing. Give it "
            f"{_PATIENT_BACKGROUND_H} h with sleep, or use `adapt`, which needs far less"
        )


def _too_few(plan: Plan) -> InputError:
    return InputError(
        f"cross-validation needs two or more {'recordings' if plan.patient else 'people'} with "
        "seizures, background outside each of them, and --folds 2 or more"
    )


def blank_card(name: str, plan: Plan) -> Card:
    """Give a card with the default thresholds."""
    version = FORMAT_VERSION if plan.recipe.is_sequence else 1
    return Card(
        format_version=version,
        name=name,
        recipe=plan.recipe,
        alarms=choose_settings([], 0, plan.recipe),
    )


def fit_models(examples: Examples | Scenes, subsets: Sequence[Flags], plan: Plan) -> list[Model]:
    card = blank_card("fold", plan)
    return [Model(model_bytes(graph, card)) for graph in fit_graphs(examples, subsets, plan)]


class CrossValidation:
    """Fits the plan without each fold; if ``nested``, also without each pair of folds.

    The fit without folds i and j scores j for the choice of i's thresholds, and i for j's. So no
    record has a part in the classifier or the thresholds that it is judged by.
    """

    def __init__(
        self,
        records: Sequence[Record],
        examples: Examples | Scenes,
        plan: Plan,
        space: Workspace,
        conditions: Sequence[Condition] = (),
        nested: bool = False,
    ) -> None:
        self._records, self._examples, self._plan, self._space = records, examples, plan, space
        self._for_thresholds = [AS_RECORDED, *limited_montages(plan.recipe)]
        self.folds = folds = assign_folds(records, plan)
        numbers = range(folds.max() + 1)
        outs = [(fold,) for fold in numbers] + (list(combinations(numbers, 2)) if nested else [])
        outs = [out for out in outs if can_fit(examples, ~np.isin(folds, out))]
        self.possible = all((fold,) in outs for fold in numbers)
        self._scores: list[dict[tuple[int, ...], dict[Condition, Scored]]] = []
        if not self.possible:
            return

        fitted = fit_models(examples, [~np.isin(folds, out) for out in outs], plan)
        self._models = models = dict(zip(outs, fitted, strict=True))
        self._scores = [{} for _ in records]
        for size, more in ((1, conditions), (2, ())):
            own = [[out for out in outs if fold in out and len(out) == size] for fold in folds]
            if any(own):
                chosen = [[models[out] for out in its] for its in own]
                wanted = list(dict.fromkeys([*self._for_thresholds, *more]))
                found = score_records(records, chosen, wanted, space)
                for scores, its, its_found in zip(self._scores, own, found, strict=True):
                    scores.update(zip(its, its_found, strict=True))

    def held_out(self, without: int | None = None) -> list[Scored]:
        """Give the scores that may choose thresholds for a fit to all folds, or to all but one."""
        found = []
        for fold, scores in zip(self.folds.tolist(), self._scores, strict=False):
            own = scores.get((fold,) if without is None else tuple(sorted((fold, without))), {})
            found += [own[condition] for condition in self._for_thresholds if condition in own]
        return found

    def card(self, name: str, held_out: Sequence[Scored]) -> Card:
        plan = self._plan
        return with_thresholds(blank_card(name, plan), held_out, plan.false_alarms_per_hour)

    @cached_property
    def models(self) -> list[Model]:
        """Each fold's model, with its thresholds: neither has seen that fold."""
        if not self.possible:
            raise _too_few(self._plan)
        return [
            with_card(self._models[fold,], self.card(f"fold-{fold}", self.held_out(fold)))
            for fold in range(self.folds.max() + 1)
        ]

    def trials(self) -> list[Trial]:
        """Give each record's scores, as a model that never saw it would judge them."""
        cards, folds = [model.card for model in self.models], self.folds.tolist()
        return [Trial(s[f,], cards[f]) for f, s in zip(folds, self._scores, strict=True)]

    def trials_by_dataset(self, conditions: Sequence[Condition]) -> list[Trial]:
        """Judge each seizure-free data set by a fit, and by thresholds, from the other sets.

        To save fits, the sets are dealt into as many groups as there are folds.
        """
        records, ill = self._records, {r.identity for r in self._records if r.seizures}
        widths = {r.dataset: -len(r.channels) for r in records}
        patients = {r.dataset for r in records if r.identity in ill}
        names = sorted(widths.keys() - patients, key=lambda name: (widths[name], name))
        groups = [names[at :: self._plan.folds] for at in range(min(len(names), self._plan.folds))]
        subsets = [np.array([r.dataset not in group for r in records]) for group in groups]
        judges: dict[str, Model] = {}
        for group, model in zip(
            groups, fit_models(self._examples, subsets, self._plan), strict=True
        ):
            others = [scored for scored in self.held_out() if scored.record.dataset not in group]
            judges |= dict.fromkeys(group, with_card(model, self.card("without", others)))
        tried = [record for record in records if record.dataset in judges]
        models = [judges[record.dataset] for record in tried]
        found = score_records(tried, [[model] for model in models], conditions, self._space)
        return [Trial(scores, model.card) for (scores,), model in zip(found, models, strict=True)]


def evaluate_plan(evaluator: Evaluator, plan: Plan) -> Evaluation:
    records, space = evaluator.records, evaluator.space
    check_folds(records, plan)
    warn_if_little_background(records, plan)
    conditions = evaluator.conditions(plan.recipe)
    with gathered(records, assign_folds(records, plan), plan, space) as examples:
        folds = CrossValidation(records, examples, plan, space, conditions, nested=True)
    title = f"{'+'.join(plan.recipe.families)} with {plan.classifier}, cross-validated by " + (
        f"recording for {plan.patient}" if plan.patient else "person"
    )
    return evaluator.of_trials(title, folds.trials(), conditions)

"""Cross-validation: every score and every threshold comes from records held out of the fit."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from detector.arrays import Ints
from detector.errors import InputError
from detector.model.card import Card
from detector.model.file import Model
from models.datasets.records import Record
from models.evaluation.outcome import Settings
from models.evaluation.scores import AS_RECORDED, Condition, Scored, score_records
from models.evaluation.trials import Evaluation, Evaluator, Trial
from models.training.examples import Examples, gather_examples
from models.training.fitting import can_fit, fit_graphs
from models.training.model_file import model_bytes
from models.training.plan import Plan
from models.training.thresholds import choose_settings
from models.workspace import Workspace


def assign_folds(records: Sequence[Record], plan: Plan) -> Ints:
    """Deal out whole people, or one patient's whole recordings: those with most seizures first."""
    groups = [(r.source if plan.patient else f"{r.dataset}/{r.person}") for r in records]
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


def _too_few(plan: Plan) -> InputError:
    return InputError(
        f"cross-validation needs two or more {'recordings' if plan.patient else 'people'} with "
        "seizures, background outside each of them, and --folds 2 or more"
    )


class CrossValidation:
    """Fits the plan without each fold; if ``nested``, also without each pair of folds.

    The fit without folds i and j scores j for the choice of i's thresholds, and i for j's. So no
    record has a part in the classifier or the thresholds that it is judged by.
    """

    def __init__(
        self,
        records: Sequence[Record],
        examples: Examples,
        plan: Plan,
        space: Workspace,
        conditions: Sequence[Condition] = (),
        nested: bool = False,
    ) -> None:
        self._plan = plan
        self._folds = folds = assign_folds(records, plan)
        numbers = range(folds.max() + 1)
        outs = [(fold,) for fold in numbers] + (list(combinations(numbers, 2)) if nested else [])
        outs = [out for out in outs if can_fit(examples, ~np.isin(folds, out))]
        self.possible = all((fold,) in outs for fold in numbers)
        self._scores: list[dict[tuple[int, ...], dict[Condition, Scored]]] = []
        if not self.possible:
            return

        graphs = fit_graphs(examples, [~np.isin(folds, out) for out in outs], plan)
        card = Card(name="fold", recipe=plan.recipe, alarms=choose_settings([], 0))
        models = {
            out: Model(model_bytes(graph, card)) for out, graph in zip(outs, graphs, strict=True)
        }
        self._scores = [{} for _ in records]
        for size, wanted in ((1, [AS_RECORDED, *conditions]), (2, [AS_RECORDED])):
            own = [[out for out in outs if fold in out and len(out) == size] for fold in folds]
            if any(own):
                chosen = [[models[out] for out in its] for its in own]
                found = score_records(records, chosen, list(dict.fromkeys(wanted)), space)
                for scores, its, its_found in zip(self._scores, own, found, strict=True):
                    scores.update(zip(its, its_found, strict=True))

    def held_out(self, without: int | None = None) -> list[Scored]:
        """Give the scores that may choose thresholds for a fit to all folds, or to all but one."""
        found = []
        for fold, scores in zip(self._folds.tolist(), self._scores, strict=False):
            out = (fold,) if without is None else tuple(sorted((fold, without)))
            found += [scores[out][AS_RECORDED]] if out in scores else []
        return found

    def settings(self, without: int | None = None) -> Settings:
        return choose_settings(self.held_out(without), self._plan.false_alarms_per_hour)

    def trials(self) -> list[Trial]:
        """Give each record's scores, as a model that never saw it would judge them."""
        if not self.possible:
            raise _too_few(self._plan)
        folds = self._folds.tolist()
        settings = {fold: self.settings(without=fold) for fold in set(folds)}
        return [Trial(s[(f,)], settings[f]) for f, s in zip(folds, self._scores, strict=True)]


def evaluate_plan(evaluator: Evaluator, plan: Plan) -> Evaluation:
    records, space = evaluator.records, evaluator.space
    check_folds(records, plan)
    conditions = evaluator.conditions(plan.recipe)
    examples = gather_examples(records, plan, space)
    folds = CrossValidation(records, examples, plan, space, conditions, nested=True)
    title = f"{'+'.join(plan.recipe.families)} with {plan.classifier}, cross-validated by " + (
        f"recording for {plan.patient}" if plan.patient else "person"
    )
    return evaluator.of_trials(title, plan.recipe, folds.trials(), conditions)

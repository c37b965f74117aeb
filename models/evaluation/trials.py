"""Put a model to the test on labelled records."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from detector.events import Sensitivity
from detector.model.card import Card
from detector.model.file import Model
from detector.model.recipe import Recipe
from detector.text import listing
from models.datasets.records import Record
from models.evaluation.conditions import AS_RECORDED, LEAD_IN, Condition, disturbances
from models.evaluation.figures import Figures, Summary, figures, summarise
from models.evaluation.outcome import Outcome, judge
from models.evaluation.scores import Scored, score_records
from models.workspace import Workspace, warn


@dataclass(frozen=True)
class Trial:
    """One record's scores, and the card whose alarm rules judge them."""

    scores: dict[Condition, Scored]
    card: Card


def try_model(
    model: Model, records: Sequence[Record], conditions: Sequence[Condition], space: Workspace
) -> list[Trial]:
    sets = *model.card.training_data, *(model.card.adapted.data if model.card.adapted else ())
    trained = {f"{data.name}/{one}" for data in sets for one in data.people}
    names = {(r.person, name) for r in records for name in (r.identity, f"{r.dataset}/{r.person}")}
    if seen := sorted({person for person, name in names if name in trained}):
        warn(
            f"the model {model.name} was trained on {listing(seen, 5)}, so its figures for them "
            "say nothing of new patients; use --cross-validate for those"
        )
    found = score_records(records, [[model]] * len(records), conditions, space)
    return [Trial(scores, model.card) for (scores,) in found]


def outcomes(trials: Sequence[Trial], condition: Condition, setting: Sensitivity) -> list[Outcome]:
    found = [(trial.scores[condition], trial.card) for trial in trials if condition in trial.scores]
    return [judge(scored, card.rules(setting, scored.channels)) for scored, card in found]


@dataclass(frozen=True)
class Evaluation:
    """``disturbed`` has the figures under each disturbance that was tried."""

    title: str
    setting: Sensitivity
    condition: Condition
    outcomes: list[Outcome]
    summary: Summary
    disturbed: dict[str, Figures]

    def to_dict(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "setting": self.setting,
            "condition": self.condition.name,
            **self.summary.model_dump(),
            "disturbed": {name: found.model_dump() for name, found in self.disturbed.items()},
        }


@dataclass(frozen=True)
class Evaluator:
    """Evaluates models and plans alike, on the same records and under the same conditions."""

    records: Sequence[Record]
    space: Workspace
    setting: Sensitivity = "standard"
    lead_in: bool = False
    robustness: bool = False

    def of_model(self, model: Model) -> Evaluation:
        conditions = self.conditions(model.card.recipe)
        trials = try_model(model, self.records, conditions, self.space)
        return self.of_trials(f"Model {model.name}", trials, conditions)

    def conditions(self, recipe: Recipe) -> list[Condition]:
        more = disturbances(recipe, self.lead_in) if self.robustness else []
        return [LEAD_IN if self.lead_in else AS_RECORDED, *more]

    def of_trials(self, title: str, trials: list[Trial], conditions: list[Condition]) -> Evaluation:
        plain, *disturbed = (outcomes(trials, c, self.setting) for c in conditions)
        named = zip(conditions[1:], disturbed, strict=True)
        by_name = {condition.name: figures(own) for condition, own in named if own}
        return Evaluation(title, self.setting, conditions[0], plain, summarise(plain), by_name)

"""Put a model to the test on labelled records."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from detector.events import Sensitivity
from detector.model.file import Model
from detector.model.recipe import Recipe
from detector.text import listing
from models.datasets.records import Record
from models.evaluation.figures import Figures, Summary, figures, summarise
from models.evaluation.outcome import Outcome, Settings, judge
from models.evaluation.scores import AS_RECORDED, LEAD_IN, Condition, Scored, score_records
from models.workspace import Workspace, warn

_LOST = 4
_RANDOM_LOSSES = 20


@dataclass(frozen=True)
class Trial:
    """One record's scores, and the alarm settings to judge them by."""

    scores: dict[Condition, Scored]
    settings: Settings


def try_model(
    model: Model, records: Sequence[Record], conditions: Sequence[Condition], space: Workspace
) -> list[Trial]:
    trained = {(data.name, person) for data in model.card.training_data for person in data.people}
    if seen := sorted({r.person for r in records if (r.dataset, r.person) in trained}):
        warn(
            f"the model {model.name} was trained on {listing(seen, 5)}, so its figures for them "
            "say nothing of new patients; use --cross-validate for those"
        )
    found = score_records(records, [[model]] * len(records), conditions, space)
    return [Trial(scores, model.card.alarms) for (scores,) in found]


def outcomes(trials: Sequence[Trial], condition: Condition, setting: Sensitivity) -> list[Outcome]:
    return [judge(trial.scores[condition], trial.settings[setting]) for trial in trials]


def disturbances(recipe: Recipe, lead_in: bool) -> list[Condition]:
    """Wrong gain, hum, and four channels lost: each chain of the double banana, and random sets."""
    channels, chance = recipe.channels, random.Random(0)
    losses = [channels[at : at + _LOST] for at in range(0, len(channels) - _LOST + 1, _LOST)]
    if len(channels) > _LOST:
        losses += [tuple(chance.sample(channels, _LOST)) for _ in range(_RANDOM_LOSSES)]
    return [
        Condition("gain halved", lead_in, gain=0.5),
        Condition("gain doubled", lead_in, gain=2),
        Condition("50 Hz hum", lead_in, hum_hz=50),
        Condition("60 Hz hum", lead_in, hum_hz=60),
        *(Condition(f"without {' '.join(lost)}", lead_in, lost=lost) for lost in losses),
    ]


@dataclass(frozen=True)
class Evaluation:
    """``disturbed`` has the figures under each disturbance that was tried."""

    title: str
    setting: Sensitivity
    condition: Condition
    channels: tuple[str, ...]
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
        return self.of_trials(f"Model {model.name}", model.card.recipe, trials, conditions)

    def conditions(self, recipe: Recipe) -> list[Condition]:
        more = disturbances(recipe, self.lead_in) if self.robustness else []
        return [LEAD_IN if self.lead_in else AS_RECORDED, *more]

    def of_trials(
        self, title: str, recipe: Recipe, trials: list[Trial], conditions: list[Condition]
    ) -> Evaluation:
        plain, *disturbed = (outcomes(trials, c, self.setting) for c in conditions)
        by_name = {c.name: figures(own) for c, own in zip(conditions[1:], disturbed, strict=True)}
        return Evaluation(
            title, self.setting, conditions[0], recipe.channels, plain, summarise(plain), by_name
        )

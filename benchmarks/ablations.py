"""What each part of the shipped recipe gains: the same short training, with that part left out.

Each is fitted to half of the people and tried on the other half, both ways. Thresholds are set
afterwards, so that every variant is judged at the same count of false alarms.
"""

import zlib
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from benchmarks.measure import Finding
from benchmarks.real_eeg import SPACE, records_of, training_records
from detector.arrays import Ints
from detector.model.file import Model
from detector.model.rules import AlarmRules
from models.datasets.records import Record
from models.evaluation.conditions import AS_RECORDED, LEAD_IN, Condition, disturbances
from models.evaluation.curves import THRESHOLDS
from models.evaluation.figures import sensitivity
from models.evaluation.outcome import judge
from models.evaluation.scores import Scored, score_records
from models.training.fitting import gathered
from models.training.folds import assign_folds, fit_models
from models.training.plan import SHIPPED, Network, Plan
from models.training.thresholds import rules_at

_PARTS = (
    *("artefacts", "simulated", "mixed", "one-channel", "mining"),
    *("past", "neighbours", "slow", "quick"),
)
# Parts that can stand in for each other show their worth only when they are left out together.
_GROUPS = ("simulated", "mixed", "mining"), ("slow", "quick")


def _variant(without: Sequence[str], seed: int) -> tuple[str, Plan]:
    name = f"without {', '.join(without)}" if without else "everything"
    network = Network(passes=1, without=frozenset(without))
    return f"{name}; seed {seed}", replace(SHIPPED, network=network, seed=seed)


VARIANTS = dict(
    [
        *(_variant(group, seed) for group in ((), *_GROUPS) for seed in (0, 1)),
        *(_variant([part], 0) for part in _PARTS),
    ]
)
# Each figure is a mean over the thresholds that allow so many false alarms.
_ALLOWED = 1, 2, 4, 8, 16


def run(_: Path) -> Iterator[Finding]:
    records = training_records()
    folds = assign_folds(records, SHIPPED)
    halves = folds % 2
    with gathered(records, folds, SHIPPED, SPACE) as scenes:
        for name, plan in VARIANTS.items():
            models = fit_models(scenes, [halves != 0, halves != 1], plan)
            yield Finding(name, judged(models, records, halves, plan))


def _rules_allowing(quiet: Sequence[Scored], plan: Plan) -> list[AlarmRules]:
    def count(threshold: float) -> int:
        rules = rules_at(threshold, plan.recipe)
        return sum(len(judge(scored, rules).within(False)[0]) for scored in quiet)

    places = (bisect_left(THRESHOLDS[:-1], True, key=lambda t: count(t) <= n) for n in _ALLOWED)
    return [rules_at(THRESHOLDS[at], plan.recipe) for at in places]


def judged(models: Sequence[Model], records: Sequence[Record], halves: Ints, plan: Plan) -> str:
    unseen = {record: models[half] for record, half in zip(records, halves, strict=True)}

    def scores(chosen: Sequence[Record], *conditions: Condition) -> list[Scored]:
        own = [[unseen[record]] if record in unseen else models for record in chosen]
        found = score_records(chosen, own, conditions, SPACE)
        return [scored for record in found for model in record for scored in model.values()]

    def caught(found: Sequence[Scored], every: Sequence[AlarmRules]) -> float:
        return fmean(sensitivity(judge(scored, rules) for scored in found) for rules in every)

    plain = scores(records, AS_RECORDED)
    wide = _rules_allowing([one for one in plain if len(one.channels) > 2], plan)
    narrow = _rules_allowing([one for one in plain if len(one.channels) == 1], plan)
    chbmit = scores([record for record in records if record.dataset == "chbmit"], LEAD_IN)
    two = [one for one in plain if len(one.channels) == 2]
    a_third = [record for record in records if zlib.crc32(record.identity.encode()) % 3 == 0]
    troubled = scores(a_third, *(c for c in disturbances(plan.recipe, False) if c.change.is_brief))
    alarmed = fmean(bool(judge(one, rules).false_alarms) for one in troubled for rules in wide)
    return (
        f"CHB-MIT {caught(chbmit, wide):.1%}, "
        f"Siena {caught(scores(records_of('siena'), LEAD_IN), wide):.1%}, "
        f"two channels {caught(two, narrow):.1%}, artefacts that alarm {alarmed:.1%}"
    )

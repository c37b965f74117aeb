"""A model's raw outputs on a record, under some condition, and the alarms that they raise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from detector.arrays import Doubles
from detector.engine.alarms import AlarmTracker
from detector.engine.stacking import Stacker
from detector.events import Event
from detector.model.file import Model
from detector.model.rules import AlarmRules
from models.datasets.excerpts import in_batches, recorded_excerpt
from models.datasets.records import Record
from models.workspace import Workspace

_LEAD_IN_S = 60


@dataclass(frozen=True)
class Condition:
    """How a record reaches the model.

    With ``lead_in``, the model first sees up to a minute of the same person's seizure-free EEG,
    as it would at a bedside. ``lost`` are channels taken away.
    """

    name: str = "as recorded"
    lead_in: bool = False
    gain: float = 1.0
    hum_hz: float = 0.0
    lost: tuple[str, ...] = ()


AS_RECORDED = Condition()
LEAD_IN = Condition("after a lead-in", lead_in=True)


@dataclass(frozen=True)
class Scored:
    """The classifier's output at each epoch's end; NaN where there was none."""

    record: Record
    epoch_s: float
    stack: int
    end_s: Doubles
    outputs: Doubles

    @property
    def blind_s(self) -> float:
        """The time past the first warm-up that got no score, gaps included; all, if none did."""
        scored_s = self.end_s[~np.isnan(self.outputs)]
        if not len(scored_s):
            return self.record.duration_s
        tail_s = (self.record.duration_s - self.end_s[-1]) % self.epoch_s
        seen_s = min(scored_s[0], self.stack * self.epoch_s) + (len(scored_s) - 1) * self.epoch_s
        return max(0.0, float(self.record.duration_s - tail_s - seen_s))

    def alarms(self, rules: AlarmRules) -> list[Event]:
        """Give the events that the engine raises on these outputs."""
        if not (self.outputs >= rules.threshold).any():
            return []
        tracker, changes = AlarmTracker(rules, self.epoch_s), []
        for end_s, output in zip(self.end_s.tolist(), self.outputs.tolist(), strict=True):
            if output != output:
                tracker.interrupt()
            elif event := tracker.step(end_s, output):
                changes.append(event)
        return [
            event for event in (*changes, tracker.finish()) if event and event.end_s is not None
        ]


def score_records(
    records: Sequence[Record],
    models: Sequence[Sequence[Model]],
    conditions: Sequence[Condition],
    space: Workspace,
) -> list[list[dict[Condition, Scored]]]:
    """Score each record with each of its own list of models, which share one recipe."""
    jobs = [(r, _lead_in(r, records), own) for r, own in zip(records, models, strict=True)]
    return list(space.each("Scoring", partial(_score, conditions=conditions, space=space), jobs))


def _lead_in(record: Record, records: Sequence[Record]) -> Record | None:
    """The person's last seizure-free record before this one by name, or else their very last."""
    quiet = [
        other
        for other in records
        if (other.dataset, other.person) == (record.dataset, record.person)
        and not other.seizures
        and other.path != record.path
    ]
    return max(quiet, key=lambda other: (other.path < record.path, other.path), default=None)


def _score(
    job: tuple[Record, Record | None, Sequence[Model]],
    conditions: Sequence[Condition],
    space: Workspace,
) -> list[dict[Condition, Scored]]:
    record, before, models = job
    if not models:
        return []
    recipe = models[0].card.recipe
    scored: list[dict[Condition, Scored]] = [{} for _ in models]
    for condition in conditions:
        excerpt = partial(
            recorded_excerpt,
            recipe=recipe,
            space=space,
            gain=condition.gain,
            hum_hz=condition.hum_hz,
        )
        kept = ~np.isin(recipe.channels, condition.lost)
        stacker, lead = Stacker(recipe), 0
        if condition.lead_in and before:
            first = next(
                in_batches(excerpt(before).features, round(_LEAD_IN_S / recipe.epoch_s)), None
            )
            if first is not None:
                stacker.push(first._replace(usable=first.usable & kept))
                lead = len(first.end_s)

        ends_s, outputs = [np.zeros(0)], [np.zeros((len(models), 0))]
        for features in in_batches(excerpt(record).features):
            # The lead-in fills the stack for the record's start, but not after its gaps.
            unbroken = np.isclose(features.end_s, features.number * recipe.epoch_s)
            number = features.number + lead * unbroken
            rows = stacker.push(features._replace(number=number, usable=features.usable & kept))
            found = [model.predict(rows.values)[0] for model in models]
            ends_s.append(features.end_s)
            outputs.append(np.where(rows.ready, np.array(found, float), np.nan))
        for own, line in zip(scored, np.hstack(outputs), strict=True):
            own[condition] = Scored(
                record, recipe.epoch_s, recipe.stack, np.concatenate(ends_s), line
            )
    return scored

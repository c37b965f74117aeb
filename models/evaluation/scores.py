"""A model's raw outputs on a record, under some condition, and the alarms that they raise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from detector.arrays import Doubles
from detector.engine.alarms import AlarmTracker
from detector.engine.extraction import Features
from detector.engine.inference import Inference
from detector.engine.stacking import Rows
from detector.events import Event
from detector.model.file import Model
from detector.model.graphs import Answer
from detector.model.recipe import Recipe
from detector.model.rules import AlarmRules
from detector.sources.derivations import DOUBLE_BANANA
from models.datasets.changes import Change
from models.datasets.excerpts import BRIEF_S, in_batches, recorded_excerpt
from models.datasets.records import Record
from models.evaluation.conditions import Condition
from models.workspace import Workspace

_LEAD_IN_S = 60


@dataclass(frozen=True)
class Scored:
    """The classifier's output at each epoch's end; NaN where there was none.

    ``lead_in`` is the record that was played first, if any.
    """

    record: Record
    epoch_s: float
    stack: int
    end_s: Doubles
    outputs: Doubles
    channels: tuple[str, ...] = DOUBLE_BANANA
    lead_in: Record | None = None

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
    """Score each record with each of its own list of models, which share one recipe.

    A record is scored under the conditions that suit it, and an artefact is tried once a person.
    """
    jobs, tried = [], set()
    for record, own in zip(records, models, strict=True):
        suited = [
            condition
            for condition in conditions
            if condition.suits(record) and (record.identity, condition) not in tried
        ]
        tried |= {(record.identity, one) for one in suited if one.change.is_brief}
        jobs.append((record, find_lead_in(record, records), own, suited))
    return list(space.each("Scoring", partial(_score, space=space), jobs))


def find_lead_in(record: Record, records: Sequence[Record]) -> Record | None:
    """The person's last seizure-free record before this one by name, or else their very last."""
    quiet = [
        other
        for other in records
        if (other.identity, other.channels) == (record.identity, record.channels)
        and not (other.seizures or other.unread)
        and other.path != record.path
    ]
    return max(quiet, key=lambda other: (other.path < record.path, other.path), default=None)


def _score(
    job: tuple[Record, Record | None, Sequence[Model], Sequence[Condition]], space: Workspace
) -> list[dict[Condition, Scored]]:
    record, before, models, conditions = job
    scored: list[dict[Condition, Scored]] = [{} for _ in models]

    @lru_cache(maxsize=2)
    def features_of(which: Record, change: Change) -> Features | None:
        return recorded_excerpt(which, models[0].card.recipe, space, change).features

    for condition in conditions if models else ():
        change, lead_in = condition.change, before if condition.lead_in else None
        recipe = models[0].card.recipe.for_source(change.labels(record.channels))
        lead = features_of(lead_in, change) if lead_in else None
        part = replace(record, duration_s=min(record.duration_s, BRIEF_S))
        for model, own in zip(models, scored, strict=True):
            line = model_outputs(model, recipe, features_of(record, change), lead, condition.lost)
            own[condition] = Scored(
                part if change.is_brief else record,
                recipe.epoch_s,
                recipe.stack,
                *line,
                recipe.channels,
                lead_in,
            )
    return scored


def run_model(
    model: Model,
    recipe: Recipe,
    features: Features | None,
    lead: Features | None = None,
    lost: Sequence[str] = (),
) -> Iterator[tuple[Features, Rows, Answer]]:
    """Score the epochs in batches, after the lead-in. ``recipe`` has the source's channels."""
    inference, kept, led = Inference(model, recipe), ~np.isin(recipe.channels, lost), 0
    if first := next(in_batches(lead, round(_LEAD_IN_S / recipe.epoch_s)), None):
        led = len(first.end_s)
        list(inference.push(first._replace(usable=first.usable & kept)))
    for batch in in_batches(features, 128):
        # The lead-in fills the stack for the record's start, but not after its gaps.
        unbroken = np.isclose(batch.end_s, batch.number * recipe.epoch_s)
        given = batch._replace(number=batch.number + led * unbroken, usable=batch.usable & kept)
        yield from inference.push(given)


def model_outputs(
    model: Model,
    recipe: Recipe,
    features: Features | None,
    lead: Features | None = None,
    lost: Sequence[str] = (),
) -> tuple[Doubles, Doubles]:
    """Give each epoch's end, and the output there or NaN."""
    ends_s, outputs = [np.zeros(0)], [np.zeros(0)]
    for part, rows, answer in run_model(model, recipe, features, lead, lost):
        ends_s.append(part.end_s)
        outputs.append(np.where(rows.ready, answer.scores.astype(float), np.nan))
    return np.concatenate(ends_s), np.concatenate(outputs)

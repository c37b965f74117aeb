"""Labelled, weighted rows for a classifier, gathered one record at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from detector.arrays import Doubles, Flags, Floats, Ints
from detector.engine.stacking import Stacker
from detector.model.recipe import Recipe, row_length
from models.datasets.excerpts import Excerpt, in_batches, recorded_excerpt
from models.datasets.records import Record
from models.training.plan import Plan
from models.training.varied import varied_excerpt
from models.workspace import Workspace

# Past this, background rows are sampled. Every seizure row is kept.
_BACKGROUND_BYTES = 2**30
# A seizure's end is marked loosely, so the rows just after it are neither class.
_UNSURE_S = 10.0
# The shares of training that go to seizures, to patients' background and to other people.
_SHARES = 0.20, 0.45, 0.35
# 1 would weigh all people alike, and 0 by how much of them there is.
_EVENNESS = 0.7


@dataclass(frozen=True)
class Examples:
    """``rows`` is ``(examples, values)``, and ``record`` indexes the records they came from."""

    rows: Floats
    seizure: Flags
    weight: Doubles
    record: Ints
    person: Ints

    def balanced(self, allowed: Flags) -> Doubles:
        """Weigh the rows of the ``allowed`` records, with no regard to any others.

        This keeps the people with most seizures from being all that is learnt.
        """
        used, seizure, person = allowed[self.record], self.seizure, self.person
        weight, patient = self.weight * used, np.isin(person, person[seizure & used])
        for share, kind in zip(_SHARES, (seizure, patient & ~seizure, ~patient), strict=True):
            if (rows := kind & used).any():
                totals = np.bincount(person[rows], weight[rows])
                weight[rows] /= totals[person[rows]] ** _EVENNESS
                weight[rows] *= share / weight[rows].sum()
        return weight


def gather_examples(records: Sequence[Record], plan: Plan, space: Workspace) -> Examples:
    people: dict[str, list[Record]] = {}
    for record in records:
        people.setdefault(record.identity, []).append(record)
    epochs = sum(r.duration_s + plan.copies * min(r.duration_s, 240) for r in records)
    most = _BACKGROUND_BYTES / (4 * row_length(plan.recipe))
    keep = min(1.0, most * plan.recipe.epoch_s / epochs)

    work = partial(_of_record, plan=plan, space=space, keep=keep)
    jobs = [(record, people[record.identity]) for record in records]
    rows, seizure, weight = zip(*space.each("Computing features", work, jobs), strict=True)
    index = np.repeat(np.arange(len(records)), [len(part) for part in rows])
    numbers = {key: number for number, key in enumerate(people)}
    person = np.array([numbers[r.identity] for r in records])[index]
    return Examples(
        np.concatenate(rows), np.concatenate(seizure), np.concatenate(weight), index, person
    )


def _of_record(
    job: tuple[Record, list[Record]], plan: Plan, space: Workspace, keep: float
) -> tuple[Floats, Flags, Doubles]:
    record, own = job
    copies = plan.copies if any(other.seizures for other in own) else plan.copies // 2
    excerpts = [recorded_excerpt(record, plan.recipe, space)]
    excerpts += [
        varied_excerpt(record, own, plan.recipe, space, plan.seed, n) for n in range(copies)
    ]
    rng = np.random.default_rng(plan.seed)
    rows, seizure, weight = [np.zeros((0, row_length(plan.recipe)), np.float32)], [], []
    for excerpt in excerpts:
        stacker = Stacker(plan.recipe)
        for features in in_batches(excerpt.features):
            stacked = stacker.push(features)
            ictal, sure, weights = _label(excerpt, features.end_s, plan.recipe)
            used = stacked.ready & sure & (ictal | (rng.random(len(sure)) < keep))
            rows.append(stacked.values[used])
            seizure += ictal[used].tolist()
            weight += weights[used].tolist()
    return np.concatenate(rows), np.array(seizure, bool), np.array(weight, float)


def _label(excerpt: Excerpt, end_s: Doubles, recipe: Recipe) -> tuple[Flags, Flags, Doubles]:
    """A row is a seizure's if half its stack is in it. Long seizures weigh less for each row."""
    ictal, near, weight = (
        np.zeros(len(end_s), bool),
        np.zeros(len(end_s), bool),
        np.ones(len(end_s)),
    )
    for onset_s, stop_s in excerpt.seizures:
        first_s = min(onset_s + recipe.stack * recipe.epoch_s / 2, stop_s)
        inside = (end_s >= first_s) & (end_s <= stop_s + recipe.epoch_s / 2)
        weight[inside] = max(stop_s - onset_s, recipe.epoch_s) ** -0.5
        ictal |= inside
        near |= (end_s > onset_s) & (end_s < stop_s + _UNSURE_S)
    for start_s, stop_s in excerpt.unread:
        near |= (end_s > start_s) & (end_s < stop_s + recipe.stack * recipe.epoch_s)
    return ictal, (ictal | ~near) & (end_s > excerpt.start_s), weight

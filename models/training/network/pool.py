"""Many scenes, run through the engine once and kept on disk for every fit to draw from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from detector.arrays import Doubles, Flags
from detector.engine.extraction import Extractor, Features
from detector.engine.stacking import Stacker
from detector.errors import InputError
from detector.model.recipe import Recipe, row_length
from detector.sources.chunk import Chunk
from detector.sources.derivations import DOUBLE_BANANA
from models.datasets.excerpts import extract
from models.datasets.records import Record
from models.datasets.scalp import Names
from models.training.network.scenes import PRELUDE_S, SCENE_S, Composer, Kind, Scene
from models.training.network.signals import RATE_HZ, pick
from models.training.network.stock import AFTER_S, FEW_CHANNELS, Stock
from models.training.plan import Plan
from models.workspace import Workspace

# With more EEG than this, the scenes are not made more numerous but more varied.
_AMPLE_MINUTES = 700
_FEWEST_SCENES = 48
_SCENES_A_JOB = 100
_TRIES = 50
# An epoch counts as a seizure's once this much of the seizure has been seen.
_SEEN_S = 3.0
_EARLY_S = 20.0


class Facts(NamedTuple):
    """All that is known of a scene but its rows. ``weight`` is 0 where an epoch has no label."""

    channels: Names
    kind: Kind
    records: tuple[int, ...]
    seizure: Flags
    weight: Doubles
    tags: frozenset[str]


@dataclass(frozen=True)
class Pool:
    """``rows`` is ``(scenes, epochs, channels, values)``, with zeros for spare channels."""

    rows: NDArray[np.float16]
    facts: list[Facts]

    def allowed(self, records: Flags) -> Flags:
        return np.array([records[list(facts.records)].all() for facts in self.facts])


@dataclass(frozen=True)
class Scenes:
    """The examples of a network: one pool of wide montages, and one of few channels."""

    pools: list[Pool]

    def can_fit(self, allowed: Flags) -> bool:
        """Tell whether the ``allowed`` records gave scenes of real seizures, and of background."""
        kinds = {f.kind for pool in self.pools for f in compress(pool.facts, pool.allowed(allowed))}
        return Kind.SEIZURE in kinds and bool(kinds - {Kind.SEIZURE, Kind.SIMULATED})


def compose_scenes(
    records: Sequence[Record], folds: Sequence[int], plan: Plan, space: Workspace, folder: Path
) -> Scenes:
    """``folder`` holds the rows for as long as the scenes are in use."""
    stock, recipe = Stock(records, folds, plan.recipe, space), plan.recipe
    minutes = sum(record.duration_s for record in records) / 60
    count = max(_FEWEST_SCENES, round(plan.copies * min(minutes, _AMPLE_MINUTES)))
    jobs = [range(at, min(at + _SCENES_A_JOB, count)) for at in range(0, count, _SCENES_A_JOB)]
    pools = []
    for few, channels in ((False, len(DOUBLE_BANANA)), (True, FEW_CHANNELS - 1)):
        shape = int(SCENE_S // recipe.epoch_s), channels, row_length(recipe) // len(recipe.channels)
        path, facts = folder / f"{channels}.rows", []
        work = partial(_make, stock=stock, few=few, plan=plan, shape=shape)
        with path.open("wb") as file:
            for rows, its_facts in space.each("Composing scenes", work, jobs):
                file.write(rows.tobytes())
                facts += its_facts
        pools.append(Pool(np.memmap(path, np.float16, "r", shape=(count, *shape)), facts))
    return Scenes(pools)


def _make(
    numbers: range, stock: Stock, few: bool, plan: Plan, shape: tuple[int, ...]
) -> tuple[NDArray[Any], list[Facts]]:
    rows, facts = np.zeros((len(numbers), *shape), np.float16), []
    for room, number in zip(rows, numbers, strict=True):
        rng = np.random.default_rng([plan.seed, few, number])
        scene = next(
            filter(None, (Composer(stock, few, rng).compose() for _ in range(_TRIES))), None
        )
        if scene is None:
            raise InputError("too little to learn from: add seizures and background")
        channels, values, ready = _run_engine(scene, plan.recipe, rng)
        room[:, : len(channels)] = values[:, : shape[1]]
        facts.append(_label(scene, channels[: shape[1]], ready, plan.recipe))
    return rows, facts


def _run_engine(scene: Scene, recipe: Recipe, rng: Generator) -> tuple[Names, NDArray[Any], Flags]:
    extractor = Extractor(recipe, scene.channels, RATE_HZ)
    features = extract(extractor, [Chunk(scene.samples_uv[:, scene.cold * PRELUDE_S * RATE_HZ :])])
    assert features
    stacker, count = Stacker(extractor.recipe), int(SCENE_S // recipe.epoch_s)
    if not scene.cold:
        # Played several times, the prelude settles the backgrounds as a longer past would.
        laps = np.tile(np.arange(len(features.end_s) - count), pick(rng, [1, 5, 5, 12]))
        stacker.push(Features._make(field[laps] for field in features))
    rows = stacker.push(Features._make(field[-count:] for field in features))
    return extractor.recipe.channels, rows.values, rows.ready


def _label(scene: Scene, channels: Names, ready: Flags, recipe: Recipe) -> Facts:
    """A seizure's first seconds weigh most, and a brief seizure's more than a long one's."""
    end_s = PRELUDE_S + recipe.epoch_s * np.arange(1, len(ready) + 1)
    seizure, weight = np.zeros(len(ready), bool), ready.astype(float)
    for start_s, stop_s in (*scene.unsure, *filter(None, [scene.seizure])):
        weight[(end_s > start_s) & (end_s < stop_s + AFTER_S)] = 0
    if scene.seizure:
        onset_s, stop_s = scene.seizure
        seizure = ready & (end_s >= onset_s + _SEEN_S) & (end_s <= stop_s + recipe.epoch_s / 2)
        brevity = max(1, _EARLY_S / max(stop_s - onset_s, 5)) ** 0.5
        weight[seizure] = brevity * np.where(end_s < onset_s + _EARLY_S, 1, 0.7)[seizure]
    tags = {
        "simulated": scene.kind == Kind.SIMULATED,
        "one-channel": scene.kind == Kind.ONE_CHANNEL,
        "mixed": scene.mixed,
        "artefacts": scene.has_artefact,
    }
    named = frozenset(name for name, holds in tags.items() if holds)
    return Facts(channels, scene.kind, tuple(sorted(scene.records)), seizure, weight, named)

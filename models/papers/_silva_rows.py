"""Silva et al.'s stacked vectors for each CHB-MIT case, made by the engine's own code."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from detector.arrays import Floats, Ints
from detector.engine.stacking import Stacker
from detector.model.recipe import Recipe, feature_count, row_length
from detector.sources.derivations import DOUBLE_BANANA
from models.datasets.excerpts import in_batches, recorded_excerpt
from models.datasets.records import Record, find_records
from models.papers._trials import OUR_FEATURES
from models.workspace import Workspace

# CHB-MIT's 23 channels, which have T8-P8 twice.
CHANNELS = (*DOUBLE_BANANA, "P7-T7", "T7-FT9", "FT9-FT10", "FT10-T8", "T8-P8")
RECIPE = Recipe(
    families=("welch", *OUR_FEATURES.split(",")),
    layout="concatenated",
    channels=CHANNELS,
    rate_hz=256,
)
# Balancing the classes drops nearly all of a long record's background, so only a sample is kept.
_BACKGROUND_ROWS = 200


class Case(NamedTuple):
    """``source`` numbers the recording that each row is from; its clips count as one."""

    tables: dict[str, Floats]
    labels: Ints
    source: Ints


def find_cases(data: Path) -> dict[str, list[Record]]:
    """Give each case's records. chb21 stays apart from chb01, as in the paper's count of 24."""
    folder = data / "chbmit" if (data / "chbmit").is_dir() else data
    cases = defaultdict(list)
    for record in find_records([folder], RECIPE, Workspace().options):
        named = re.match(r"chb\d\d", record.path.name)
        cases[named[0] if named else record.person].append(record)
    return dict(sorted(cases.items()))


def read_case(records: Sequence[Record]) -> Case:
    rows, labels = zip(*map(_read, records), strict=True)
    sources = np.unique([record.source for record in records], return_inverse=True)[1]
    ends = np.cumsum(
        [feature_count(RECIPE.model_copy(update={"families": (n,)})) for n in RECIPE.families]
    )
    places = np.arange(row_length(RECIPE)) % ends[-1]
    family = np.array(RECIPE.families)[np.searchsorted(ends, places, side="right")]
    every = np.concatenate(rows)
    tables = {
        features: np.ascontiguousarray(every[:, np.isin(family, features.split(","))])
        for features in ("welch", "lpc", OUR_FEATURES)
    }
    return Case(tables, np.concatenate(labels), np.repeat(sources, list(map(len, labels))))


def _read(record: Record) -> tuple[Floats, Ints]:
    """Keep the stacks that lie wholly inside a seizure, or wholly outside all of them."""
    onsets_s, stops_s = np.reshape(record.seizures, (-1, 2)).T
    share = _BACKGROUND_ROWS * RECIPE.epoch_s / max(record.duration_s, 1)
    stacker, rng = Stacker(RECIPE), np.random.default_rng(0)
    rows, labels = [np.empty((0, row_length(RECIPE)), np.float32)], [np.empty(0, np.int64)]
    for features in in_batches(recorded_excerpt(record, RECIPE, Workspace()).features):
        stacked, end_s = stacker.push(features), features.end_s[:, None]
        start_s = end_s - RECIPE.stack * RECIPE.epoch_s
        inside = ((start_s >= onsets_s) & (end_s <= stops_s)).any(axis=1)
        outside = ((end_s <= onsets_s) | (start_s >= stops_s)).all(axis=1)
        kept = stacked.ready & (inside | (outside & (rng.random(len(outside)) < share)))
        rows.append(stacked.values[kept])
        labels.append(inside[kept].astype(np.int64))
    return np.concatenate(rows), np.concatenate(labels)

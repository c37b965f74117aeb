"""The real EEG that the shipped model is trained on, for the benchmarks of quality."""

import os
from dataclasses import replace
from itertools import count
from pathlib import Path

from detector.arrays import Floats
from models.datasets.records import Record, find_records
from models.training.plan import SHIPPED
from models.workspace import Workspace
from tests.support.eeg import write_edf

SPACE = Workspace()
_TRAINING_SETS = (
    *("chbmit", "chbmit-onsets", "eegmmidb", "eegmat", "children"),
    *("mumtaz", "emotiv", "sleep", "anaesthesia", "ambulatory"),
)
_numbers = count()


def records_of(*sets: str) -> list[Record]:
    if not (folder := os.environ.get("SEIZURE_DETECTOR_TEST_DATA")):
        raise SystemExit("error: this benchmark needs real EEG: set SEIZURE_DETECTOR_TEST_DATA")
    return find_records([Path(folder, name) for name in sets], SHIPPED.recipe, SPACE.options)


def training_records() -> list[Record]:
    return records_of(*_TRAINING_SETS)


def write_record(folder: Path, like: Record, samples_uv: Floats, rate_hz: int) -> Record:
    """Write a seizure-free record of the same person and channels."""
    path = write_edf(folder / f"part-{next(_numbers):05}.edf", samples_uv, like.channels, rate_hz)
    duration_s = samples_uv.shape[1] // rate_hz
    return replace(like, path=path, source=path.stem, duration_s=duration_s, seizures=())

"""CHB-MIT patients for the soak: quiet EEG, and the seizures that a model catches after it."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from detector.arrays import Floats
from detector.engine.detector import Detector
from detector.errors import InputError
from detector.model.file import Model
from detector.sources.derivations import DOUBLE_BANANA
from tests.support.eeg import labels_of, read_all

RATE_HZ = 256
SEIZURE_S = 30
# A seizure that clean signal only just gives away would test the model, and not the server.
_CAUGHT_WITHIN_S = 16
# It must be caught after both: a background that is new, and one that has settled.
_LEAD_INS_S = 61, 300
_SHORTEST_QUIET_S = 50


class Patient(NamedTuple):
    """Signals are ``(DOUBLE_BANANA, samples)``. Each seizure starts at its marked onset."""

    name: str
    quiet_uv: Floats
    seizures_uv: list[Floats]

    def quiet(self, start_s: float, duration_s: float) -> Floats:
        """Give a stretch of the quiet EEG, which is played round and round."""
        places = np.arange(round(duration_s * RATE_HZ)) + round(start_s * RATE_HZ)
        return self.quiet_uv.take(places, axis=1, mode="wrap")


def find_patients(chbmit: Path, model: Model) -> Iterator[Patient]:
    """Yield those who have a record's first minute with no alarm, and a seizure with one."""
    for folder in sorted(chbmit.glob("chb*")):
        firsts = (_read(path) for path in sorted(folder.glob("*_t00001.edf")))
        long = (uv for uv in firsts if uv is not None and uv.shape[1] > _SHORTEST_QUIET_S * RATE_HZ)
        trials = (Patient(folder.name, quiet_uv, []) for quiet_uv in long)
        patient = next((p for p in trials if not _alarms_s(model, p.quiet(0, 300))), None)
        if patient and (caught := [uv for uv in _seizures(folder) if _catches(model, patient, uv)]):
            yield patient._replace(seizures_uv=caught)


def _read(path: Path) -> Floats | None:
    """Give None for a clip that lacks some of the pairs."""
    try:
        recording, samples_uv = read_all(path)
    except InputError:
        return None
    labels = [label.upper() for label in recording.labels]
    if recording.rate_hz != RATE_HZ or not {name.upper() for name in DOUBLE_BANANA} <= set(labels):
        return None
    return samples_uv[[labels.index(name.upper()) for name in DOUBLE_BANANA]]


def _seizures(folder: Path) -> Iterator[Floats]:
    for path in sorted(folder.glob("*.edf")):
        for onset_s, end_s in labels_of(path).seizures:
            if end_s - onset_s >= SEIZURE_S and (samples_uv := _read(path)) is not None:
                yield samples_uv[:, round(onset_s * RATE_HZ) :][:, : SEIZURE_S * RATE_HZ]


def _catches(model: Model, patient: Patient, seizure_uv: Floats) -> bool:
    for lead_s in _LEAD_INS_S:
        alarms_s = _alarms_s(model, np.hstack([patient.quiet(0, lead_s), seizure_uv]))
        if not (alarms_s and lead_s < alarms_s[0] <= lead_s + _CAUGHT_WITHIN_S):
            return False
    return True


def _alarms_s(model: Model, samples_uv: Floats) -> list[float]:
    events = Detector(model, DOUBLE_BANANA, RATE_HZ).push(samples_uv).events
    return [event.alarm_s for event in events]

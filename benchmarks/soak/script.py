"""What one bed is sent in an episode: a spell of faults, a clean minute, and a seizure."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.soak.faults import SIGNAL_FAULTS
from benchmarks.soak.patients import RATE_HZ, SEIZURE_S, Patient
from detector.arrays import Doubles, Floats

STEP_S = 2
CLEAN_STEPS, SEIZURE_STEPS = 60 // STEP_S, SEIZURE_S // STEP_S
_STEP = STEP_S * RATE_HZ
# One is filled in and one is not. Both leave a step the second that it takes to tell a gap.
_SHORT_LOSSES_S = 0.5, 0.875
_LONG_LOSSES_S = 10, 45, 100, 600, 7200


class Step(NamedTuple):
    """``lost_s`` passes with no samples, and then these come. There may be none."""

    lost_s: float
    samples_uv: Floats

    @property
    def duration_s(self) -> float:
        return self.lost_s + self.samples_uv.shape[1] / RATE_HZ


class Script(NamedTuple):
    """``faults`` names them with their times. ``seizing`` are the steps that hold a seizure."""

    steps: list[Step]
    faults: list[str]
    seizing: set[int]


def write_script(random: Generator, patient: Patient, fault_steps: int) -> Script:
    """Mix up to four faults, which may overlap. One of them ends with the spell."""
    count = fault_steps + CLEAN_STEPS + SEIZURE_STEPS
    samples_uv = patient.quiet(random.uniform(0, 60), count * STEP_S)
    onsets = [count - SEIZURE_STEPS]
    if fault_steps >= SEIZURE_STEPS and random.random() < 0.4:
        onsets.append(int(random.integers(fault_steps - SEIZURE_STEPS + 1)))
    for onset in onsets:
        seizure_uv = patient.seizures_uv[int(random.random() * len(patient.seizures_uv))]
        samples_uv[:, onset * _STEP :][:, : SEIZURE_STEPS * _STEP] = seizure_uv

    lost_s, faults = np.zeros(count), []
    for number in range(random.integers(1, 5)):
        start_s, stop_s = sorted(random.uniform(0, fault_steps * STEP_S, 2))
        stop_s = stop_s if number else fault_steps * STEP_S
        if random.random() < 0.25:
            name = _lose(random, lost_s[int(start_s / STEP_S) : int(np.ceil(stop_s / STEP_S))])
        else:
            name = _spoil(random, samples_uv[:, int(start_s * RATE_HZ) : int(stop_s * RATE_HZ) + 1])
        faults.append(f"{name} from {start_s:.0f} to {stop_s:.0f} s")
    parts = zip(lost_s.tolist(), np.split(samples_uv, count, axis=1), strict=True)
    steps = [Step(loss_s, uv[:, round(loss_s * RATE_HZ) :]) for loss_s, uv in parts]
    seizing = {onset + step for onset in onsets for step in range(SEIZURE_STEPS)}
    return Script(steps, faults, seizing)


def _lose(random: Generator, lost_s: Doubles) -> str:
    if random.random() < 0.5:
        lost_s[-1] = random.choice(_LONG_LOSSES_S)
        return f"a loss of {lost_s[-1]:g} s at the end"
    every = int(random.integers(1, 9))
    lost_s[::every] = random.choice([*_SHORT_LOSSES_S, STEP_S])
    return f"losses of {lost_s[0]:g} s every {every * STEP_S} s"


def _spoil(random: Generator, samples_uv: Floats) -> str:
    """Apply a fault to all leads or to some, throughout or on and off."""
    fault, spoilt_uv = SIGNAL_FAULTS[random.integers(len(SIGNAL_FAULTS))], samples_uv.copy()
    fault(random, spoilt_uv)
    name, hit = fault.__name__, np.ones(samples_uv.shape, bool)
    if random.random() < 0.3:
        hit[random.permutation(len(hit))[: random.integers(1, len(hit))]] = False
        name += f" in {hit[:, 0].sum()} leads"
    if random.random() < 0.3:
        on_s, off_s = random.uniform(1, 30), random.uniform(1, 15)
        hit[:, np.arange(hit.shape[1]) / RATE_HZ % (on_s + off_s) >= on_s] = False
        name += f", {on_s:.0f} s on and {off_s:.0f} s off,"
    samples_uv[hit] = spoilt_uv[hit]
    return name

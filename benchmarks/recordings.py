"""Simulated recordings in CHB-MIT's shape: 23 bipolar channels at 256 Hz."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy import signal

from detector.arrays import Doubles, Floats
from detector.sources.derivations import DOUBLE_BANANA
from tests.support.eeg import bipolar, simulate, write_edf

RATE_HZ = 256
LABELS = (*DOUBLE_BANANA, "P7-T7", "T7-FT9", "FT9-FT10", "FT10-T8", "T8-P8")
_RECORDS_FIELD = slice(236, 244)


@cache
def minutes(count: int, seizure: bool = True) -> Floats:
    """Give ``(LABELS, samples)``, with one seizure in the first minute if asked."""
    quiet = simulate(60 * count, seed=1, seizures=False)
    if seizure:
        quiet[:, : 120 * RATE_HZ] = simulate(120, seed=1)
    pairs = bipolar(quiet)
    return np.vstack([pairs, -pairs[2], pairs[[1, 16, 13, 14]]]).astype(np.float32)


@cache
def hour_of_epochs() -> Floats:
    """Give ``(epochs, channels, samples)``."""
    return np.stack(np.split(np.tile(minutes(12), 5), 1800, axis=1))


@cache
def _doubles() -> Doubles:
    return hour_of_epochs().astype(np.float64)


def scipy_welch(single: bool = False) -> object:
    """The baseline: one batched call on an hour, in the 64 bits that EDF readers give, or in 32."""
    return signal.welch(hour_of_epochs() if single else _doubles(), RATE_HZ, nperseg=RATE_HZ)


def recording(folder: Path, hours: float, kind: str = "edf", seizure: bool = True) -> Path:
    """Write the same 12 minutes over and over, once for each set of arguments."""
    path, laps = folder / f"{hours:g}h-{seizure}.{kind}", round(hours * 5)
    if not path.exists():
        content = write_edf(path, minutes(12, seizure), LABELS, bdf=kind == "bdf").read_bytes()
        header = bytearray(content[: 256 * (len(LABELS) + 1)])
        header[_RECORDS_FIELD] = b"%-8d" % (720 * laps)
        with path.open("wb") as file:
            file.writelines([header, *[content[len(header) :]] * laps])
    return path

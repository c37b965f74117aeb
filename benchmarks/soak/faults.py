"""What can go wrong with a signal. Each fault changes ``(rows, samples)`` in µV, in place."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from benchmarks.soak.patients import RATE_HZ
from detector.arrays import Doubles, Flags, Floats


def _mains(random: Generator, like: Floats) -> Doubles:
    turns = np.arange(like.shape[1]) * random.choice([49.98, 60.03]) / RATE_HZ
    phases = random.uniform(0, 1, (len(like), 1))
    return random.uniform(200, 2000) * np.sin(2 * np.pi * (turns + phases))


def _now_and_then(random: Generator, like: Floats, longest_s: float) -> Flags:
    """Mark a sample or more, again and again."""
    period = round(random.uniform(2, 15) * RATE_HZ)
    length = np.exp(random.uniform(0, np.log(longest_s * RATE_HZ)))
    return (np.arange(like.shape[1]) + random.integers(period)) % period < length


def hum(random: Generator, uv: Floats) -> None:
    uv[:] = _mains(random, uv) + random.normal(0, 1, uv.shape)


def hum_over_eeg(random: Generator, uv: Floats) -> None:
    uv += _mains(random, uv)


def noise(random: Generator, uv: Floats) -> None:
    uv[:] = random.normal(0, 2, uv.shape)


def junk(random: Generator, uv: Floats) -> None:
    """Random numbers, as from a link that has lost its framing."""
    uv[:] = random.uniform(-1, 1, uv.shape) * 10 ** random.uniform(2.8, 4.5)


def repeated_second(random: Generator, uv: Floats) -> None:
    uv[:] = uv[:, np.arange(uv.shape[1]) % RATE_HZ]


def flat(random: Generator, uv: Floats) -> None:
    uv[:] = random.choice([0, 40])


def railing(random: Generator, uv: Floats) -> None:
    uv[:] = np.clip(100 * uv, -200, 200) if random.random() < 0.5 else 3000


def nanovolts(random: Generator, uv: Floats) -> None:
    uv *= 1000


def nan(random: Generator, uv: Floats) -> None:
    uv[:] = np.nan


def some_nan(random: Generator, uv: Floats) -> None:
    uv[:, _now_and_then(random, uv, 2)] = np.nan


def zero_padding(random: Generator, uv: Floats) -> None:
    """Some programs send zeros for the packets that they have lost."""
    uv[:, _now_and_then(random, uv, 2)] = 0


SIGNAL_FAULTS: tuple[Callable[[Generator, Floats], None], ...] = (
    *(hum, hum_over_eeg, noise, junk, repeated_second, flat),
    *(railing, nanovolts, nan, some_nan, zero_padding),
)

"""What can be done to a recording to try a model: all of it fixed, and none of it trained on."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal

from detector.arrays import Doubles, Floats
from detector.sources.chunk import Chunk
from detector.sources.derivations import DOUBLE_BANANA
from models.datasets.scalp import TEN_TWENTY, Names, distances, incidence, places, to_channels

_HUM_UV = 50.0
ARTEFACT_S = 40.0
_SPREAD_SOURCES, _SPREAD_APART_S = 4, 5.5


def _around(rng: Generator, sizes_uv: list[float]) -> Doubles:
    """Give a size to a random electrode and its nearest neighbours, as ``(electrodes, 1)``."""
    apart = distances(places(TEN_TWENTY), places(TEN_TWENTY))[rng.integers(len(TEN_TWENTY))]
    field = np.zeros((len(TEN_TWENTY), 1))
    field[np.argsort(apart, kind="stable")[: len(sizes_uv)], 0] = sizes_uv
    return field


def _on(rest_uv: float, **sizes_uv: float) -> Doubles:
    return np.array([[sizes_uv.get(name, rest_uv)] for name in TEN_TWENTY])


def _blinks(time_s: Doubles, size_uv: float) -> Doubles:
    field = _on(0, FP1=300, FP2=300, F3=100, FZ=100, F4=100, F7=90, F8=90) * (size_uv / 300)
    return np.asarray(field * np.maximum(0, 1 - np.abs(time_s % 0.5 - 0.25) / 0.15))


def _chewing(time_s: Doubles, rng: Generator) -> Doubles:
    muscle = np.diff(rng.standard_normal((len(TEN_TWENTY), len(time_s) + 1))) / np.sqrt(2)
    return np.asarray(_on(50, T7=170, T8=170, F7=170, F8=170) * muscle * (time_s % 0.7 < 0.3))


# Each maps times to ``(electrodes, samples)``. Training has no square, sawtooth or triangular
# wave, no rhythm over 200 µV, no blink over 400 µV and no bite this large. It has such sines.
ARTEFACTS: dict[str, Callable[[Doubles, Generator], Doubles]] = {
    "a 4 Hz sine of 80 µV on one electrode": lambda t, rng: (
        _around(rng, [80]) * np.sin(2 * np.pi * 4 * t)
    ),
    "a 6 Hz square wave of 50 µV on two electrodes": lambda t, rng: (
        _around(rng, [50, 50]) * signal.square(2 * np.pi * 6 * t)
    ),
    "a 3 Hz sawtooth of 150 µV on three electrodes": lambda t, rng: (
        _around(rng, [150, 100, 60]) * signal.sawtooth(2 * np.pi * 3 * t, 0.2)
    ),
    "a 5 Hz triangular wave of 250 µV on two electrodes": lambda t, rng: (
        _around(rng, [250, 150]) * signal.sawtooth(2 * np.pi * 5 * t, 0.5)
    ),
    "two blinks of 300 µV a second": lambda t, _: _blinks(t, 300),
    "two blinks of 500 µV a second": lambda t, _: _blinks(t, 500),
    "chewing": _chewing,
}


@dataclass(frozen=True)
class Change:
    """The default changes nothing.

    Attributes:
        gain: Scales the signal.
        hum_hz: Adds mains hum.
        loss: Loses so many seconds of all channels, once in every so many.
        montage: Derives these channels in place of the recording's own.
        spread: Makes the double banana of one channel, as four sources that lag one another.
        artefact: Adds one of `ARTEFACTS` for `ARTEFACT_S`, at the end of an excerpt.
        gain_step: Scales that same stretch.
    """

    gain: float = 1.0
    hum_hz: float = 0.0
    loss: tuple[float, float] | None = None
    montage: Names = ()
    spread: bool = False
    artefact: str = ""
    gain_step: float = 1.0

    @property
    def is_brief(self) -> bool:
        """Whether only the recording's start is used, up to the end of the artefact."""
        return bool(self.artefact) or self.gain_step != 1

    def labels(self, recorded: Names) -> Names:
        return DOUBLE_BANANA if self.spread else self.montage or recorded

    def apply(
        self, chunks: Iterable[Chunk], labels: Names, rate_hz: float, stop_s: float, name: str
    ) -> Iterator[Chunk]:
        """Change a recording's chunks, which end at ``stop_s``. Its ``name`` is the seed."""
        seed, at = zlib.crc32(name.encode()), 0
        spread = _Spread(rate_hz, np.random.default_rng(seed))
        for chunk in chunks:
            samples: NDArray[Any] = chunk.samples_uv
            time_s = np.arange(at, at := at + samples.shape[1]) / rate_hz
            if self.spread:
                samples = spread(samples[0])
            elif self.montage:
                samples = to_channels(labels, self.montage) @ samples
            late = time_s >= stop_s - ARTEFACT_S
            if self.artefact:
                added = ARTEFACTS[self.artefact](time_s, np.random.default_rng(seed))
                electrodes, weights = incidence(labels)
                pick = np.equal.outer(electrodes, TEN_TWENTY)
                samples = samples + weights @ pick @ added * late
            if self.gain_step != 1:
                samples = (samples - samples.mean(axis=1, keepdims=True)) * np.where(
                    late, self.gain_step, 1
                )
            if self.hum_hz:
                # Each row's hum has its own phase, or a bipolar pair would cancel it.
                turns = time_s * self.hum_hz + 0.38 * np.arange(len(samples))[:, None]
                samples = samples + _HUM_UV * np.sin(2 * np.pi * turns)
            if self.loss:
                lost_s, every_s = self.loss
                lost = (time_s + seed % 1000 / 1000 * every_s) % every_s < max(lost_s, 1 / rate_hz)
                samples = np.where(lost, np.nan, samples)
            yield replace(chunk, samples_uv=np.asarray(self.gain * samples, np.float32))


class _Spread:
    """Mixes delayed copies of one channel through random electrode weights, at its own size."""

    def __init__(self, rate_hz: float, rng: Generator) -> None:
        self._lag = round(_SPREAD_APART_S * rate_hz)
        self._past = np.zeros((_SPREAD_SOURCES - 1) * self._lag, np.float32)
        mix = incidence(DOUBLE_BANANA)[1] @ rng.standard_normal((len(TEN_TWENTY), _SPREAD_SOURCES))
        self._mix = np.asarray(mix / np.sqrt(2 * _SPREAD_SOURCES), np.float32)

    def __call__(self, samples: Floats) -> Floats:
        line = np.concatenate([self._past, samples])
        self._past = line[len(samples) :]
        starts = range(0, len(self._past) + 1, self._lag)
        return self._mix @ np.array([line[at : at + len(samples)] for at in starts])

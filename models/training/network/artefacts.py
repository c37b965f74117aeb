"""What a night brings that is no seizure, made on electrodes so that pairs show it as they would.

Each function gives ``(electrodes, samples)`` in microvolts. Frequencies are in Hz.
"""

from collections.abc import Callable

import numpy as np

from detector.arrays import Doubles
from models.datasets.scalp import distances
from models.training.augment import log_uniform
from models.training.network.signals import RATE_HZ, Signals, pick

_SECOND_S = np.arange(RATE_HZ) / RATE_HZ


def _muscle_noise(make: Signals) -> Doubles:
    return make.noise(make.rng.uniform(8, 18), 45, make.count)


def _muscle(make: Signals) -> Doubles:
    forehead = make.field((0, 1), 0.6) * make.rng.random()
    where = 0.4 * make.each() ** 2 + make.temples() * make.each() + forehead
    return _muscle_noise(make) * where * make.waxing(0.5) * log_uniform(make.rng, 6, 70)


def _chewing(make: Signals) -> Doubles:
    rng, temples = make.rng, make.temples()
    jaw = np.sin(make.phase(rng.uniform(0.8, 2.2), rng.uniform(0, 0.15)))
    bites = _muscle_noise(make) * np.maximum(0, jaw) ** rng.uniform(0.3, 4)
    tongue = temples * rng.standard_normal((make.count, 1)) + make.field((0, 1), 1) * rng.normal()
    both = bites * (0.1 + 0.4 * make.each() ** 2 + temples) + rng.random() ** 2 * jaw * tongue
    return np.asarray(both * log_uniform(rng, 15, 130))


def _movement(make: Signals) -> Doubles:
    swings = make.noise(0.2, log_uniform(make.rng, 1, 5), make.count)
    return swings * make.waxing(0.7, 1.5) * make.each() ** 2 * log_uniform(make.rng, 20, 150)


def _blinks(make: Signals) -> Doubles:
    rng = make.rng
    hz = log_uniform(rng, 0.8, 4.5)
    sizes = rng.uniform(pick(rng, [0.4, 0.8, 1]), 1, make.samples)
    starts, hurry = make.beats(hz, pick(rng, [0, 0.05, 0.3])) * sizes, max(1, hz / 2)
    if rng.random() < 0.6:  # The lid closes faster than it opens.
        since, sharpness = _SECOND_S * hurry / rng.uniform(0.06, 0.2), log_uniform(rng, 2, 20)
        lid = (since * np.exp(1 - since)) ** sharpness
    else:
        lid = np.hanning(int(rng.uniform(0.15, 0.45) * RATE_HZ / hurry)) ** rng.uniform(0.7, 3)
    width = rng.uniform(0.35, 0.75)
    eyes = make.field((0.3, 1), width) * rng.uniform(0.8, 1.2) + make.field((-0.3, 1), width)
    eyes *= np.exp(rng.normal(0, 0.2, eyes.shape)) * log_uniform(rng, 40, 400) / max(1, eyes.max())
    return eyes * np.convolve(starts, lid)[: make.samples]


def _glances(make: Signals) -> Doubles:
    rng = make.rng
    gaze = np.tanh(rng.uniform(1, 6) * np.sin(make.phase(log_uniform(rng, 0.3, 2), 0.3)))
    sides = make.field((0.8, 0.7), 0.5) - make.field((-0.8, 0.7), 0.5)
    return np.asarray(gaze * sides * log_uniform(rng, 20, 100))


def _steady_wave(make: Signals) -> Doubles:
    hz = log_uniform(make.rng, *pick(make.rng, [(1, 16), (2, 9)]))
    wave = make.wave(make.phase(hz, pick(make.rng, [0, 0, 0.01, 0.04])), hz)
    return wave * make.waxing(pick(make.rng, [0, 0, 0.05, 0.2]))


def _local_rhythm(make: Signals) -> Doubles:
    """A tremor, a pulse or a pump, on one to three electrodes."""
    rng, count = make.rng, min(make.count, pick(make.rng, [1, 2, 2, 3, 3]))
    near = np.argsort(distances(make.places, make.places)[rng.integers(make.count)])
    where = np.zeros((make.count, 1))
    signs = rng.choice([-1, 1], (count, 1)) if rng.random() < 0.3 else 1
    at = (rng.permutation(make.count) if rng.random() < 0.4 else near)[:count]
    where[at] = rng.uniform(pick(rng, [0.3, 0.3, 0.9]), 1, (count, 1)) * signs
    return where * _steady_wave(make) * log_uniform(rng, 15, 200)


def _machine(make: Signals) -> Doubles:
    where = make.rng.standard_normal((make.count, 1))
    return where * _steady_wave(make) * log_uniform(make.rng, 4, 50)


def _poor_contact(make: Signals) -> Doubles:
    """Restless signal on single electrodes. It can look like a seizure, but has no field."""
    rng, signal = make.rng, np.zeros((make.count, make.samples))
    for electrode in rng.permutation(make.count)[: pick(rng, [1, 1, 1, 2, 3])]:
        hz, kind = log_uniform(rng, 1.5, 12), rng.random()
        if kind < 0.5:
            own = make.wave(make.phase(hz, rng.uniform(0.05, 0.3)), hz)
        elif kind < 0.75:
            own = make.noise(hz / 2, hz * rng.uniform(1, 4))
        else:
            own = np.tanh(rng.uniform(1, 8) * make.noise(0.3, hz))
        own = own * make.waxing(rng.uniform(0.1, 0.8)) + make.noise(0.1, 1) * rng.uniform(0, 1.5)
        signal[electrode] = own[0] * log_uniform(rng, 15, 400)
    return signal


def _handling(make: Signals) -> Doubles:
    """The huge swings of a cap that is pulled or put on."""
    rng, count = make.rng, int(make.rng.integers(1, 6))
    swings = make.noise(0.1, log_uniform(rng, 1, 10), count) * make.waxing(1, 1.5)
    swings = np.tanh(swings * log_uniform(rng, 0.3, 5)) if rng.random() < 0.6 else swings / 2
    reached = rng.random((make.count, count)) < rng.uniform(0.1, 0.7)
    where = rng.standard_normal(reached.shape) * reached
    return np.asarray(where @ swings * log_uniform(rng, 150, 2500))


def _pops(make: Signals) -> Doubles:
    rng, where = make.rng, np.zeros((make.count, 1))
    where[rng.integers(make.count)] = log_uniform(rng, 50, 400)
    starts = rng.random(make.samples) < log_uniform(rng, 0.3, 3) / RATE_HZ
    decay = np.exp(-_SECOND_S / log_uniform(rng, 0.03, 0.4))
    return where * np.convolve(starts * rng.uniform(0.4, 1, make.samples), decay)[: make.samples]


def _heart(make: Signals) -> Doubles:
    beat = np.r_[-0.1, 0.4, 1, 0.3, -0.4, -0.1, np.zeros(15), 0.2 * np.hanning(16)]
    train = np.convolve(make.beats(make.rng.uniform(0.9, 2.5), 0.03), beat)[: make.samples]
    axis = make.places @ make.rng.standard_normal((2, 1))
    return np.asarray(axis * train * log_uniform(make.rng, 15, 80))


def _alpha(make: Signals) -> Doubles:
    """The rhythm of closed eyes at the back of the head, or of resting hands over the middle."""
    rng, hz = make.rng, make.rng.uniform(7, 12)
    centre, width = ((0.35, -0.85), 0.8) if rng.random() < 0.8 else ((0.5, 0), 0.45)
    sides = np.hstack([make.field((side * centre[0], centre[1]), width) for side in (-1, 1)])
    band = hz - rng.uniform(0.3, 1), hz + rng.uniform(0.3, 1)
    waves = make.noise(*band) + make.noise(*band, 2) * rng.uniform(0.3, 1)
    return np.asarray(sides * rng.uniform(0.6, 1, 2) @ waves * log_uniform(rng, 8, 45))


def sleep(make: Signals) -> Doubles:
    """Slow waves, spindles and K-complexes, or the bursts of theta of drowsiness and dreaming."""
    rng = make.rng
    vertex = make.field((rng.normal(0, 0.1), rng.uniform(-0.1, 0.5)), rng.uniform(0.5, 1.1))
    if rng.random() < 0.3:
        low_hz = rng.uniform(2, 5)
        theta = make.noise(low_hz, low_hz * rng.uniform(1.4, 2.2), 3)
        theta *= np.maximum(0, make.noise(0.05, 0.3)) * log_uniform(rng, 10, 50)
        return np.asarray(vertex * (1 + make.smooth_fields(3, 1.5) / 2) @ theta / 2)
    turn = np.linspace(0, 1, int(log_uniform(rng, 0.3, 1.5) * RATE_HZ))
    starts = rng.random(make.samples) < log_uniform(rng, 0.03, 0.5) / RATE_HZ
    complexes = np.convolve(starts, np.sin(2 * np.pi * turn**0.7))[: make.samples]
    waves = make.noise(0.4, log_uniform(rng, 1.3, 3), 5) * log_uniform(rng, 8, 35)
    bursts = np.maximum(0, make.noise(0.1, 0.5)) * log_uniform(rng, 3, 14)
    spread = make.smooth_fields(7, 1.5) @ np.vstack([waves, make.noise(11.5, 14.5, 2) * bursts])
    return np.asarray(spread + vertex * complexes * log_uniform(rng, 30, 250))


# Each with its share. Rhythmic kinds get most, since they are the ones taken for seizures.
_KINDS: dict[Callable[[Signals], Doubles], float] = {
    _local_rhythm: 5.0,
    _blinks: 3.5,
    _poor_contact: 2.5,
    sleep: 2.5,
    _alpha: 1.5,
    _movement: 1.2,
    _chewing: 1.2,
    _handling: 1.0,
    _muscle: 0.7,
    _machine: 0.6,
    _pops: 0.4,
    _glances: 0.4,
    _heart: 0.3,
}


def any_artefact(make: Signals, over_seizure: bool) -> Doubles:
    """Over a seizure it is smaller, so that the label stays true to what can be seen."""
    kinds = [kind for kind in _KINDS if not (over_seizure and kind is _handling)]
    return pick(make.rng, kinds, [_KINDS[kind] for kind in kinds])(make) * (1 - over_seizure / 2)

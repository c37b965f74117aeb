"""A recording as potentials on the scalp, from which any montage can be derived.

Electrodes that a recording lacks are interpolated from those that it has. A figure that rests on
such a montage is an estimate for a real headset, and must say so.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from detector.arrays import Doubles, Floats
from detector.sources.derivations import DOUBLE_BANANA
from detector.sources.electrodes import split_label
from detector.sources.pairing import own_channels
from detector.sources.positions import position

Names = tuple[str, ...]

# The montages that a model's card gives figures and thresholds for, largest first.
LIMITED_MONTAGES: dict[str, Names] = {
    name: own_channels(labels.split())
    for name, labels in {
        "a 14-electrode headset": "AF3 AF4 F3 F4 F7 F8 FC5 FC6 O1 O2 P7 P8 T7 T8",
        "an 8-electrode cap": "FP1 FP2 C3 C4 P7 P8 O1 O2",
        "a 4-electrode headband": "TP9 AF7 AF8 TP10",
        "two central pairs": "C3-P3 C4-P4",
        "one channel": "C3-A2",
        "one forehead channel": "FP1-F7",
    }.items()
}
# Added to the kernel, so that a potential common to all electrodes is carried over as it is.
_COMMON = 5.0


@lru_cache(maxsize=4096)
def incidence(channels: Names) -> tuple[Names, Floats]:
    """Give the electrodes and references of some channels, and the weights that make each."""
    pairs = [split_label(channel) for channel in channels]
    electrodes = tuple(dict.fromkeys(name for pair in pairs for name in pair))
    weights = [[(name == plus) - (name == minus) for name in electrodes] for plus, minus in pairs]
    return electrodes, np.array(weights, np.float32)


TEN_TWENTY = incidence(DOUBLE_BANANA)[0]


def places(electrodes: Sequence[str]) -> Doubles:
    """Give ``(electrodes, 2)``. A reference with no place of its own counts as the left ear."""
    return np.array([position(name) or position("A1") for name in electrodes])


def distances(first: Doubles, second: Doubles) -> Doubles:
    return np.asarray(np.linalg.norm(first[:, None] - second, axis=-1))


@lru_cache(maxsize=4096)
def to_electrodes(labels: Names, electrodes: Names) -> Floats:
    """Give the weights, ``(electrodes, labels)``, that estimate their potentials from a source.

    Pairs tell differences only, so each chain of them is taken to have a mean of zero.
    """
    on_scalp = [row for row, label in enumerate(labels) if position(split_label(label)[0])]
    nodes, weights = incidence(tuple(labels[row] for row in on_scalp))
    known = [at for at, name in enumerate(nodes) if position(name)]
    potentials = np.zeros((len(known), len(labels)))
    potentials[:, on_scalp] = np.linalg.pinv(weights.astype(float))[known]
    potentials -= potentials.mean(axis=0)
    given = places([nodes[at] for at in known])
    kernel = np.exp(-distances(given, given)) + _COMMON + 1e-6 * np.eye(len(given))
    reach = np.exp(-distances(places(electrodes), given)) + _COMMON
    return np.asarray(reach @ np.linalg.solve(kernel, potentials), np.float32)


def to_channels(labels: Names, channels: Names) -> Floats:
    """Give the weights, ``(channels, labels)``, that estimate any pairs from a source."""
    electrodes, weights = incidence(channels)
    return weights @ to_electrodes(labels, electrodes)

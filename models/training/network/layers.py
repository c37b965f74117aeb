"""The network, written once: `Operations` run it in JAX for training, or write it as ONNX.

Every channel goes through the same weights. Each step adds to the channel's inner features:

1. its own row: the stack of features, their change from both backgrounds, and its place;
2. what its neighbours, its mirror image and the whole head show in that epoch;
3. its own last 30 s, by dilated causal convolutions;
4. the other channels again.

The score is the mean of the channels' odds, so one channel can carry it and none is needed.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator

from detector.arrays import Floats

# An array of the framework in use. Unless it says otherwise, ``(epochs, channels, values)``.
Tensor = Any
DILATIONS = 1, 2, 4
PLACES = 5
# The last value of a place is its side. The network is blind to that: seizures favour neither.
_SIDELESS = np.eye(PLACES, PLACES - 1, dtype=np.float32)


class Operations(Protocol):
    def relu(self, x: Tensor) -> Tensor: ...
    def sqrt(self, x: Tensor) -> Tensor: ...
    def join(self, *parts: Tensor) -> Tensor:
        """Concatenate along the last axis."""

    def across(self, x: Tensor) -> Tensor:
        """Swap the last two axes."""

    def earlier(self, x: Tensor, epochs: int) -> tuple[Tensor, Tensor]:
        """Give ``x`` as it was so many epochs before, and twice as many."""

    def dropout(self, x: Tensor) -> Tensor: ...


def random_weights(inputs: int, width: int, rng: Generator) -> dict[str, Floats]:
    shapes = {
        "row": (inputs, width, 0.7),
        "place": (PLACES - 1, width, 0.1),
        **{f"near_{n}": (3 * width, width, 0.5) for n in range(2)},
        **{f"head_{n}": (2 * width + 1, width, 0.3) for n in range(2)},
        **{f"past_{epochs}": (3 * width, width, 0.5) for epochs in DILATIONS},
        "logit": (width, 1, 0.3),
    }
    weights = {}
    for name, (rows, columns, gain) in shapes.items():
        weights[name] = rng.standard_normal((rows, columns), np.float32) * gain * (2 / rows) ** 0.5
        weights[f"{name}_bias"] = np.zeros(columns, np.float32)
    return weights


def blanked(weights: Mapping[str, Tensor], without: Collection[str]) -> dict[str, Tensor]:
    """Cut off what a channel is told of its ``"neighbours"`` or of its ``"past"``."""
    cut = {kind for part, kind in (("neighbours", "near"), ("past", "past")) if part in without}
    return {
        name: value * np.eye(*value.shape, dtype=np.float32).sum(axis=1, keepdims=True)
        if name[:4] in cut and value.ndim == 2
        else value
        for name, value in weights.items()
    }


def run_network(
    ops: Operations,
    weights: Mapping[str, Tensor],
    inputs: Tensor,
    usable: Tensor,
    places: Tensor,
    links: Sequence[Tensor],
) -> tuple[Tensor, Tensor, Tensor]:
    """Give each channel's logit and inner features, and the count of usable channels, at least 1.

    ``usable`` has one value for each channel, 0 or 1. ``places`` and ``links`` have no epoch axis.
    """
    near, twin = links
    picks = ops.across(usable)
    count = ops.relu(picks @ usable - 1) + 1
    neighbours = near @ usable + 0.1

    def layer(name: str, x: Tensor) -> Tensor:
        return x @ weights[name] + weights[f"{name}_bias"]

    def add_other_channels(inner: Tensor, n: int) -> Tensor:
        mean, power = picks @ inner / count, picks @ (inner * inner) / count
        head = layer(f"head_{n}", ops.join(mean, ops.sqrt(power + 1e-3), 1 / ops.sqrt(count)))
        around = layer(f"near_{n}", ops.join(inner, near @ inner / neighbours, twin @ inner))
        return (inner + ops.relu(around + head)) * usable

    inner = (
        ops.dropout(ops.relu(layer("row", inputs) + layer("place", places @ _SIDELESS))) * usable
    )
    inner = add_other_channels(inner, 0)
    for epochs in DILATIONS:
        past = layer(f"past_{epochs}", ops.join(inner, *ops.earlier(inner, epochs)))
        inner = (inner + ops.relu(past)) * usable
    inner = add_other_channels(inner, 1)
    # Seizures are rare, so training starts from low odds.
    return layer("logit", ops.dropout(inner)) - 2, inner, count

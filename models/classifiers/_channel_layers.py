"""One member of the channel network: its forward pass, its gradients, and its training."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import expit

from detector.arrays import Flags, Ints

# Training runs in 32 bits for speed, and prediction in 64.
Array = NDArray[Any]

_BATCH = 128
_PEAK_RATE = 4e-3
_WEIGHT_DECAY = 0.05
_DROPOUT = 0.2
_MOST_CHANNELS_LOST = 0.3
# Added to a lost channel's logit, which takes it out of the pool.
LOST_LOGIT = -1e4


class Layers(NamedTuple):
    """``place`` is a bias for each channel; ``shared`` weighs the mean over channels."""

    first: Array
    place: Array
    second: Array
    shared: Array
    second_bias: Array
    out: Array
    out_bias: Array


class Pass(NamedTuple):
    """``logit`` is the log of the channels' mean odds, and ``share`` each channel's part in it."""

    logit: Array
    share: Array
    hidden: Array
    mean: Array
    top: Array


def _times(values: Array, weights: Array) -> Array:
    """A matrix product over the last axis, as one call to BLAS."""
    return np.reshape(_flat(values) @ weights, (*values.shape[:-1], -1))


def _flat(values: Array) -> Array:
    return values.reshape(-1, values.shape[-1])


def forward(layers: Layers, inputs: Array, usable: Array, keep: Array | float = 1.0) -> Pass:
    """Run ``(rows, channels, inputs)``; ``usable`` is ``(rows, channels)`` of 0 and 1."""
    count = np.maximum(usable.sum(axis=1, keepdims=True), 1)
    hidden = np.maximum(_times(inputs, layers.first) + layers.place, 0) * keep
    mean = np.einsum("rc,rch->rh", usable / count, hidden)
    context = mean @ layers.shared + layers.second_bias
    top = np.maximum(_times(hidden, layers.second) + context[:, None], 0)
    logits = _times(top, layers.out)[..., 0] + layers.out_bias + LOST_LOGIT * (1 - usable)
    peak = logits.max(axis=1, keepdims=True)
    odds = np.exp(np.maximum(logits - peak, -40)) * usable
    total = np.maximum(odds.sum(axis=1, keepdims=True), 1)
    return Pass((peak + np.log(total / count))[:, 0], odds / total, hidden, mean, top)


def gradients(layers: Layers, inputs: Array, usable: Array, keep: Array, truth: Flags) -> Layers:
    """Differentiate the mean log loss."""
    done = forward(layers, inputs, usable, keep)
    d_logits = ((expit(done.logit) - truth) / len(truth))[:, None] * done.share
    d_logits[np.abs(d_logits) < 1e-12] = 0  # Denormal numbers are very slow.
    d_top = d_logits[..., None] * layers.out[:, 0] * (done.top > 0)
    d_context = d_top.sum(axis=1)
    portion = usable / np.maximum(usable.sum(axis=1, keepdims=True), 1)
    d_hidden = _times(d_top, layers.second.T)
    d_hidden += portion[..., None] * (d_context @ layers.shared.T)[:, None]
    d_hidden *= keep * (done.hidden > 0)
    return Layers(
        first=_flat(inputs).T @ _flat(d_hidden),
        place=d_hidden.sum(axis=0),
        second=_flat(done.hidden).T @ _flat(d_top),
        shared=done.mean.T @ d_context,
        second_bias=d_context.sum(axis=0),
        out=_flat(done.top).T @ d_logits.reshape(-1, 1),
        out_bias=d_logits.sum().reshape(1),
    )


def random_layers(inputs: int, channels: int, hidden: int, rng: Generator) -> Layers:
    def drawn(rows: int, columns: int) -> Array:
        return np.asarray(rng.uniform(-1, 1, (rows, columns)) / np.sqrt(rows), np.float32)

    return Layers(
        first=drawn(inputs, hidden),
        place=np.zeros((channels, hidden), np.float32),
        second=drawn(hidden, hidden),
        shared=drawn(hidden, hidden),
        second_bias=np.zeros(hidden, np.float32),
        out=drawn(hidden, 1),
        out_bias=np.zeros(1, np.float32),
    )


def train_layers(
    layers: Layers,
    batch_of: Callable[[Ints, Flags], tuple[Array, Array]],
    truth: Flags,
    mirror: Ints,
    steps: int,
    rng: Generator,
) -> None:
    """Fit in place by AdamW, losing random channels and hidden units on the way.

    ``batch_of`` takes row numbers and the channels to keep, and gives inputs and ``usable``.
    """
    channels, hidden = layers.place.shape
    means = [np.zeros_like(weights) for weights in layers]
    squares = [np.zeros_like(weights) for weights in layers]
    for step in range(1, steps + 1):
        rows = rng.integers(len(truth), size=_BATCH)
        kept = rng.random((_BATCH, channels)) > _MOST_CHANNELS_LOST * rng.random((_BATCH, 1)) ** 2
        keep = (rng.random((_BATCH, 1, hidden)) > _DROPOUT) / np.float32(1 - _DROPOUT)
        found = gradients(layers, *batch_of(rows, kept), keep.astype(np.float32), truth[rows])
        # Left and right learn one bias, because seizures favour neither side.
        found = found._replace(place=found.place + found.place[mirror])

        done = step / steps
        rate = float(_PEAK_RATE * min(10 * done, (1 + np.cos(np.pi * (done - 0.1) / 0.9)) / 2))
        for weights, slope, mean, square in zip(layers, found, means, squares, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.001 * (slope**2 - square)
            stride = mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.999**step)) + 1e-8)
            weights -= rate * (stride + _WEIGHT_DECAY * weights)

"""Fit the network with JAX, which only this module needs."""

import os
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import onnx
from numpy.random import Generator

from detector.arrays import Flags, Floats, Ints
from detector.engine.geometry import geometry
from models.training.network.export import network_graph
from models.training.network.inputs import Inputs
from models.training.network.layers import PLACES, Tensor, blanked, random_weights, run_network
from models.training.network.pool import Pool
from models.training.network.scenes import Kind
from models.training.plan import Plan

# One thread a fit: the fits run side by side, and give the same sums on any number of cores.
# Fused, each layer's gradient would compute those of all later layers again.
os.environ.setdefault("JAX_PLATFORMS", "cpu")
os.environ.setdefault(
    "XLA_FLAGS",
    "--xla_cpu_prefer_vector_width=512 --xla_cpu_multi_thread_eigen=false "
    "--xla_disable_hlo_passes=fusion intra_op_parallelism_threads=1",
)

import jax
import jax.numpy as jnp
import optax

_BATCH = 8
_PEAK_RATE = 4e-3
_WEIGHT_DECAY = 0.05
_DROPOUT = 0.1
# The weight of scenes with few channels, where a seizure is often out of sight.
_FEW_WEIGHT = 0.5
_FEWEST_STEPS = 150
# A background scene is drawn again by the root of its last loss over this, within these limits.
_USUAL_LOSS, _ODDS_LIMITS = 0.1, (0.1, 3.0)


class Batch(NamedTuple):
    """Each field's first axis is the scene. ``kept`` has the masks for dropout."""

    inputs: Floats
    usable: Floats
    places: Floats
    links: Floats
    kept: Floats
    seizure: Floats
    weight: Floats


class Arrays:
    """`Operations` on one scene in JAX. Dropout takes its masks from ``kept``, in turn."""

    def __init__(self, kept: Sequence[Tensor] = (1, 1)) -> None:
        self._kept = iter(kept)

    def relu(self, x: Tensor) -> Tensor:
        return jax.nn.relu(x)

    def sqrt(self, x: Tensor) -> Tensor:
        return jnp.sqrt(x)

    def join(self, *parts: Tensor) -> Tensor:
        return jnp.concatenate(parts, axis=-1)

    def across(self, x: Tensor) -> Tensor:
        return x.swapaxes(-1, -2)

    def earlier(self, x: Tensor, epochs: int) -> tuple[Tensor, Tensor]:
        line = jnp.pad(x, ((2 * epochs, 0), (0, 0), (0, 0)))
        return line[epochs:-epochs], line[: -2 * epochs]

    def dropout(self, x: Tensor) -> Tensor:
        return x * next(self._kept)


def scene_logits(ops: Arrays, weights: Any, *scene: Tensor) -> Tensor:
    """Give each epoch's log of the channels' mean odds. ``scene`` is as for `run_network`."""
    logits, _, count = run_network(ops, weights, *scene)
    pooled = jax.nn.logsumexp(logits + (scene[1] - 1) * 1e3, axis=1, keepdims=True)
    return (pooled - jnp.log(count))[:, 0, 0]


def _loss(weights: Any, scene: Batch) -> Tensor:
    given = scene.inputs, scene.usable, scene.places, scene.links
    logits = scene_logits(Arrays(list(scene.kept)), weights, *given)
    return (optax.sigmoid_binary_cross_entropy(logits, scene.seizure) * scene.weight).mean()


@cache
def _trainer(steps: int, without: frozenset[str]) -> tuple[Any, Any]:
    """Give the optimiser, and a compiled step that also keeps a running mean of the weights."""
    rate = optax.warmup_cosine_decay_schedule(0, _PEAK_RATE, steps // 12, steps, _PEAK_RATE / 50)
    adam = optax.adamw(rate, b2=0.98, weight_decay=_WEIGHT_DECAY)
    optimiser = optax.chain(optax.clip_by_global_norm(1.0), adam)

    def gradient(weights: Any, batches: Sequence[Batch]) -> tuple[Any, list[Tensor]]:
        def add(total: Any, scene: Batch) -> tuple[Any, Tensor]:
            loss, own = jax.value_and_grad(_loss)(weights, scene)
            return optax.tree.add_scale(total, 1 / _BATCH, own), loss

        # Scene by scene, the sums stay in the processor's cache, which a whole batch outgrows.
        total, losses = optax.tree.zeros_like(weights), []
        for batch in batches:
            total, loss = jax.lax.scan(add, total, batch)
            losses.append(loss)
        return total, losses

    def step(weights: Any, mean: Any, state: Any, batches: Sequence[Batch]) -> tuple[Any, ...]:
        total, losses = gradient(weights, batches)
        updates, state = optimiser.update(total, state, weights)
        weights = blanked(optax.apply_updates(weights, updates), without)
        return weights, optax.incremental_update(weights, mean, 8 / steps), state, losses

    return optimiser, jax.jit(step)


class _Dealer:
    """Deals batches from one pool's allowed scenes, with seizures at their share in every batch.

    Most background is soon learnt, so the scenes that still look like seizures are dealt oftener.
    """

    def __init__(self, pool: Pool, allowed: Flags, plan: Plan, weight: float) -> None:
        self._pool, self._settings, self._weight = pool, plan.network, weight
        wanted = [not facts.tags & plan.network.without for facts in pool.facts]
        chosen = np.flatnonzero(pool.allowed(allowed) & wanted)
        ictal = [pool.facts[at].kind in (Kind.SEIZURE, Kind.SIMULATED) for at in chosen]
        self.scenes: Ints = chosen[np.argsort(ictal, kind="stable")]
        self._odds = np.ones(len(ictal) - sum(ictal))
        self._dealt: Ints = np.zeros(0, int)

    def rows(self, count: int, rng: Generator) -> tuple[Ints, Floats]:
        odds = np.ones(len(self.scenes))
        odds[: len(self._odds)] = self._odds * len(self._odds) / (self._odds.sum() or 1)
        running = np.cumsum(odds)
        places = (np.arange(count) + rng.random(count)) / count * running[-1]
        self._dealt = np.searchsorted(running, places)
        drawn = self.scenes[self._dealt]
        return drawn, self._pool.rows[drawn].astype(np.float32)

    def note(self, losses: Floats) -> None:
        """Take the losses of the scenes that were dealt last."""
        if "mining" not in self._settings.without:
            quiet = self._dealt < len(self._odds)
            odds = np.sqrt(losses[quiet] / self._weight / _USUAL_LOSS)
            self._odds[self._dealt[quiet]] = np.clip(odds, *_ODDS_LIMITS)

    def batch(self, inputs: Inputs, rng: Generator) -> Batch:
        drawn, rows = self.rows(_BATCH, rng)
        facts, channels = [self._pool.facts[at] for at in drawn], rows.shape[2]
        inputs.vary(rows, rng)
        # The first channel always stays, so that a scene keeps one.
        left = rng.random((_BATCH, 1, channels, 1)) > 0.4 * rng.random((_BATCH, 1, 1, 1)) ** 3
        left[:, :, 0] = True
        places = np.zeros((_BATCH, channels, PLACES), np.float32)
        links = np.zeros((_BATCH, 2, channels, channels), np.float32)
        for at, one in enumerate(facts):
            own, count = geometry(one.channels), len(one.channels)
            places[at, :count], links[at, :, :count, :count] = own.places, own.links

        def kept(*shape: int) -> Floats:
            return np.asarray((rng.random((_BATCH, *shape)) > _DROPOUT) / (1 - _DROPOUT), "f4")

        return Batch(
            inputs(rows) * kept(1, 1, inputs.count),
            rows[..., -1:] * left,
            places,
            links,
            kept(2, self._settings.width),
            np.array([one.seizure for one in facts], np.float32),
            np.array([one.weight * self._weight for one in facts], np.float32),
        )


def fit_network(pools: Sequence[Pool], allowed: Flags, plan: Plan) -> onnx.ModelProto:
    """Fit to the scenes that were made of the ``allowed`` records alone."""
    rng, settings = np.random.default_rng(plan.seed), plan.network
    weighted = zip(pools, (1, _FEW_WEIGHT), strict=True)
    dealers = [d for pool, w in weighted if len((d := _Dealer(pool, allowed, plan, w)).scenes)]
    sample = dealers[0].rows(128, rng)[1]
    inputs = Inputs(plan.recipe, sample[sample[..., -1] > 0], settings.without)
    steps = max(_FEWEST_STEPS, round(settings.passes * len(pools[0].facts) / _BATCH))
    optimiser, step = _trainer(steps, settings.without)
    weights = mean = blanked(random_weights(inputs.count, settings.width, rng), settings.without)
    state = optimiser.init(weights)
    for _ in range(steps):
        batches = [dealer.batch(inputs, rng) for dealer in dealers]
        weights, mean, state, losses = step(weights, mean, state, batches)
        for dealer, own in zip(dealers, losses, strict=True):
            dealer.note(np.asarray(own))
    fitted = {name: np.array(value) for name, value in mean.items()}
    fitted["row"], fitted["row_bias"] = inputs.fold_into(fitted["row"], fitted["row_bias"])
    return network_graph(fitted)

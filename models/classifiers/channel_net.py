"""Small networks that give each channel a score, and average the channels' odds into one.

All channels share the same weights. A channel's inputs are:

- its features, averaged over the stack of epochs;
- how each epoch differs from that average;
- how far its power has risen above its own background;
- how it differs from the matching channel on the other side of the head.

A fall below the background is left out. Many training clips start inside a seizure, so their
background is the seizure itself, and a fall would wrongly be learnt as the sign of normal EEG.
"""

import re
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import onnx
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets, type_of_target
from sklearn.utils.validation import check_is_fitted, validate_data

from detector.arrays import Doubles, Flags, Floats, Ints
from detector.model.recipe import Recipe, feature_count, level_indexes
from models.classifiers._channel_graph import channel_graph
from models.classifiers._channel_layers import forward, random_layers, train_layers

MAX_ROWS = 400_000
_BLOCK = 1024


class ChannelNet(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """For rows in ``recipe``'s per-channel layout. With no recipe, a row is one channel."""

    def __init__(
        self,
        recipe: Recipe | None = None,
        members: int = 4,
        hidden: int = 48,
        steps: int = 1200,
        random_state: int = 0,
    ) -> None:
        self.recipe = recipe
        self.members = members
        self.hidden = hidden
        self.steps = steps
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: Any, y: Any) -> Self:
        X, y = validate_data(self, X, y, dtype=np.float32)
        check_classification_targets(y)
        if type_of_target(y) != "binary":
            raise ValueError("Only binary classification is supported.")
        self.classes_, truth = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("y has one class only, and two are needed.")
        self.view_ = View(self.recipe, X.shape[1])
        rng = np.random.default_rng(self.random_state)
        inputs, usable = self.view_.inputs(X[rng.integers(len(X), size=2048)])
        seen = inputs[usable > 0]
        centre, scale = seen.mean(axis=0), 1 / (seen.std(axis=0) + 1e-3)

        def batch_of(rows: Ints, kept: Flags) -> tuple[Floats, Floats]:
            inputs, usable = self.view_.inputs(X[rows], kept)
            inputs -= centre
            inputs *= scale
            return inputs, usable

        # Little data needs few steps, and more would only learn it by heart.
        steps = min(self.steps, 50 + len(X) // 20)
        self.layers_ = []
        for _ in range(self.members):
            layers = random_layers(len(centre), len(self.view_.mirror), self.hidden, rng)
            train_layers(layers, batch_of, truth == 1, self.view_.mirror, steps, rng)
            first = layers.first * scale[:, None]
            self.layers_.append(layers._replace(first=first, place=layers.place - centre @ first))
        return self

    def predict_proba(self, X: Any) -> Doubles:
        check_is_fitted(self)
        X = validate_data(self, X, dtype=np.float32, reset=False)
        logits = []
        for at in range(0, len(X), _BLOCK):
            inputs, usable = self.view_.inputs(X[at : at + _BLOCK])
            wide = inputs.astype(np.float64)
            logits.append(np.mean([forward(m, wide, usable).logit for m in self.layers_], axis=0))
        chance = expit(np.concatenate(logits))
        return np.stack([1 - chance, chance], axis=1)

    def predict(self, X: Any) -> Any:
        chosen = self.predict_proba(X).argmax(axis=1)
        return self.classes_[chosen]

    def to_onnx(self) -> onnx.ModelProto:
        view = self.view_
        return channel_graph(
            self.layers_, view.mix, view.rises, view.width, view.mirror, view.flagged
        )


class View:
    """Turns rows into each channel's inputs, all but two steps of it by one matrix, ``mix``.

    The columns of ``mix`` are the stack's mean (``width`` of them), the epochs' differences
    from it, and last the ``rises`` differences from the background.
    """

    def __init__(self, recipe: Recipe | None, values: int) -> None:
        self.flagged = recipe is not None
        self.mirror = _mirror(recipe.channels if recipe else [""])
        self.width = feature_count(recipe) if recipe else values
        stack, background = (recipe.stack, recipe.background) if recipe else (1, False)
        layers = np.split(np.eye((stack + background) * self.width), stack + background, axis=1)
        mean = np.mean(layers[:stack], axis=0)
        columns = [mean, *(layer - mean for layer in layers[: stack - 1])]
        levels = level_indexes(recipe) if recipe and background else []
        self.rises = len(levels)
        self.mix = np.hstack([*columns, (mean - layers[-1])[:, levels]]).astype(np.float32)

    def inputs(self, rows: Floats, kept: Flags | bool = True) -> tuple[Floats, Floats]:
        """Give ``(rows, channels, inputs)``, and 1 for each channel that is usable and kept."""
        values = rows.reshape(len(rows) * len(self.mirror), -1)
        flags = values[:, -1] if self.flagged else np.ones(len(values), np.float32)
        usable = flags.reshape(len(rows), -1) * kept
        mixed = (values[:, : len(self.mix)] @ self.mix).reshape(*usable.shape, -1)
        rises = mixed[..., mixed.shape[-1] - self.rises :]
        np.maximum(rises, 0, out=rises)
        mean = mixed[..., : self.width]
        sides = (mean - mean[:, self.mirror]) * usable[:, self.mirror, None]
        return np.concatenate([mixed, sides], axis=-1), usable


def _mirror(channels: Sequence[str]) -> Ints:
    """Give each channel's twin on the other side of the head, or itself. Odd numbers are left."""

    def across(number: re.Match[str]) -> str:
        return str(int(number[0]) + (1 if int(number[0]) % 2 else -1))

    twins = [re.sub(r"\d+", across, name) for name in channels]
    return np.array([channels.index(t) if t in channels else at for at, t in enumerate(twins)])


def build(recipe: Recipe, seed: int) -> ChannelNet:
    return ChannelNet(recipe if recipe.layout == "per_channel" else None, random_state=seed)

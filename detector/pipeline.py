"""Samples in, model rows out: the one path of training, files and live streams."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from detector.arrays import Doubles, Flags, Floats
from detector.background import Background
from detector.errors import InputError
from detector.features import family
from detector.layout import arrange
from detector.montage import Montage, match_montage
from detector.quality import FLAT_UV, FaultCodes, find_faults, make_finite
from detector.recipe import Recipe
from detector.resample import Resampler
from detector.ring import EpochRing

MIN_RATE_HZ = 64
MAX_RATE_HZ = 32768


@dataclass(frozen=True, slots=True)
class Rows:
    """Consecutive epochs; the first axis of every field is the epoch.

    ``values`` is the model's input, and means nothing where ``ready`` is false. ``sound`` marks
    the channels that are usable throughout the stack, and ``enough`` the epochs that by
    themselves have enough of them. ``activity`` is each channel's line length.
    """

    end_s: Doubles
    values: Floats
    ready: Flags
    enough: Flags
    sound: Flags
    faults: FaultCodes
    activity: Floats


def epoch_features(recipe: Recipe, epochs: Floats) -> Floats:
    """Compute the recipe's families on ``(..., samples)``, side by side."""
    return np.concatenate([family(name)(epochs, recipe.rate_hz) for name in recipe.families], -1)


def row_length(recipe: Recipe) -> int:
    shape = (1, recipe.stack + recipe.background, len(recipe.channels))
    stacks = epoch_features(recipe, np.zeros((*shape, _epoch_samples(recipe)), np.float32))
    return arrange(recipe.layout, stacks, np.ones(shape[::2], bool)).shape[1]


def _epoch_samples(recipe: Recipe) -> int:
    return round(recipe.rate_hz * recipe.epoch_s)


class Pipeline:
    """The running state of one recording or stream under one recipe."""

    def __init__(self, recipe: Recipe, labels: Sequence[str], rate_hz: float) -> None:
        if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"a rate of {rate_hz:g} Hz cannot be scored: "
                f"record at {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
            )
        self.montage = _usable_montage(recipe, labels)
        self._recipe, self._rate_hz = recipe, rate_hz
        self._inputs = np.array(self.montage.inputs)
        self._uses = np.abs(self.montage.matrix).T
        self._resample = Resampler(rate_hz, recipe.rate_hz, recipe.epoch_s)
        self._ring = EpochRing(len(self._inputs), rate_hz, recipe.epoch_s, self._resample.history)
        channels = len(recipe.channels)
        features = epoch_features(recipe, np.zeros((1, _epoch_samples(recipe)), np.float32)).size
        self._background = Background(channels, features, recipe.epoch_s)
        self._past = np.zeros((recipe.stack - 1, channels, features), np.float32)
        self._past_sound = np.zeros((recipe.stack - 1, channels), bool)
        self._start_s = 0.0
        self._epochs = 0

    @property
    def time_s(self) -> float:
        return self._start_s + self._ring.samples / self._rate_hz

    def push(self, samples_uv: Floats) -> Iterator[Rows]:
        """Take ``(labels, samples)``, and yield the epochs that they complete."""
        for windows, overruns in self._ring.push(samples_uv[self._inputs]):
            history = self._resample.history
            faults = find_faults(windows[..., history:])
            make_finite(windows, history, faults)
            epochs = self.montage.matrix @ self._resample(windows, overruns)
            yield self._stack(epochs, faults)

    def skip(self, gap_s: float) -> None:
        """Pass over missing signal. The stack starts anew; the background is still the person's."""
        self._start_s = self.time_s + gap_s
        self._epochs = 0
        self._ring.reset()
        self._past_sound[:] = False

    def _stack(self, epochs: Floats, faults: FaultCodes) -> Rows:
        recipe, count = self._recipe, len(epochs)
        activity = np.abs(np.diff(epochs)).sum(axis=-1)
        # A missing pair has no activity, nor has one of two bridged electrodes.
        sound = ((faults != 0) @ self._uses == 0) & (activity > FLAT_UV)
        features = epoch_features(recipe, epochs)

        line = np.concatenate([self._past, features])
        line_sound = np.concatenate([self._past_sound, sound])
        self._past, self._past_sound = line[count:].copy(), line_sound[count:].copy()
        newest_first = [slice(at, at + count) for at in reversed(range(recipe.stack))]
        layers = [line[span] for span in newest_first]
        if recipe.background:
            layers.append(self._background.update(features, sound))
        throughout = np.logical_and.reduce([line_sound[span] for span in newest_first])

        numbers = np.arange(self._epochs + 1, self._epochs + count + 1)
        self._epochs += count
        return Rows(
            end_s=self._start_s + numbers * recipe.epoch_s,
            values=arrange(recipe.layout, np.stack(layers, axis=1), throughout),
            ready=throughout.sum(axis=1) >= recipe.min_channels,
            enough=sound.sum(axis=1) >= recipe.min_channels,
            sound=throughout,
            faults=faults,
            activity=activity,
        )


def _usable_montage(recipe: Recipe, labels: Sequence[str]) -> Montage:
    montage = match_montage(labels, recipe.channels)
    found = int(montage.present.sum())
    if found < recipe.min_channels:
        shown = ", ".join(map(repr, labels[:40])) + (" ..." if len(labels) > 40 else "")
        raise InputError(
            f"too few usable channels: {found} of the {recipe.min_channels} needed. "
            f"Found {shown or 'no labels'}; the model reads {', '.join(recipe.channels)}, "
            "or their electrodes. Name them with --channel-map"
        )
    return montage

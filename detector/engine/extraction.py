"""Samples in, each epoch's features out: the one path of training, files and live streams."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detector.arrays import Doubles, Flags, Floats, Ints
from detector.engine.montage import Montage, match_montage
from detector.engine.quality import FLAT_UV, FaultCodes, find_faults, make_finite
from detector.engine.resample import Resampler
from detector.engine.ring import EpochRing
from detector.errors import InputError
from detector.model.recipe import Recipe, epoch_features
from detector.text import listing

MIN_RATE_HZ = 64
MAX_RATE_HZ = 32768
# This many epochs at a time stay in the processor's cache.
BATCH = 32


class Features(NamedTuple):
    """Epochs in order; the first axis of every field is the epoch.

    ``number`` counts from 1 after the start or a gap. ``values`` is ``(epochs, channels,
    features)``, and ``usable`` marks the channels that carry EEG. ``activity`` is each channel's
    line length, and ``faults`` has a code for each of the montage's inputs.
    """

    end_s: Doubles
    number: Ints
    values: Floats
    usable: Flags
    activity: Floats
    faults: FaultCodes


class Extractor:
    """Cuts one source into epochs, derives the recipe's channels, and computes their features."""

    def __init__(self, recipe: Recipe, labels: Sequence[str], rate_hz: float) -> None:
        if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"a rate of {rate_hz:g} Hz cannot be scored: "
                f"record at {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
            )
        self.montage = _usable_montage(recipe, labels)
        self._recipe, self._rate_hz = recipe, rate_hz
        inputs = self.montage.inputs
        self._inputs = None if len(inputs) == len(labels) else np.array(inputs)
        self.kind = repr((recipe, rate_hz, self.montage.matrix.tolist()))
        self._uses = np.abs(self.montage.matrix).T
        self._resample = Resampler(rate_hz, recipe.rate_hz, recipe.epoch_s)
        self.ring = EpochRing(len(inputs), rate_hz, recipe.epoch_s, self._resample.history)
        self._start_s = 0.0
        self._epochs = 0

    @property
    def time_s(self) -> float:
        return self._start_s + self.ring.samples / self._rate_hz

    def cut(self, samples_uv: Floats) -> Iterator["Cut"]:
        """Take ``(labels, samples)``, and yield the epochs that they complete."""
        if self._inputs is not None:
            samples_uv = samples_uv[self._inputs]
        for windows, overruns in self.ring.push(samples_uv, BATCH):
            numbers = np.arange(1, len(windows) + 1) + self._epochs
            self._epochs += len(windows)
            end_s = self._start_s + numbers * self._recipe.epoch_s
            yield Cut(self, end_s, numbers, windows, overruns)

    def push(self, samples_uv: Floats) -> Iterator[Features]:
        return (cut.features() for cut in self.cut(samples_uv))

    def describe(self, cuts: Sequence["Cut"]) -> list[Features]:
        """Compute the features of cuts from extractors of this ``kind``. It changes no state."""
        windows, history = np.concatenate([cut.windows for cut in cuts]), self._resample.history
        faults = find_faults(windows[..., history:])
        make_finite(windows, history, faults)
        overruns = [overrun for cut in cuts for overrun in cut.overruns]
        epochs = self.montage.matrix @ self._resample(windows, overruns)
        activity = np.abs(np.diff(epochs)).sum(axis=-1)
        # A missing pair has no activity, nor has one of two bridged electrodes.
        usable = ((faults != 0) @ self._uses == 0) & (activity > FLAT_UV)
        fields = epoch_features(self._recipe, epochs), usable, activity, faults

        described, start = [], 0
        for cut in cuts:
            span = slice(start, start := start + len(cut.windows))
            described.append(Features(cut.end_s, cut.number, *(field[span] for field in fields)))  # type: ignore[arg-type]
        return described

    def skip(self, gap_s: float) -> None:
        """Pass over missing signal, and drop the part of an epoch before it."""
        self._start_s = self.time_s + gap_s
        self._epochs = 0
        self.ring.reset()


@dataclass(slots=True)
class Cut:
    """Whole epochs, as the ring gave them. Their features are computed once, when first needed."""

    extractor: Extractor
    end_s: Doubles
    number: Ints
    windows: Floats
    overruns: list[float]
    described: Features | None = None

    def features(self) -> Features:
        if self.described is None:
            (self.described,) = self.extractor.describe([self])
        return self.described


def describe_together(cuts: Iterable[Cut]) -> None:
    """Compute the features of many sources' epochs in shared batches, with the same results.

    For one epoch, most of the cost is in the calls and not in the arithmetic.
    """
    kinds: dict[str, list[Cut]] = {}
    for cut in cuts:
        kinds.setdefault(cut.extractor.kind, []).append(cut)
    for alike in kinds.values():
        for cut, features in zip(alike, alike[0].extractor.describe(alike), strict=True):
            cut.described = features


def _usable_montage(recipe: Recipe, labels: Sequence[str]) -> Montage:
    montage = match_montage(labels, recipe.channels)
    found = int(montage.present.sum())
    if found < recipe.min_channels:
        raise InputError(
            f"too few usable channels: {found} of the {recipe.min_channels} needed. "
            f"Found {listing(labels) or 'no labels'}; the model reads "
            f"{listing(recipe.channels)}, or their electrodes. Name them with --channel-map"
        )
    return montage

"""Samples in, each epoch's features out: the one path of training, files and live streams."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detector.arrays import Doubles, Flags, Floats, Ints
from detector.engine.bridging import MAX_GAP_S, bridge
from detector.engine.montage import Montage, match_montage
from detector.engine.quality import (
    FLAT_UV,
    INVALID,
    FaultCodes,
    find_doubts,
    find_faults,
    is_lost,
    make_finite,
)
from detector.engine.repeats import RepeatFinder
from detector.engine.resample import Resampler
from detector.engine.ring import EpochRing
from detector.engine.screening import Absences, Screen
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
    line length, and ``faults`` has a code for each of the montage's inputs. ``fresh`` marks the
    channels whose past must be forgotten before this epoch is taken, and ``bridged_s`` is how
    much of the epoch was lost and filled in.
    """

    end_s: Doubles
    number: Ints
    values: Floats
    usable: Flags
    activity: Floats
    faults: FaultCodes
    fresh: Flags
    bridged_s: Doubles


class Measures(NamedTuple):
    """What each epoch shows by itself. The last three are ``(epochs, inputs)``."""

    values: Floats
    activity: Floats
    bridged_s: Doubles
    faults: FaultCodes
    doubts: FaultCodes
    zero: Flags


class Extractor:
    """Cuts one source into epochs, derives the recipe's channels, and computes their features."""

    def __init__(self, recipe: Recipe, labels: Sequence[str], rate_hz: float) -> None:
        if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"a rate of {rate_hz:g} Hz cannot be scored: "
                f"record at {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
            )
        recipe = recipe.for_source(labels)
        self.montage = _usable_montage(recipe, labels)
        self.recipe, self._rate_hz = recipe, rate_hz
        inputs = self.montage.inputs
        self._inputs = None if len(inputs) == len(labels) else np.array(inputs)
        self.kind = repr((recipe, rate_hz, self.montage.matrix.tolist()))
        self._uses = np.abs(self.montage.matrix).T
        self._resample = Resampler(rate_hz, recipe.rate_hz, recipe.epoch_s)
        self.ring = EpochRing(len(inputs), rate_hz, recipe.epoch_s, self._resample.history)
        self._repeats = RepeatFinder(len(inputs), rate_hz)
        self._screen = Screen(self.montage.input_names)
        self._absences = Absences(len(recipe.channels), recipe.epoch_s)
        self._start_s = self._gap_s = 0.0
        self._epochs = 0

    @property
    def time_s(self) -> float:
        return self._start_s + self.ring.samples / self._rate_hz + self._gap_s

    def cut(self, samples_uv: Floats) -> Iterator["Cut"]:
        """Take ``(labels, samples)``, and yield the epochs that they complete."""
        if self._inputs is not None:
            samples_uv = samples_uv[self._inputs]
        if self._gap_s and samples_uv.size:
            samples_uv = self._after_gap(samples_uv)
        for windows, overruns in self.ring.push(samples_uv, BATCH):
            numbers = np.arange(1, len(windows) + 1) + self._epochs
            self._epochs += len(windows)
            end_s = self._start_s + numbers * self.recipe.epoch_s
            counts = map(self.ring.samples_in, numbers.tolist())
            repeating = self._repeats.push(
                [window[:, -count:] for window, count in zip(windows, counts, strict=True)]
            )
            yield Cut(self, end_s, numbers, windows, overruns, repeating)

    def push(self, samples_uv: Floats) -> Iterator[Features]:
        return (cut.features() for cut in self.cut(samples_uv))

    def skip(self, gap_s: float) -> None:
        """Pass over missing signal. A long gap drops the part of an epoch before it."""
        self._gap_s += gap_s
        if self._gap_s > MAX_GAP_S or not self.ring.samples:
            self._start_s, self._gap_s = self.time_s, 0.0
            self._epochs = 0
            self.ring.reset()

    def describe(self, cuts: Sequence["Cut"]) -> list[Measures]:
        """Measure cuts from extractors of this ``kind``. A lone cut's windows are used up."""
        windows = cuts[0].windows if len(cuts) == 1 else np.concatenate([c.windows for c in cuts])
        history = self._resample.history
        faults, peak_to_peak_uv = find_faults(windows[..., history:])
        unled = is_lost(np.abs(windows[..., :history]).max(axis=-1, initial=0))
        bridged_s = np.zeros(len(windows))
        if unled.any() or faults.any():
            # At a start, the history is not lost: there is none.
            starts = np.concatenate([cut.number for cut in cuts])[:, None] == 1
            unled, damaged = unled & starts, (unled & ~starts) | (faults == INVALID)
            for at in np.flatnonzero(damaged.any(axis=1)).tolist():
                bridged_s[at] = bridge(windows[at], is_lost(windows[at]), history, self._rate_hz)
                faults[at], peak_to_peak_uv[at] = find_faults(windows[at, :, history:])
        # A file's scaling can turn a stored zero into a small constant.
        zero = (peak_to_peak_uv == 0) & (np.abs(windows[..., -1]) < FLAT_UV)
        make_finite(windows, history, faults, unled)

        inputs = self._resample(windows, [overrun for cut in cuts for overrun in cut.overruns])
        doubts = find_doubts(inputs, self.recipe.rate_hz, faults, peak_to_peak_uv)
        epochs = self.montage.matrix @ inputs
        activity = np.abs(np.diff(epochs)).sum(axis=-1)
        fields = epoch_features(self.recipe, epochs), activity, bridged_s, faults, doubts, zero

        described, start = [], 0
        for cut in cuts:
            span = slice(start, start := start + len(cut.windows))
            described.append(Measures(*(field[span] for field in fields)))  # type: ignore[arg-type]
        return described

    def screen(self, cut: "Cut", found: Measures) -> Features:
        """Judge a cut's epochs by those before them. Call it once for each cut, in order."""
        faults = self._screen.push(
            cut.number, found.faults, found.doubts, found.zero, cut.repeating
        )
        # A missing pair has no activity, nor has one whose electrodes are shorted together.
        usable = ((faults != 0) @ self._uses == 0) & (found.activity > FLAT_UV)
        fresh = self._absences.push(cut.end_s, usable)
        return Features(
            cut.end_s,
            cut.number,
            found.values,
            usable,
            found.activity,
            faults,
            fresh,
            found.bridged_s,
        )

    def _after_gap(self, samples_uv: Floats) -> Floats:
        """Put a short gap before the samples as lost ones, for `describe` to fill in."""
        count = round(self._gap_s * self._rate_hz)
        self._start_s += self._gap_s - count / self._rate_hz
        self._gap_s = 0.0
        return np.pad(samples_uv, ((0, 0), (count, 0)), constant_values=np.nan)


@dataclass(slots=True)
class Cut:
    """Whole epochs, as the ring gave them. ``described`` may be computed ahead, with others."""

    extractor: Extractor
    end_s: Doubles
    number: Ints
    windows: Floats
    overruns: list[float]
    repeating: Flags
    described: Measures | None = None

    def features(self) -> Features:
        """Call it once, and for a source's cuts in their order."""
        return self.extractor.screen(self, self.described or self.extractor.describe([self])[0])


def describe_together(cuts: Iterable[Cut]) -> None:
    """Compute the features of many sources' epochs in shared batches, with the same results.

    For one epoch, most of the cost is in the calls and not in the arithmetic.
    """
    kinds: dict[str, list[Cut]] = {}
    for cut in cuts:
        kinds.setdefault(cut.extractor.kind, []).append(cut)
    for alike in kinds.values():
        for cut, measures in zip(alike, alike[0].extractor.describe(alike), strict=True):
            cut.described = measures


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

"""Compose one training example: a minute of some person's EEG, in some montage, with its labels.

The montage, the seams, the start and the added signal are drawn alike for seizures and background,
so that none of them gives the label away.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.random import Generator
from scipy import fft

from detector.arrays import Doubles, Floats
from detector.labels import Span
from detector.sources.derivations import DOUBLE_BANANA
from detector.sources.pairing import own_channels
from models.datasets.scalp import LIMITED_MONTAGES, TEN_TWENTY, Names, distances, incidence, places
from models.training.augment import log_uniform
from models.training.network.artefacts import any_artefact
from models.training.network.signals import RATE_HZ, Signals, pick
from models.training.network.simulated import simulated_seizure
from models.training.network.stock import FEW_CHANNELS, STOCK_HZ, Person, Piece, Stock

# The first part only gives the model its backgrounds.
PRELUDE_S, SCENE_S = 12, 64
_SAMPLES = (PRELUDE_S + SCENE_S) * RATE_HZ
_HEADSET, _SMALL_CAP, _HEADBAND, _CENTRAL, *_ = LIMITED_MONTAGES.values()
_SINGLE = "C3-A2", "C4-A1", "PZ-OZ", "FPZ-CZ", "FP1-F7", "FP1-FP2", "F4-A1", "O1-A2"
_TRANSVERSE = (
    *("F7-FP1", "FP1-FP2", "FP2-F8", "F7-F3", "F3-FZ", "FZ-F4", "F4-F8", "T7-C3", "C3-CZ"),
    *("CZ-C4", "C4-T8", "P7-P3", "P3-PZ", "PZ-P4", "P4-P8", "P7-O1", "O1-O2", "O2-P8"),
)


class Kind(IntEnum):
    SEIZURE, PATIENT, OTHER_PERSON, ONE_CHANNEL, SIMULATED = range(5)


_KIND_ODDS = {False: (0.33, 0.20, 0.25, 0.12, 0.10), True: (0.34, 0.16, 0.16, 0.26, 0.08)}


@dataclass
class Scene:
    """``samples_uv`` is ``(channels, samples)``. ``records`` are all that it was made from.

    A ``cold`` scene is scored without its prelude, as the start of a recording is.
    """

    channels: Names
    kind: Kind
    cold: bool
    records: set[int]
    samples_uv: Floats
    seizure: Span | None = None
    unsure: tuple[Span, ...] = ()
    mixed: bool = False
    has_artefact: bool = False


def _montage(rng: Generator, few: bool) -> Names:
    def scattered(least: int, most: int) -> Names:
        return own_channels(rng.permutation(TEN_TWENTY)[: rng.integers(least, most + 1)].tolist())

    if not few:
        no_occiput = tuple(pair for pair in DOUBLE_BANANA if "O" not in pair)
        choices = DOUBLE_BANANA, no_occiput, _HEADSET, _SMALL_CAP, _TRANSVERSE, scattered(6, 13)
        return pick(rng, choices, (68, 6, 13, 4, 2, 7))[: len(DOUBLE_BANANA)]
    left = int(rng.integers(8))
    twins = DOUBLE_BANANA[left], DOUBLE_BANANA[left + (12 if left < 4 else 4)]
    some = tuple(rng.permutation(DOUBLE_BANANA)[: rng.integers(1, FEW_CHANNELS)].tolist())
    small = _CENTRAL, _HEADBAND, (pick(rng, _SINGLE),), twins, some, scattered(2, 5)
    return pick(rng, small, (20, 10, 27, 15, 14, 14))[: FEW_CHANNELS - 1]


class Composer:
    """Makes one scene. ``few`` asks for a montage of under five channels."""

    def __init__(self, stock: Stock, few: bool, rng: Generator) -> None:
        self._stock, self._rng, self._few = stock, rng, few
        self._channels = _montage(rng, few)
        self._electrodes, self._pairs = incidence(self._channels)
        self._places = places(self._electrodes)
        self._records: set[int] = set()
        self._cold = bool(rng.random() < 0.3)

    def compose(self) -> Scene | None:
        """Give None where the stock has no EEG of the kind that was drawn."""
        rng, kind = self._rng, pick(self._rng, list(Kind), _KIND_ODDS[self._few])
        host = pick(rng, [Kind.PATIENT, Kind.OTHER_PERSON, Kind.ONE_CHANNEL], (30, 56, 14))
        if (person := self._person(host if kind == Kind.SIMULATED else kind)) is None:
            return None
        # Patients, mostly children, are made smaller and faster, and the others larger and slower.
        speeds, gains = (
            ((0.8, 1.4), (0.25, 1.5)) if person.is_patient else ((0.75, 1.2), (0.6, 2.5))
        )
        wanted = log_uniform(rng, *speeds) * _SAMPLES * STOCK_HZ / RATE_HZ
        self._count = fft.next_fast_len(int(wanted), real=True)
        self._length_s = self._count / STOCK_HZ
        speed = self._length_s / (PRELUDE_S + SCENE_S)

        seizure, unsure = None, list[Span]()
        hard = kind in (Kind.OTHER_PERSON, Kind.ONE_CHANNEL) and rng.random() < 0.5
        if kind == Kind.SEIZURE:
            signal, (onset_s, end_s), unsure = self._seizure(person, speed)
            seizure = onset_s / speed, end_s / speed
            unsure = [(start_s / speed, stop_s / speed) for start_s, stop_s in unsure]
        else:
            signal = self._background(person, hard)
        mixed = bool(rng.random() < (0.15 if hard else 0.4))
        if mixed:
            signal = self._mix(signal, person, seizure[0] * speed if seizure else 0)
        signal = self._other_device(signal, log_uniform(rng, *gains))
        if kind == Kind.SIMULATED:
            seizure = self._add_simulated(signal), np.inf
        disturbed = self._add_artefacts(signal, 0.2 if seizure or hard else 0.6, bool(seizure))
        samples_uv, stepped = self._amplify(signal, 0.06 if seizure else 0.15)
        return Scene(
            *(self._channels, kind, self._cold, self._records, samples_uv),
            *(seizure, tuple(unsure), mixed, disturbed or stepped),
        )

    def _person(self, kind: Kind, fold: int | None = None) -> Person | None:
        """Each data set has a like share, and no patient's many seizures outweigh the others'."""
        wanted, stock = len(self._channels), self._stock
        narrow_odds = 1.0 if self._channels == _CENTRAL else 0.2

        def weigh(person: Person) -> float:
            count = len(person.channels)
            if fold not in (None, person.fold) or person.is_patient != (kind <= Kind.PATIENT):
                return 0.0
            if person.is_patient:
                # A patient's few channels are shown as they are, under this montage's names.
                fits = count == wanted and len(self._electrodes) == 2 * count
                odds = 1.0 if count >= FEW_CHANNELS else narrow_odds * fits
                size = len(person.seizures) ** 0.35 if kind == Kind.SEIZURE else person.quiet_s**0.6
                return float(odds * size)
            if (count < FEW_CHANNELS) != (kind == Kind.ONE_CHANNEL) or person.quiet_s < 5:
                return 0.0
            own_montage = person.channels == self._channels != DOUBLE_BANANA
            return stock.share(person) * (4 if own_montage else 1)

        return stock.draw(self._rng, weigh)

    def _join(self, pieces: list[Piece]) -> Floats:
        """Read pieces end to end, with no step at the seams, and mirror them if they fall short."""
        parts: list[Floats] = []
        for piece in pieces:
            self._records.add(piece.record)
            if (part := self._stock.read(piece, self._electrodes)).size:
                level = parts[-1][:, -32:].mean(axis=1, keepdims=True) if parts else 0
                parts.append(part - part[:, :32].mean(axis=1, keepdims=True) + level)
        signal = np.concatenate(parts, axis=1)[:, : self._count]
        return np.pad(signal, ((0, 0), (0, self._count - signal.shape[1])), "reflect")

    def _on_electrodes(self, signal: Floats, person: Person) -> Floats:
        if len(person.channels) >= FEW_CHANNELS:
            return signal
        return np.asarray(np.linalg.pinv(self._pairs) @ signal, np.float32)

    def _seizure(self, person: Person, speed: float) -> tuple[Floats, Span, list[Span]]:
        """Put a seizure after the person's background. Also give what has no sure label."""
        rng, stock = self._rng, self._stock
        at, (onset_s, end_s) = pick(rng, person.seizures)
        record, prelude_s = stock.records[at], PRELUDE_S * speed
        if rng.random() < 0.3 and end_s - onset_s > 30:
            start_s, lead_s = rng.uniform(onset_s, min(end_s - 15, onset_s + 200)), prelude_s
        else:
            at_once = self._cold and rng.random() < 0.7
            lead_s = prelude_s + (rng.uniform(-2, 1) if at_once else rng.uniform(4, 40) * speed)
            start_s = max(0.0, onset_s - lead_s)
            lead_s -= onset_s - start_s
        lead = stock.quiet_pieces(person, lead_s, rng)
        lead_s = lead_s if lead else 0.0
        stop_s = min(record.duration_s, start_s + self._length_s - lead_s)
        rest_s = self._length_s - lead_s - (stop_s - start_s)
        rest = stock.quiet_pieces(person, rest_s, rng)
        signal = self._join([*lead, Piece(at, start_s, stop_s), *rest])

        others = [span for span in record.seizures if span[0] != onset_s]
        unsure = [(max(a, start_s), min(b, stop_s)) for a, b in (*others, *record.unread)]
        unsure += [] if rest else [(stop_s, stop_s + rest_s)]
        shift_s = lead_s - start_s
        return (
            self._on_electrodes(signal, person),
            (onset_s + shift_s, end_s + shift_s),
            [(a + shift_s, b + shift_s) for a, b in unsure if a < b],
        )

    def _background(self, person: Person, hard: bool = False) -> Floats:
        rng, stock = self._rng, self._stock
        pieces = [stock.hard_piece(person, self._length_s, rng)] if hard else []
        if len(person.channels) < FEW_CHANNELS and not person.is_patient:
            return self._spread(person, pieces)
        lacking_s = self._length_s - sum(piece.stop_s - piece.start_s for piece in pieces)
        signal = self._join(stock.quiet_pieces(person, lacking_s, rng) + pieces)
        return self._on_electrodes(signal, person)

    def _spread(self, person: Person, hard: list[Piece]) -> Floats:
        """Make a whole scalp of one channel: delayed copies of it, each with a smooth field."""
        rng = self._rng
        pieces = hard or self._stock.quiet_pieces(person, self._length_s, rng)
        apart_s = pick(rng, [0.15, 0.15, 2] if hard else [0.15, 5, 100])
        sources = []
        for _ in range(pick(rng, [1, 2, 4, 8, 12])):
            moved = [self._stock.delayed(person, one, rng.uniform(0, apart_s)) for one in pieces]
            sources.append(self._join(moved)[0])
        make = Signals(self._places, self._count, rng)
        fields = make.smooth_fields(len(sources), log_uniform(rng, 0.3, 3))
        fields /= np.sqrt(np.square(self._pairs @ fields).sum(axis=1).mean() + 1e-3)
        signal = fields.astype(np.float32) @ np.array(sources)
        own_uv = np.std(sources) * rng.uniform(0, 0.1)
        return np.asarray(signal + rng.standard_normal(signal.shape, np.float32) * own_uv)

    def _mix(self, signal: Floats, person: Person, onset_s: float) -> Floats:
        """Add another person's background: all over, or around a focus that is kept."""
        rng, kinds = self._rng, [Kind.OTHER_PERSON, Kind.ONE_CHANNEL, Kind.PATIENT]
        # From the same fold, so that holding out a fold leaves the other folds' scenes whole.
        host = self._person(pick(rng, kinds, (3, 1, 0 if person.is_patient else 4)), person.fold)
        if host is None:
            return signal
        other = self._background(host)
        ours, theirs = self._pairs @ signal, self._pairs @ other
        slopes = [np.median(np.abs(np.diff(x[:, : self._count // 6 : 4]))) for x in (ours, theirs)]
        other = other * min(slopes[0] / (slopes[1] + 1e-3), 3 * ours.std() / (theirs.std() + 1e-3))
        if self._few or rng.random() < 0.6:
            ratio = log_uniform(rng, 0.3, 1.3)
            return np.asarray((signal + ratio * other) / np.hypot(1, ratio), np.float32)
        first = int(np.clip(onset_s * STOCK_HZ, 0, self._count - 16 * STOCK_HZ))
        busy = np.diff(ours[:, first : first + 20 * STOCK_HZ : 2]).std(axis=1)
        focus = (busy @ np.abs(self._pairs) / np.abs(self._pairs).sum(axis=0)).argmax()
        apart = distances(self._places, self._places)[focus, :, None]
        kept = np.exp(-np.square(apart / rng.uniform(0.7, 1.3)))
        around = other * np.sqrt(1 - 0.8 * kept**2)
        return np.asarray((signal - signal.mean(axis=0)) * kept + around, np.float32)

    def _other_device(self, signal: Floats, gain: float) -> Floats:
        """Change the speed, tilt the spectrum, and filter it from both sides."""
        rng, first, last = self._rng, signal[:, :1], signal[:, -1:]
        # With its two ends level, the signal has no step for the transform to wrap round.
        level = signal - first - (last - first) * np.linspace(0, 1, self._count, dtype=np.float32)
        spectrum = fft.rfft(level)[:, : _SAMPLES // 2 + 1]
        hz = fft.rfftfreq(_SAMPLES, 1 / RATE_HZ)[: spectrum.shape[1]]
        response = (np.maximum(hz, 0.5) / 6) ** rng.normal(0, 0.18) * gain * _SAMPLES / self._count
        response = response * 1j * hz / (1j * hz + log_uniform(rng, 0.05, 1.6))
        response /= np.sqrt(1 + (hz / log_uniform(rng, 22, 150)) ** 6)
        return np.asarray(fft.irfft(spectrum * response.astype(np.complex64), _SAMPLES), np.float32)

    def _add_simulated(self, signal: Floats) -> float:
        onset_s = PRELUDE_S + self._rng.uniform(0, 36)
        first = int(onset_s * RATE_HZ)
        seizure = simulated_seizure(Signals(self._places, _SAMPLES - first, self._rng))
        size_uv = 1.5 * np.median(np.abs(self._pairs @ signal)) * log_uniform(self._rng, 1.2, 4)
        signal[:, first:] += (
            seizure * size_uv / max(0.25, (self._pairs @ seizure).std(axis=1).max())
        )
        return onset_s

    def _add_artefacts(self, signal: Floats, chance: float, over_seizure: bool) -> bool:
        rng = self._rng
        count = (rng.random() < chance) * (1 + (rng.random() < 0.3))
        for _ in range(count):
            length = min(_SAMPLES, int(log_uniform(rng, 8, 90) * RATE_HZ))
            first = np.clip(rng.integers(-length // 3, _SAMPLES), 0, _SAMPLES - length)
            ramp: Doubles = np.minimum(np.arange(length) / log_uniform(rng, 0.05, 3) / RATE_HZ, 1)
            artefact = any_artefact(Signals(self._places, length, rng), over_seizure)
            signal[:, first : first + length] += artefact * ramp * ramp[::-1]
        return bool(count)

    def _amplify(self, signal: Floats, step_chance: float) -> tuple[Floats, bool]:
        """Derive the channels, with an amplifier's noise, steps of gain, dropouts and clipping."""
        rng = self._rng
        channels = self._pairs @ signal
        channels *= np.exp(rng.normal(0, 0.08, (len(channels), 1)))
        channels += rng.standard_normal(channels.shape, np.float32) * rng.uniform(0, 2)
        if stepped := bool(rng.random() < step_chance):
            first = rng.integers(PRELUDE_S // 2 * RATE_HZ, _SAMPLES - 10 * RATE_HZ)
            channels[:, first:] *= log_uniform(rng, 1.5, 4) ** pick(rng, [1, 1, -1])
        if rng.random() < 0.06:
            first, length = rng.integers(_SAMPLES), int(log_uniform(rng, 1, 20) * RATE_HZ)
            rows = rng.random(len(channels)) < pick(rng, [0.3, 1, 1])
            channels[rows, first : first + length] *= pick(rng, [0, log_uniform(rng, 0.02, 0.3)])
        limit_uv = log_uniform(rng, 250, 1000) if rng.random() < 0.15 else np.inf
        return np.clip(channels, -limit_uv, limit_uv), stepped

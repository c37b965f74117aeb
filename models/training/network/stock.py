"""The real EEG that training examples are cut from, and the odds of each part of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import resample_poly

from detector.arrays import Doubles, Floats
from detector.engine.background import QUICK, Background
from detector.labels import Span
from detector.labels.spans import subtract_spans
from detector.model.recipe import Recipe, level_indexes
from detector.sources.bids import recording_files
from detector.sources.derivations import derive
from detector.sources.options import InputOptions
from detector.sources.recording import open_recording
from models.datasets.cache import cached_arrays
from models.datasets.excerpts import recorded_excerpt
from models.datasets.records import Record
from models.datasets.scalp import TEN_TWENTY, Names, incidence, to_electrodes
from models.training.network.signals import pick
from models.workspace import Workspace

STOCK_HZ = 128
# With fewer channels than this, a record says nothing of the rest of the scalp.
FEW_CHANNELS = 5
_BLOCK_S = 120
_AMPLE_H = 2.0
_SHORTEST_S = 5.0
# A seizure's ends are marked loosely, so the signal around it is not used as background.
_BEFORE_S, AFTER_S = 2.0, 10.0


class Piece(NamedTuple):
    record: int
    start_s: float
    stop_s: float


@dataclass
class Person:
    """One person's records of one data set, as places in the list of all records."""

    dataset: str
    channels: Names
    fold: int
    is_patient: bool
    seizures: list[tuple[int, Span]] = field(default_factory=list)
    quiet: list[Piece] = field(default_factory=list)

    @cached_property
    def quiet_s(self) -> float:
        return sum(piece.stop_s - piece.start_s for piece in self.quiet)


class Stock:
    """Knows who has what EEG, and reads pieces of it. It pickles without the signal."""

    def __init__(
        self, records: Sequence[Record], folds: Sequence[int], recipe: Recipe, space: Workspace
    ) -> None:
        self.records, self._space = records, space
        patients = {record.identity for record in records if record.seizures}
        people: dict[tuple[str, str, Names], Person] = {}
        for at, (record, fold) in enumerate(zip(records, folds, strict=True)):
            # Any wide montages can be joined end to end, but narrow ones only if they are alike.
            narrow = record.channels if len(record.channels) < FEW_CHANNELS else ()
            blank = Person(record.dataset, record.channels, fold, record.identity in patients)
            person = people.setdefault((record.identity, record.dataset, narrow), blank)
            person.seizures += [(at, span) for span in record.seizures]
            near = [(onset_s - _BEFORE_S, end_s + AFTER_S) for onset_s, end_s in record.seizures]
            spans = subtract_spans(record.background, near)
            person.quiet += [Piece(at, *span) for span in spans if span[1] - span[0] >= _SHORTEST_S]
        self.people = list(people.values())
        self._shares: dict[str, float] = {}
        for name in {person.dataset for person in self.people}:
            quiet_s = [person.quiet_s for person in self.people if person.dataset == name]
            self._shares[name] = min(sum(quiet_s) / 3600, _AMPLE_H) ** 0.5 / len(quiet_s)
        work = partial(_novelty, recipe=recipe, space=space)
        self._novelty = list(space.each("Computing features", work, records))

    def share(self, person: Person) -> float:
        """Divide a data set's odds among its people. Past two hours, its size adds nothing."""
        return self._shares[person.dataset]

    def delayed(self, person: Person, piece: Piece, delay_s: float) -> Piece:
        """Move a piece of background, but not out of the stretch that it was cut from."""
        within = next(p for p in person.quiet if p[0] == piece[0] and p[1] <= piece[1] < p[2])
        later_s, earlier_s = within.stop_s - piece.stop_s, piece.start_s - within.start_s
        delay_s = min(delay_s, later_s) if later_s > earlier_s else -min(delay_s, earlier_s)
        return Piece(piece.record, piece.start_s + delay_s, piece.stop_s + delay_s)

    def draw(self, rng: Generator, weigh: Callable[[Person], float]) -> Person | None:
        weights = [weigh(person) for person in self.people]
        return pick(rng, self.people, weights) if any(weights) else None

    def quiet_pieces(self, person: Person, length_s: float, rng: Generator) -> list[Piece]:
        """Fill a length with the person's background. Seams come with both labels alike."""
        pieces, odds = [], [(piece.stop_s - piece.start_s) ** 0.7 for piece in person.quiet]
        while person.quiet and length_s > 0:
            record, start_s, stop_s = pick(rng, person.quiet, odds)
            most_s = rng.uniform(10, 70) if rng.random() < 0.5 else length_s
            part_s = min(length_s, stop_s - start_s, most_s)
            start_s += rng.random() * (stop_s - start_s - part_s)
            pieces.append(Piece(record, start_s, start_s + part_s))
            length_s -= part_s
        return pieces

    def hard_piece(self, person: Person, length_s: float, rng: Generator) -> Piece:
        """Take background around a sudden rise in power, where false alarms are likeliest."""
        record, start_s, stop_s = pick(rng, person.quiet, [p[2] - p[1] for p in person.quiet])
        end_s, odds = self._novelty[record]
        # The sharpest rises are nearly all artefact. A change of state is gentler.
        odds = odds ** pick(rng, [1, 0.6]) * (end_s > start_s) * (end_s <= stop_s)
        at_s = pick(rng, end_s.tolist(), odds.tolist()) if odds.any() else start_s
        start_s = max(start_s, min(at_s - rng.uniform(0.25, 0.8) * length_s, stop_s - length_s))
        return Piece(record, start_s, min(stop_s, start_s + length_s))

    def read(self, piece: Piece, electrodes: Names) -> Floats:
        """Give those electrodes' potentials at `STOCK_HZ`; or, of few channels, the channels."""
        record = self.records[piece.record]
        first, stop = round(piece.start_s * STOCK_HZ), round(piece.stop_s * STOCK_HZ)
        size, stamp = _BLOCK_S * STOCK_HZ, record.path.stat().st_mtime_ns
        blocks = [
            _block(_Source(record, stamp, self._space), number)[
                :, max(0, first - number * size) : stop - number * size
            ]
            for number in range(first // size, max(first, stop - 1) // size + 1)
        ]
        signal = np.concatenate(blocks, axis=1)
        if len(record.channels) < FEW_CHANNELS:
            return signal
        return to_electrodes(_kept_electrodes(record.channels), electrodes) @ signal


@dataclass(frozen=True)
class _Source:
    record: Record
    stamp: int
    space: Workspace = field(hash=False)


def _kept_electrodes(channels: Names) -> Names:
    electrodes = incidence(channels)[0]
    return TEN_TWENTY if set(electrodes) <= set(TEN_TWENTY) else electrodes


@lru_cache(maxsize=100)
def _block(source: _Source, number: int) -> Floats:
    space, files = source.space, recording_files(source.record.path)
    read = partial(_read_block, source.record, space.options, number)
    return cached_arrays(space.cache, files, (space.options, number), lambda: [read()])[0]


def _read_block(record: Record, options: InputOptions, number: int) -> Floats:
    """Read two minutes of a record, with zeros in its gaps."""
    # The margins keep the resampling filter's ends out of the block.
    start_s, stop_s = max(0, number * _BLOCK_S - 1), (number + 1) * _BLOCK_S + 1
    few = len(record.channels) < FEW_CHANNELS
    with open_recording(record.path, record.channels if few else None, options) as file:
        if few:
            weights = derive(file.labels, record.channels)
        else:
            weights = to_electrodes(file.labels, _kept_electrodes(record.channels))
        parts = [np.zeros((len(weights), 0), np.float32)]
        for chunk in file.chunks(start_s, stop_s):
            parts.append(np.zeros((len(weights), round(chunk.gap_s * file.rate_hz)), np.float32))
            parts.append(weights @ np.nan_to_num(chunk.samples_uv))
    signal = np.concatenate(parts, axis=1)
    lacking = round((min(stop_s, record.duration_s) - start_s) * file.rate_hz) - signal.shape[1]
    signal = np.pad(signal, ((0, 0), (0, max(lacking, 2 - signal.shape[1], 0))))
    ratio = Fraction(STOCK_HZ / file.rate_hz).limit_denominator(2000)
    # Resampling would turn a large offset into a ripple.
    offset = np.median(signal, axis=1, keepdims=True)
    signal = resample_poly(signal - offset, *ratio.as_integer_ratio(), axis=1, padtype="line")
    skip = (number * _BLOCK_S - start_s) * STOCK_HZ
    return np.asarray((signal + offset)[:, skip : skip + _BLOCK_S * STOCK_HZ], np.float32)


def _novelty(record: Record, recipe: Recipe, space: Workspace) -> tuple[Doubles, Doubles]:
    """Give each epoch's end, and odds that grow with its rise over the background."""
    features = recorded_excerpt(record, recipe, space).features
    if features is None:
        return np.zeros(0), np.zeros(0)
    levels = features.values[..., level_indexes(recipe) or slice(None)]
    _, channels, values = levels.shape
    usual = Background(channels, values, recipe.epoch_s, QUICK).update(levels, features.usable)
    rise_db = np.maximum(levels - usual, 0).mean(axis=-1) * features.usable
    strongest_db = np.sort(rise_db, axis=1)[:, -3:].mean(axis=1)
    lasting_db = np.convolve(strongest_db, np.full(4, 0.25))[1 : len(strongest_db) + 1]
    return features.end_s, np.minimum(lasting_db, 12) ** 4 + 1

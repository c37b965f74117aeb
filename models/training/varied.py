"""Varied excerpts of a record, which multiply what training can learn from."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import fft

from detector.arrays import Doubles
from detector.engine.extraction import Extractor, Features
from detector.engine.montage import match_montage
from detector.labels.spans import subtract_spans
from detector.model.recipe import Recipe
from detector.sources.bids import recording_files
from detector.sources.chunk import Chunk
from detector.sources.recording import open_recording
from models.datasets.cache import cached
from models.datasets.excerpts import Excerpt, extract
from models.datasets.records import Record
from models.training.augment import add_artefacts, log_uniform, other_device, other_gain
from models.workspace import Workspace

_AROUND_S = 120.0
_LONGEST_S = 360.0
_LEAD_IN_CHANCE = 0.5
_AFTERMATH_S = 20.0
# Ranges of (gain, speed). Seizures are made smaller and faster, as adults' are. People without
# seizures are made larger and slower, so that neither size nor device stands for "no seizure".
_WITH_SEIZURES = (0.3, 1.6), (0.8, 1.35)
_WITHOUT_SEIZURES = (0.6, 2.5), (0.7, 1.15)


@dataclass(frozen=True)
class _Piece:
    record: Record
    start_s: float
    stop_s: float


def varied_excerpt(
    record: Record, own: Sequence[Record], recipe: Recipe, space: Workspace, seed: int, copy: int
) -> Excerpt:
    """Vary an excerpt of ``record``; ``own`` are the same person's records.

    Half of the excerpts, with a seizure or not, come after some of that person's background, so
    the seam tells nothing. The others start at a random moment, so neither does the start.
    """
    rng = np.random.default_rng([seed, copy, zlib.crc32(record.path.name.encode())])
    main = _main_piece(record, copy, rng)
    lead = _lead_in(record, own, rng) if rng.random() < _LEAD_IN_CHANCE else []
    if not lead:
        most_s = 2 if rng.random() < 0.5 else (main.stop_s - main.start_s) / 2
        main = replace(main, start_s=min(main.start_s + rng.uniform(0, most_s), main.stop_s))
    gains, speeds = _WITH_SEIZURES if any(r.seizures for r in own) else _WITHOUT_SEIZURES
    gain, speed = log_uniform(rng, *gains), log_uniform(rng, *speeds)

    lead_s = sum(piece.stop_s - piece.start_s for piece in lead)
    shift_s = lead_s - main.start_s
    seizures, unread = (
        tuple(((a + shift_s) / speed, (b + shift_s) / speed) for a, b in spans)
        for spans in (record.seizures, record.unread)
    )
    pieces = [*lead, main]
    compute = partial(_varied_features, pieces, gain, speed, recipe, space, rng)
    settings = recipe, space.options, pieces, gain, speed, seed, copy
    files = [file for piece in pieces for file in recording_files(piece.record.path)]
    features = cached(space.cache, files, settings, compute)
    return Excerpt(features, seizures, lead_s / speed, unread)


def _main_piece(record: Record, copy: int, rng: Generator) -> _Piece:
    """Take the seizures in turn, with their surroundings; else a few minutes from anywhere."""
    if record.seizures:
        onset_s, end_s = record.seizures[copy % len(record.seizures)]
        start_s, stop_s = max(0.0, onset_s - _AROUND_S), min(end_s, onset_s + _LONGEST_S)
    else:
        start_s = stop_s = rng.uniform(0, max(0, record.duration_s - _AROUND_S))
    return _Piece(record, start_s, min(record.duration_s, stop_s + _AROUND_S))


def _lead_in(record: Record, own: Sequence[Record], rng: Generator) -> list[_Piece]:
    quiet = []
    for other in own:
        start_s = other.seizures[-1][1] + _AFTERMATH_S if other.seizures else 0.0
        spans = subtract_spans([(start_s, other.duration_s)], other.unread)
        quiet += [_Piece(other, *span) for span in spans if span[1] - span[0] >= 5]
    quiet = [piece for piece in quiet if piece.record != record] or quiet
    pieces, wanted_s = [], rng.uniform(10, 70)
    while quiet and wanted_s >= 2:
        piece = quiet[rng.integers(len(quiet))]
        length_s = min(wanted_s, piece.stop_s - piece.start_s)
        start_s = piece.start_s + rng.random() * (piece.stop_s - piece.start_s - length_s)
        pieces.append(_Piece(piece.record, start_s, start_s + length_s))
        wanted_s -= length_s
    return pieces


def _varied_features(
    pieces: Sequence[_Piece],
    gain: float,
    speed: float,
    recipe: Recipe,
    space: Workspace,
    rng: Generator,
) -> Features | None:
    # Above the recipe's rate, so that the engine's own filter still shapes the band's edge.
    rate_hz = 1.5 * recipe.rate_hz
    signal = np.hstack([_read(piece, recipe, space, rate_hz / speed) for piece in pieces])
    if signal.shape[1] < recipe.stack * recipe.epoch_s * rate_hz:
        return None
    absent = signal == 0
    signal = other_device(signal, rate_hz, rng)
    add_artefacts(signal, rate_hz, recipe.channels, rng)
    signal = other_gain(signal, gain, rng)
    signal[absent] = 0
    return extract(Extractor(recipe, recipe.channels, rate_hz), [Chunk(signal.astype(np.float32))])


def _read(piece: _Piece, recipe: Recipe, space: Workspace, rate_hz: float) -> Doubles:
    """Give the recipe's channels at ``rate_hz``, with zeros for what the file lacks."""
    count = round((piece.stop_s - piece.start_s) * rate_hz)
    with open_recording(piece.record.path, recipe.channels, space.options) as file:
        montage = match_montage(file.labels, recipe.channels)
        signal = np.zeros((len(recipe.channels), round(count / rate_hz * file.rate_hz)), np.float32)
        at = 0
        for chunk in file.chunks(piece.start_s, piece.stop_s):
            at += round(chunk.gap_s * file.rate_hz)
            room = signal[:, at : at + chunk.samples_uv.shape[1]]
            block = chunk.samples_uv[list(montage.inputs), : room.shape[1]]
            room[:] = (
                montage.matrix @ (block - block.mean(axis=1, keepdims=True)) if room.size else 0
            )
            at += room.shape[1]
        if not signal.size:
            return np.zeros((len(signal), count))
        length = fft.next_fast_len(signal.shape[1], real=True)
        stretched = max(count, round(length * rate_hz / file.rate_hz))
    resampled = fft.irfft(fft.rfft(signal, length), stretched)[:, :count]
    return np.asarray(resampled * (stretched / length), np.float64)

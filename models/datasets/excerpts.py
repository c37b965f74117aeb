"""A record's features, as the engine computes them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from detector.arrays import Floats
from detector.engine.extraction import Extractor, Features
from detector.labels import Span
from detector.model.recipe import Recipe
from detector.sources.bids import recording_files
from detector.sources.chunk import Chunk
from detector.sources.derivations import derive
from detector.sources.opening import named_errors
from detector.sources.options import InputOptions
from detector.sources.recording import open_recording
from models.datasets.cache import cached
from models.datasets.changes import Change
from models.datasets.records import Record
from models.workspace import Workspace

UNCHANGED = Change()
# A brief change is tried on this much of a record's start.
BRIEF_S = 100.0


@dataclass(frozen=True)
class Excerpt:
    """Features and their labels. Epochs up to ``start_s`` only give the model a background."""

    features: Features | None
    seizures: tuple[Span, ...]
    start_s: float = 0.0
    unread: tuple[Span, ...] = ()


def recorded_excerpt(
    record: Record,
    recipe: Recipe,
    space: Workspace,
    change: Change = UNCHANGED,
    progress: Callable[[float], None] = lambda done_s: None,
) -> Excerpt:
    """Run the record through the engine's own extractor, a few MB at a time."""
    stop_s = min(record.duration_s, BRIEF_S) if change.is_brief else record.duration_s

    def compute() -> Features | None:
        # A derived montage draws on every electrode, such as those that link the two sides.
        wanted = None if change.montage else recipe.channels
        with open_recording(record.path, wanted, space.options) as file:
            chunks = file.chunks(0, stop_s if change.is_brief else None)
            if change != UNCHANGED:
                chunks = change.apply(chunks, file.labels, file.rate_hz, stop_s, record.path.name)
            with named_errors(file.name):
                extractor = Extractor(recipe, change.labels(file.labels), file.rate_hz)
            return extract(extractor, chunks, progress)

    # The many changed forms of a record are quick to make, and would fill the cache.
    folder = space.cache if change == UNCHANGED else None
    features = cached(folder, recording_files(record.path), (recipe, space.options), compute)
    return Excerpt(features, record.seizures, unread=record.unread)


def extract(
    extractor: Extractor,
    chunks: Iterable[Chunk],
    progress: Callable[[float], None] = lambda done_s: None,
) -> Features | None:
    batches: list[Features] = []
    for chunk in chunks:
        if chunk.gap_s:
            extractor.skip(chunk.gap_s)
        batches += extractor.push(chunk.samples_uv)
        progress(float(batches[-1].end_s[-1]) if batches else 0.0)
    if not batches:
        return None
    return Features(*(np.concatenate(field) for field in zip(*batches, strict=True)))


def in_batches(features: Features | None, size: int = 512) -> Iterator[Features]:
    """Cut a long record up: its rows take several times the memory of its features."""
    if features is not None:
        for at in range(0, len(features.end_s), size):
            yield Features(*(field[at : at + size] for field in features))  # type: ignore[arg-type]


def read_signals(
    record: Record, spans: Iterable[Span], rate_hz: int, options: InputOptions
) -> Iterator[Floats]:
    """Give each span of the record's own channels at another rate, without offsets or gaps."""
    with open_recording(record.path, record.channels, options) as file:
        weights, ratio = derive(file.labels, record.channels), Fraction(rate_hz / file.rate_hz)
        steps = ratio.limit_denominator(2000).as_integer_ratio()
        for span in spans:
            parts = [weights @ np.nan_to_num(chunk.samples_uv) for chunk in file.chunks(*span)]
            if sum(part.size for part in parts):
                signal = np.concatenate(parts, axis=1)
                signal -= np.median(signal, axis=1, keepdims=True)
                yield np.asarray(resample_poly(signal, *steps, axis=1), np.float32)

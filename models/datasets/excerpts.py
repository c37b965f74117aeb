"""A record's features, as the engine computes them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from detector.engine.extraction import Extractor, Features
from detector.labels import Span
from detector.model.recipe import Recipe
from detector.sources.bids import recording_files
from detector.sources.chunk import Chunk
from detector.sources.opening import named_errors
from detector.sources.recording import open_recording
from models.datasets.cache import cached
from models.datasets.records import Record
from models.workspace import Workspace

_HUM_UV = 50.0


@dataclass(frozen=True)
class Excerpt:
    """Features and their seizures. Epochs up to ``start_s`` only give the model a background."""

    features: Features | None
    seizures: tuple[Span, ...]
    start_s: float = 0.0


def recorded_excerpt(
    record: Record, recipe: Recipe, space: Workspace, gain: float = 1, hum_hz: float = 0
) -> Excerpt:
    """Run the whole record through the engine's own extractor, a few MB at a time."""

    def disturbed(chunks: Iterable[Chunk], rate_hz: float) -> Iterator[Chunk]:
        at = 0
        for chunk in chunks:
            rows, count = chunk.samples_uv.shape
            # Each row's hum has its own phase, or a bipolar pair would cancel it.
            turns = np.arange(at, at + count) * hum_hz / rate_hz + 0.38 * np.arange(rows)[:, None]
            hum = _HUM_UV * np.sin(2 * np.pi * turns) if hum_hz else 0
            yield replace(chunk, samples_uv=np.asarray(gain * chunk.samples_uv + hum, np.float32))
            at += count

    def compute() -> Features | None:
        with open_recording(record.path, recipe.channels, space.options) as file:
            chunks = (
                disturbed(file.chunks(), file.rate_hz) if gain != 1 or hum_hz else file.chunks()
            )
            with named_errors(file.name):
                extractor = Extractor(recipe, file.labels, file.rate_hz)
            return extract(extractor, chunks)

    settings = recipe, space.options, gain, hum_hz
    return Excerpt(
        cached(space.cache, recording_files(record.path), settings, compute), record.seizures
    )


def extract(extractor: Extractor, chunks: Iterable[Chunk]) -> Features | None:
    batches: list[Features] = []
    for chunk in chunks:
        if chunk.gap_s:
            extractor.skip(chunk.gap_s)
        batches += extractor.push(chunk.samples_uv)
    if not batches:
        return None
    return Features(*(np.concatenate(field) for field in zip(*batches, strict=True)))


def in_batches(features: Features | None, size: int = 512) -> Iterator[Features]:
    """Cut a long record up: its rows take several times the memory of its features."""
    if features is not None:
        for at in range(0, len(features.end_s), size):
            yield Features(*(field[at : at + size] for field in features))  # type: ignore[arg-type]

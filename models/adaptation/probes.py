"""Simulated seizures, artefacts and sleep over the person's own EEG.

They stand for what the review did not cover, and show whether a model has gone deaf or jumpy.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from detector.arrays import Floats
from detector.engine.extraction import Extractor
from detector.labels import Span
from detector.labels.spans import subtract_spans
from detector.sources.chunk import Chunk
from models.adaptation.tracks import Tracer, Track
from models.datasets.excerpts import extract, read_signals
from models.datasets.records import Record
from models.datasets.scalp import incidence, places
from models.training.augment import log_uniform
from models.training.network.artefacts import any_artefact, sleep
from models.training.network.signals import RATE_HZ, Signals, pick
from models.training.network.simulated import simulated_seizure

_STRETCHES = 24
# Each stretch is used once for each of these: whether it gets a seizure.
_USES = True, True, False, False, False
_QUIET_S, _SEIZURE_S = 30.0, 30.0
_SHORTEST_S = 10.0


def make_probes(tracer: Tracer, records: Sequence[Record], rng: Generator) -> list[Track]:
    probes = []
    for record, spans in _choose_stretches(records, rng).items():
        for signal in read_signals(record, spans, RATE_HZ, tracer.space.options):
            if signal.shape[1] >= _SHORTEST_S / 2 * RATE_HZ:
                probes += [_probe(tracer, record, signal, ictal, rng) for ictal in _USES]
    return list(filter(None, probes))


def _choose_stretches(records: Sequence[Record], rng: Generator) -> dict[Record, list[Span]]:
    """A third of them end in a rejected alarm, where deafness would start."""
    quiet = [
        (record, span)
        for record in records
        for span in subtract_spans([(0, record.duration_s)], record.seizures)
        if span[1] - span[0] >= _SHORTEST_S
    ]
    rejected = [(r, span, a) for r, span in quiet for a, _ in r.rejected if span[0] <= a < span[1]]
    chosen: dict[Record, list[Span]] = {}
    for number in range(_STRETCHES if quiet else 0):
        if rejected and number % 3 == 0:
            record, (start_s, stop_s), onset_s = pick(rng, rejected)
        else:
            record, (start_s, stop_s) = pick(rng, quiet, [b - a for _, (a, b) in quiet])
            onset_s = rng.uniform(start_s, stop_s)
        start_s = max(start_s, min(onset_s, stop_s - _SEIZURE_S) - _QUIET_S)
        chosen.setdefault(record, []).append(
            (start_s, min(stop_s, start_s + _QUIET_S + _SEIZURE_S))
        )
    return chosen


def _probe(
    tracer: Tracer, record: Record, signal: Floats, ictal: bool, rng: Generator
) -> Track | None:
    first, count = int(_QUIET_S * RATE_HZ), int((_QUIET_S + _SEIZURE_S) * RATE_HZ)
    signal = np.pad(signal[:, :count], ((0, 0), (0, max(0, count - signal.shape[1]))), "reflect")

    electrodes, pairs = incidence(record.channels)
    make = Signals(places(electrodes), count - first, rng)
    if ictal:
        seizure = pairs @ simulated_seizure(make)
        size_uv = 1.5 * np.median(np.abs(signal)) * log_uniform(rng, 1.3, 5)
        signal[:, first:] += seizure * size_uv / seizure.std(axis=1).max()
    elif rng.random() < 0.2:
        signal[:, first:] *= log_uniform(rng, 1.5, 4)
    else:
        signal[:, first:] += pairs @ (
            sleep(make) * 2 if rng.random() < 0.3 else any_artefact(make, False)
        )
    extractor = Extractor(tracer.general.card.recipe, record.channels, RATE_HZ)
    features = extract(extractor, [Chunk(np.asarray(signal, np.float32))])
    span = _QUIET_S, _QUIET_S + _SEIZURE_S
    marked = replace(record, duration_s=span[1], seizures=(span,) * ictal, unread=(), rejected=())
    return features and tracer.of_features(marked, features)

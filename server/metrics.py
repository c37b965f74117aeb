"""Prometheus metrics. docs/deployment.md lists them."""

from collections import Counter as Tally
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from server.schemas import Alarm, AlarmKind, Bed, BedState

_PREFIX = "seizure_detector"
_REGISTRY = CollectorRegistry()
ProcessCollector(registry=_REGISTRY)

EPOCH_LATENCY = Histogram(
    f"{_PREFIX}_epoch_latency_seconds",
    "From an epoch's last sample to its score.",
    buckets=(0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 1, 2.5, 10),
    registry=_REGISTRY,
)
ALARMS = Counter(f"{_PREFIX}_alarms", "Alarms raised.", ["kind"], registry=_REGISTRY)
CLIENTS = Gauge(f"{_PREFIX}_clients", "Open WebSockets.", ["stream"], registry=_REGISTRY)
UPLOADS = Gauge(f"{_PREFIX}_uploads", "Uploads being received or scored.", registry=_REGISTRY)
# A series that starts only with its first event hides that event from rate().
for _kind in get_args(AlarmKind):
    ALARMS.labels(_kind)
for _stream in ("alarms", "signal"):
    CLIENTS.labels(_stream)


@dataclass(frozen=True)
class _Present(Collector):
    beds: Sequence[Bed]
    alarms: Sequence[Alarm]

    def collect(self) -> Iterator[Metric]:
        yield from _REGISTRY.collect()
        lag = GaugeMetricFamily(
            f"{_PREFIX}_lag_seconds", "Age of the newest sample when read.", labels=["bed"]
        )
        dropped = CounterMetricFamily(
            f"{_PREFIX}_dropped_samples", "Samples lost on the way.", labels=["bed"]
        )
        for bed in self.beds:
            lag.add_metric([bed.name], bed.lag_s)
            dropped.add_metric([bed.name], bed.dropped_samples)
        beds = GaugeMetricFamily(f"{_PREFIX}_beds", "Beds in each state.", labels=["state"])
        states = Tally(bed.state for bed in self.beds)
        for state in get_args(BedState):
            beds.add_metric([state], states[state])
        current = GaugeMetricFamily(
            f"{_PREFIX}_current_alarms", "Alarms going on or latched.", labels=["kind"]
        )
        kinds = Tally(alarm.kind for alarm in self.alarms)
        for kind in get_args(AlarmKind):
            current.add_metric([kind], kinds[kind])
        yield from (lag, dropped, beds, current)


def render(beds: Sequence[Bed], current_alarms: Sequence[Alarm]) -> bytes:
    return generate_latest(_Present(beds, current_alarms))

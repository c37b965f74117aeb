"""One viewer's stream of a bed's traces and scores."""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import suppress

from server.beds.bed import MonitoredBed
from server.beds.recent import RecentSignal
from server.beds.trend import HOUR_S, TrendLog
from server.schemas import MontageName
from server.traces import display_step, encode

_PAGE_S = 10
_FRAME_S = 0.1


async def watch_bed(
    bed: MonitoredBed, with_traces: bool, montage: MontageName, ecg: bool
) -> AsyncGenerator[str]:
    """Yield the last hour's trend and the last page of traces, then what is new, until it closes.

    Each viewer reads the bed's own rings, so an unwatched bed does no work for displays, and a
    slow viewer holds no queue: it skips ahead.
    """
    loop, scored = asyncio.get_running_loop(), asyncio.Event()

    def wake() -> None:
        loop.call_soon_threadsafe(scored.set)

    log: TrendLog | None = None
    signal: RecentSignal | None = None
    next_epoch = next_sample = 0
    framed_at = 0.0
    bed.watchers |= {wake}
    try:
        while not bed.closed:
            scored.clear()
            if log is not bed.patient.trend or next_epoch < bed.patient.trend.count:
                first, log = next_epoch if log is bed.patient.trend else 0, bed.patient.trend
                trend, next_epoch = bed.read_trend(first, HOUR_S, spectra=True)
                yield trend.model_dump_json()
            newest = bed.patient.signal
            if with_traces and newest and time.monotonic() - framed_at > _FRAME_S / 2:
                next_sample, signal = next_sample if signal is newest else 0, newest
                with bed.lock:
                    start = max(next_sample, signal.tail, signal.head - signal.index(_PAGE_S))
                    next_sample = signal.head - (signal.head - start) % display_step(signal.rate_hz)
                    excerpt = signal.read(start, next_sample)
                framed_at = time.monotonic()
                if next_sample > start:
                    yield encode(excerpt, montage, ecg, signal.model_channels).model_dump_json()
            with suppress(TimeoutError):
                async with asyncio.timeout(_FRAME_S if with_traces else 1):
                    await scored.wait()
    finally:
        bed.watchers -= {wake}

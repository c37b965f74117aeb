"""A live LSL stream, followed by name through absences and restarts."""

import atexit
import logging
import math
import threading
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from detector.errors import InputError
from detector.sources.chunk import Chunk
from detector.sources.derivations import DOUBLE_BANANA
from detector.sources.live import Layout
from detector.sources.lsl.config import load_pylsl
from detector.sources.lsl.discovery import find_stream, search
from detector.sources.lsl.inlet import NO_ANSWER, Inlet
from detector.sources.lsl.whole import WholeInlet
from detector.sources.options import InputOptions
from detector.text import printable

_RETRY_S = 0.2
_WATCH_EVERY_S = 0.5
_LONGEST_UNREAD_S = 0.4
_SILENT_S = 3.0
# A connection can be dead although the stream still answers searches.
_REOPEN_S = 30.0
_BACKLOG_BYTES = 128 * 2**20

_open_sources: set["LslSource"] = set()


class LslSource:
    """A `LiveSource` that finds, checks, watches and rejoins a stream in a thread of its own.

    That thread also empties liblsl's buffer while the caller is busy. Once the backlog is full
    too, its oldest samples are given up and reported as a gap.

    It gives the rows that make ``channels``, or with ``every_channel`` all of the stream's.

    Each read has a fixed cost, so a caller may say with `expect` how many it needs next.
    Fewer than that then wait for up to 0.4 s.
    """

    def __init__(
        self,
        name: str,
        channels: Sequence[str] = DOUBLE_BANANA,
        options: InputOptions | None = None,
        *,
        min_channels: int = 1,
        every_channel: bool = False,
    ) -> None:
        load_pylsl()
        self.name = name
        self.layout: Layout | None = None
        self.simulated = self.replayed = False
        self._open_inlet = WholeInlet if every_channel else Inlet
        self.finished = False
        self._wanted = 1
        self._read_at = 0.0
        self._request = channels, options or InputOptions(), min_channels
        self._trouble = "searching for it"
        self._lock = threading.Lock()
        self._inlet: Inlet | None = None
        self._backlog: deque[tuple[Layout, Chunk]] = deque()
        self._backlog_bytes = 0
        self._dropped_s = 0.0
        self._last_time: float | None = None
        self._rejoined = self._replay_over = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="lsl-source", daemon=True)
        _open_sources.add(self)
        self._thread.start()

    @property
    def problem(self) -> str | None:
        inlet = self._inlet
        if inlet is None:
            trouble = self._trouble
        elif time.monotonic() - inlet.heard_at > _SILENT_S:
            trouble = "it sends no samples; check the amplifier and its program"
        else:
            return None
        over = "its replay has ended; " if self._replay_over else ""
        return f"LSL stream {printable(self.name)!r}: {over}{trouble}"

    @property
    def warnings(self) -> list[str]:
        inlet = self._inlet
        return list(inlet.warnings) if inlet else []

    @property
    def wrong_rate(self) -> str | None:
        inlet = self._inlet
        return inlet.wrong_rate if inlet else None

    def marked(self, start_s: float, stop_s: float) -> list[tuple[float, float]]:
        return []

    def expect(self, step_s: float, lacking: int | None) -> None:
        if lacking is not None and self.layout:
            self._wanted = min(lacking, math.ceil(step_s * self.layout.rate_hz))

    def pull(self) -> Chunk | None:
        with self._lock:
            if not self._backlog and self._inlet:
                overdue = time.monotonic() - self._read_at > _LONGEST_UNREAD_S
                if overdue or self._inlet.available() >= self._wanted:
                    self._collect()
            if not self._backlog:
                return None
            self.layout, chunk = self._take()
            if self._dropped_s:
                chunk, self._dropped_s = replace(chunk, gap_s=chunk.gap_s + self._dropped_s), 0.0
            return chunk

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        _open_sources.discard(self)

    def _take(self) -> tuple[Layout, Chunk]:
        layout, chunk = self._backlog.popleft()
        self._backlog_bytes -= chunk.samples_uv.nbytes
        return layout, chunk

    def _collect(self) -> None:
        """Move what has arrived to the backlog. The caller holds the lock."""
        if self._inlet is None:
            return
        layout, self._read_at = self._inlet.layout, time.monotonic()
        for chunk in self._inlet.read():
            if self._rejoined and self._last_time and chunk.end_time:
                # Timestamps of two connections need not share a clock; the wall clock is shared.
                start_time = chunk.end_time - chunk.samples_uv.shape[1] / layout.rate_hz
                chunk = replace(chunk, gap_s=max(start_time - self._last_time, 1 / layout.rate_hz))
            self._rejoined, self._last_time = False, chunk.end_time
            self._replay_over = chunk.last
            self._backlog.append((layout, chunk))
            self._backlog_bytes += chunk.samples_uv.nbytes
        while self._backlog_bytes > _BACKLOG_BYTES:
            layout, chunk = self._take()
            self._dropped_s += chunk.gap_s + chunk.samples_uv.shape[1] / layout.rate_hz

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                self._follow(self._open_inlet(find_stream(self.name), *self._request))
                continue
            except InputError as error:
                self._trouble = str(error)
            except RuntimeError:  # pylsl's timeouts and lost connections
                self._trouble = NO_ANSWER
            except Exception:
                # Were this thread to end, the stream would never be rejoined.
                logging.getLogger(__name__).exception("reading an LSL stream failed")
                self._trouble = "reading it failed; see the log"
            self._closing.wait(_RETRY_S)

    def _follow(self, inlet: Inlet) -> None:
        """Watch a connection until it is of no more use."""
        inlet.subscribe()
        self.simulated, self.replayed = inlet.simulated, inlet.is_replay
        self._trouble = "it was lost; check the amplifier and its program"
        with self._lock:
            self._inlet, self._rejoined = inlet, True
        try:
            while not inlet.lost and not self._closing.wait(_WATCH_EVERY_S):
                inlet.sync_clock()
                if time.monotonic() - self._read_at > _WATCH_EVERY_S:
                    with self._lock:
                        self._collect()
                if self._is_dead(inlet):
                    break
        finally:
            with self._lock:
                self._inlet = None

    def _is_dead(self, inlet: Inlet) -> bool:
        heard_at = inlet.heard_at
        silent_s = time.monotonic() - heard_at
        if silent_s < _SILENT_S:
            return False
        # A stream that only pauses keeps its connection, so that its next samples are not missed.
        offered = any(info.uid() == inlet.uid for info in search())
        with self._lock:
            self._collect()
        return inlet.heard_at == heard_at and (not offered or silent_s > _REOPEN_S)


@atexit.register
def _close_all() -> None:
    # A thread that is inside liblsl when the library unloads crashes the process.
    for source in list(_open_sources):
        source._closing.set()
    for source in list(_open_sources):
        source.close()

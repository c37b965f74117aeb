"""Play recordings or a simulated patient at the pace of a live amplifier."""

import itertools
import math
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from pathlib import Path

from detector.errors import InputError
from detector.labels import Span
from detector.sources.chunk import Chunk
from detector.sources.live import Layout
from detector.sources.options import InputOptions
from replay.patient import SimulatedPatient
from replay.recording import Recording

Track = Recording | SimulatedPatient


class ReplaySource:
    """A `LiveSource` that plays its tracks end to end. Its clock starts at the first pull.

    Samples fall due by the time since that start, so a late pull causes no drift. They come in
    steps of ``step_s``, which divides an epoch: the step that completes one is never held back.
    ``time_s`` is how far play has come, counted from the first track's first sample.
    """

    def __init__(
        self,
        tracks: Sequence[Track],
        speed: float = 1.0,
        *,
        loop: bool = False,
        start_s: float = 0.0,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        if not speed > 0:
            raise InputError(f"a speed of {speed:g} plays nothing; give --speed a number above 0")
        if not tracks:
            raise InputError("nothing to replay; give at least one EDF file")
        self.speed, self.step_s = speed, 0.125
        self.layout: Layout | None = tracks[0].layout
        self.problem: str | None = None
        self.wrong_rate: str | None = None
        self.warnings = [warning for track in tracks for warning in track.warnings]
        self.simulated = any(isinstance(track, SimulatedPatient) for track in tracks)
        self.replayed, self.finished = True, False
        self.time_s = self._start_s = start_s
        self._tracks, self._loop, self._clock = tracks, loop, clock
        self._started_at: float | None = None
        self._blocks = self._play()
        self._block: tuple[Layout, float, Chunk] | None = None
        self._sent = 0

    def marked(self, start_s: float, stop_s: float) -> list[Span]:
        """Give the tracks' own seizures that overlap a finite stretch of ``time_s``."""
        tracks = itertools.takewhile(lambda placed: placed[0] < stop_s, self._schedule(start_s))
        return [
            (at_s + onset_s, at_s + end_s)
            for at_s, track in tracks
            for onset_s, end_s in track.marked(start_s - at_s, stop_s - at_s)
        ]

    def expect(self, step_s: float, lacking: int | None) -> None:
        self.step_s = step_s

    def pull(self) -> Chunk | None:
        if self._block is None and (self.problem or not self._load()):
            return None
        assert self._block is not None
        layout, block_s, block = self._block
        now = self._clock()
        if self._started_at is None:
            self._started_at = now
        count = total = block.samples_uv.shape[1]
        if self.speed < math.inf:
            step_s = self.step_s * min(self.speed, 1)
            due_s = (self._start_s + (now - self._started_at) * self.speed) // step_s * step_s
            count = math.ceil(min(total, (due_s - block_s) * layout.rate_hz - 1e-6))
        if count <= self._sent:
            return None

        samples_uv = block.samples_uv[:, self._sent : count]
        gap_s = 0.0 if self._sent else block.gap_s
        self.layout, self.time_s = layout, block_s + count / layout.rate_hz
        self._block, self._sent = (None, 0) if count == total else (self._block, count)
        late_s = now - self._started_at - (self.time_s - self._start_s) / self.speed
        age_s = max(late_s, 0.0) if self.speed < math.inf else 0.0
        return Chunk(samples_uv, gap_s, time.time() - age_s)

    def at_end(self) -> bool:
        """Look ahead, and say whether the chunk last pulled was the last of all."""
        return self._block is None and not self._load() and self.finished

    def delay(self, pause_s: float) -> None:
        """Make all that is yet to play due later, after a pause."""
        if self._started_at is not None:
            self._started_at += pause_s

    def close(self) -> None:
        self._blocks.close()
        self._block = None

    def _load(self) -> bool:
        try:
            self._block = next(self._blocks, None)
        except InputError as error:
            self.problem = str(error)
        # A replay that broke off has not finished: its bed must not look as if all were well.
        self.finished = self._block is None and self.problem is None
        return self._block is not None

    def _schedule(self, from_s: float) -> Iterator[tuple[float, Track]]:
        """Give each track that is not over by ``from_s``, and when it starts."""
        *starts_s, lap_s = itertools.accumulate((t.duration_s for t in self._tracks), initial=0.0)
        endless = self._loop and lap_s < math.inf
        for lap in itertools.count(int(max(from_s, 0) // lap_s)) if endless else [0]:
            for start_s, track in zip(starts_s, self._tracks, strict=True):
                at_s = start_s + (lap * lap_s if lap else 0.0)
                if at_s + track.duration_s > from_s:
                    yield at_s, track

    def _play(self) -> Generator[tuple[Layout, float, Chunk], None, None]:
        """Give each block with its layout and the time of its first sample."""
        for at_s, track in self._schedule(self._start_s):
            run_s, samples = max(at_s, self._start_s), 0
            for chunk in track.chunks(run_s - at_s):
                run_s += chunk.gap_s
                yield track.layout, run_s + samples / track.layout.rate_hz, chunk
                samples += chunk.samples_uv.shape[1]


def replay_files(
    paths: Sequence[Path | str],
    speed: float = 1.0,
    loop: bool = False,
    options: InputOptions | None = None,
    names: Sequence[str] | None = None,
    start_s: float = 0.0,
) -> ReplaySource:
    """Play recordings in turn. ``names`` stand for the paths in messages."""
    named = zip(paths, names or map(str, paths), strict=True)
    tracks = [Recording(path, options, name) for path, name in named]
    return ReplaySource(tracks, speed, loop=loop, start_s=start_s)


def replay_patient(
    seed: int = 0, seizures: bool = True, speed: float = 1.0, start_s: float = 0.0
) -> ReplaySource:
    """Play a simulated patient, without end."""
    return ReplaySource([SimulatedPatient(seed, seizures=seizures)], speed, start_s=start_s)

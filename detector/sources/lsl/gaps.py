"""Tell lost samples from late ones, by a stream's timestamps.

A sample's lag is its timestamp less the time that its number implies. Jitter and bursts raise
the lag for a moment; lost samples raise it for good. So samples whose lag has jumped are held
until it either falls back or has stayed up for a while.
"""

from dataclasses import dataclass

import numpy as np

from detector.arrays import Doubles, Flags, Floats

# A loss under _JITTER_S + _DRIFT * _HOLD_S passes unseen. It harms one epoch, where a false gap
# costs a whole warm-up.
_JITTER_S = 0.25
_HOLD_S = 1.0
# How much slower than its nominal rate a stream may run: senders paced by sleep lose several %.
_DRIFT = 0.1


@dataclass(frozen=True, slots=True)
class Piece:
    """Unbroken ``(channels, samples)``, the gap before them, and the last one's timestamp."""

    samples_uv: Floats
    gap_s: float
    end_stamp: float


class GapFinder:
    def __init__(self, channels: int, rate_hz: float) -> None:
        self._period_s = 1 / rate_hz
        self._samples: Floats = np.empty((channels, 0), np.float32)
        self._stamps: Doubles = np.empty(0)
        # The latest that the last released sample can have been taken.
        self._clock: float | None = None
        self._gap_s = 0.0

    @property
    def holding(self) -> bool:
        return bool(len(self._stamps))

    def push(self, samples_uv: Floats, stamps: Doubles) -> list[Piece]:
        """Take ``(channels, samples)`` and their finite timestamps; release what is settled."""
        if self.holding:
            samples_uv = np.concatenate([self._samples, samples_uv], axis=1)
            stamps = np.concatenate([self._stamps, stamps])
        self._samples, self._stamps = samples_uv, stamps
        return self._release(patient=True)

    def flush(self) -> list[Piece]:
        """Settle the held samples on what is known, because no more are coming."""
        return self._release(patient=False)

    def _release(self, *, patient: bool) -> list[Piece]:
        pieces = []
        while self.holding:
            stamps = self._stamps
            if self._clock is None:
                self._clock = float(stamps[0]) - self._period_s
            elapsed_s = np.arange(1, len(stamps) + 1) * self._period_s
            lag = stamps - elapsed_s * (1 + _DRIFT)
            floor = np.minimum(np.minimum.accumulate(lag), self._clock)
            count, lasting = _settled(stamps, lag - floor > _JITTER_S)
            if count:
                pieces.append(
                    Piece(self._samples[:, :count], self._gap_s, float(stamps[count - 1]))
                )
                self._clock = float(floor[count - 1] + elapsed_s[count - 1] * (1 + _DRIFT))
                self._samples, self._stamps = self._samples[:, count:], stamps[count:]
                self._gap_s = 0.0
            elif lasting or not patient:
                resumed = float((stamps - elapsed_s)[: lasting or None].min())
                self._gap_s += resumed - self._clock
                self._clock = resumed
            else:
                break
        return pieces


def _settled(stamps: Doubles, late: Flags) -> tuple[int, int]:
    """Count the samples before the first lateness that has lasted or may yet last.

    Also count that lateness's first second of samples, or give 0 if it is younger than that.
    """
    if not late.any():
        return len(stamps), 0
    edges = np.flatnonzero(np.diff(late, prepend=False, append=False)).tolist()
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        beyond = stamps[start:stop] >= stamps[start] + _HOLD_S
        if beyond.any():
            return start, int(beyond.argmax()) + 1
        if stop == len(stamps):
            return start, 0
    return len(stamps), 0

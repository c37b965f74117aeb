"""Gathers the EEG around one seizure alarm as it arrives."""

from dataclasses import replace

import numpy as np

from server.alarms.clips import ClipStore
from server.beds.recent import RecentSignal

MARGIN_S = 30
LONGEST_CLIP_S = 30 * 60
_FIRST_GROWTH_S = 10


class Recorder:
    """Saves the clip at once and again as it grows, so that a crash keeps most of it."""

    def __init__(self, alarm_id: str, onset_s: float, signal: RecentSignal, clips: ClipStore):
        self.alarm_id = alarm_id
        self._signal, self._clips = signal, clips
        self._start = max(signal.index(onset_s - MARGIN_S), signal.tail)
        self._stop = self._start + signal.index(LONGEST_CLIP_S)
        self._first = signal.read_scalp(self._start, self._stop)
        self._parts = [self._first.samples_uv]
        self._next, self._saved = signal.head, 0
        self.save()

    def end_at(self, end_s: float) -> None:
        self._stop = min(self._stop, self._signal.index(end_s + MARGIN_S))

    def collect(self) -> bool:
        """Take what has arrived, and say whether more is wanted."""
        signal = self._signal
        if signal.tail <= self._next:
            self._parts.append(signal.read_scalp(self._next, self._stop).samples_uv)
            self._next = signal.head
            if self._next < self._stop:
                # Growing by a share keeps the total written in step with the clip's length.
                growth = max(signal.index(_FIRST_GROWTH_S), self._saved // 4)
                if self._next - self._start >= self._saved + growth:
                    self.save()
                return True
        self.save(final=True)
        return False

    def save(self, final: bool = False) -> None:
        if final or self._next - self._start > self._saved:
            samples_uv = np.concatenate(self._parts, axis=1)[:, : self._stop - self._start]
            self._parts, self._saved = [samples_uv], samples_uv.shape[1]
            self._clips.save(self.alarm_id, replace(self._first, samples_uv=samples_uv), final)

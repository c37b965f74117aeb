"""A new pipeline that first learns its patient's background from the EEG that came before.

The model compares each epoch with that background. One that was learnt from whatever follows a
restart would take a seizure or an artefact for the usual, and miss seizures for minutes.
"""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from detector.engine.bridging import MAX_GAP_S
from detector.engine.extraction import Cut
from detector.engine.pipeline import Pipeline
from detector.events import Event, Update
from detector.sources.live import Layout
from server.studies.segments import read_parts
from server.traces import Excerpt, join_excerpts

_RECALLED_S = 180
# Of a dense, fast cap, fewer seconds are read.
_MOST_VALUES = 4_000_000


def recall(folder: Path, layout: Layout, end_s: float) -> Excerpt | None:
    """Read a study's last minutes of EEG, if they are kept in that layout."""
    length_s = min(_RECALLED_S, _MOST_VALUES // (len(layout.labels) * layout.rate_hz))
    start_s = max(end_s - length_s, 0)
    past = join_excerpts(read_parts(folder, start_s, end_s), start_s, end_s)
    if past is None or past.layout.voltage_labels != layout.voltage_labels:
        return None
    return Excerpt.of(layout, start_s, past.samples_uv)


class PrimedPipeline(Pipeline):
    """Call `learn` if there is a past, and then `start`. Its times are on the bed's clock."""

    _learnt_until_s: float | None = None
    _shift_s = 0.0

    def learn(self, past: Excerpt, offset_s: float = 0.0) -> None:
        """Go through ``past`` and raise nothing. Adding ``offset_s`` gives the study's times."""
        self.push(past.samples_uv)
        self.finish()
        self._learnt_until_s = past.end_s + offset_s

    def start(self, now_s: float, offset_s: float) -> None:
        """Take the next sample as the bed's second ``now_s``. After a long gap, it forgets."""
        if self._learnt_until_s is None:
            self.skip(now_s)
        else:
            # No epoch may span the join.
            self.skip(max(now_s + offset_s - self._learnt_until_s, 2 * MAX_GAP_S))
            self._shift_s = now_s - self.time_s

    @property
    def time_s(self) -> float:
        return self._shifted(super().time_s)

    def judge(self, cuts: Iterable[Cut]) -> Update:
        return self._on_bed_clock(super().judge(cuts))

    def finish(self) -> Update:
        return self._on_bed_clock(super().finish())

    def _on_bed_clock(self, update: Update) -> Update:
        if not self._shift_s:
            return update
        epochs = (replace(epoch, end_s=self._shifted(epoch.end_s)) for epoch in update.epochs)
        return Update(tuple(epochs), tuple(map(self._shifted_event, update.events)))

    def _shifted_event(self, event: Event) -> Event:
        return replace(
            event,
            onset_s=self._shifted(event.onset_s),
            alarm_s=self._shifted(event.alarm_s),
            end_s=event.end_s and self._shifted(event.end_s),
        )

    def _shifted(self, at_s: float) -> float:
        return round(at_s + self._shift_s, 9) if self._shift_s else at_s

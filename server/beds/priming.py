"""A new pipeline that first learns its patient's background from the EEG that came before.

The model compares each epoch with that background. One that was learnt from whatever follows a
restart would take a seizure or an artefact for the usual, and miss seizures for minutes.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from detector.arrays import Floats
from detector.engine.bridging import MAX_GAP_S
from detector.engine.extraction import Cut
from detector.engine.pipeline import Pipeline
from detector.events import Event, Update
from detector.model.file import Model
from detector.sources.live import Layout
from server.studies.segments import read_parts
from server.traces import Excerpt, join_excerpts

_RECALLED_S = 180
# Of a dense, fast cap, fewer seconds are read.
_MOST_VALUES = 4_000_000
_BLOCK_S, _TYPICAL_SHARE = 10, 1 / 3
# Long enough that no epoch spans it.
_JOIN_S = 2 * MAX_GAP_S


def recall(folder: Path, layout: Layout, end_s: float) -> Excerpt | None:
    """Read a study's last minutes of EEG, if they are kept in that layout."""
    length_s = min(_RECALLED_S, _MOST_VALUES // (len(layout.labels) * layout.rate_hz))
    start_s = max(end_s - length_s, 0)
    past = join_excerpts(read_parts(folder, start_s, end_s), start_s, end_s)
    if past is None or past.layout.voltage_labels != layout.voltage_labels:
        return None
    return Excerpt.of(layout, start_s, past.samples_uv)


def _typical_blocks(past: Excerpt) -> list[Floats]:
    """Give the stretches in which the channels are nearest their median sizes, nearest first."""
    length = round(_BLOCK_S * past.rate_hz)
    starts = range(0, past.samples_uv.shape[1] - length + 1, length)
    blocks = [past.samples_uv[:, start : start + length] for start in starts]
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        sizes = np.log([block.std(axis=1) for block in blocks]).reshape(
            len(blocks), len(past.labels)
        )
    # Rows that are never usable say nothing, and nor do blocks that lack any of the others.
    usable = np.isfinite(sizes)
    rows = usable.any(axis=0) & (np.array(past.layout.voltage_labels) != "")
    whole = np.flatnonzero(usable[:, rows].all(axis=1))
    if not len(whole):
        return []
    sizes = sizes[whole][:, rows]
    order = np.argsort(np.square(sizes - np.median(sizes, axis=0)).sum(axis=1))
    return [blocks[at] for at in whole[order[: round(_TYPICAL_SHARE * len(blocks))]]]


def _general_digest(model: Model) -> str:
    adapted = model.card.adapted
    return adapted.base_sha256 if adapted else hashlib.sha256(model.content).hexdigest()


class PrimedPipeline(Pipeline):
    """Call `learn` if there is a past, and then `start`. Its times are on the bed's clock."""

    _learnt_until_s: float | None = None
    _shift_s = 0.0

    def learn(self, past: Excerpt, offset_s: float = 0.0) -> None:
        """Go through ``past`` and raise nothing. Adding ``offset_s`` gives the study's times."""
        # A background starts at its first epoch and moves only slowly, so that must be a usual one.
        for block in _typical_blocks(past):
            self.push(block)
            self.skip(_JOIN_S)
        self.push(past.samples_uv)
        self.finish()
        self._learnt_until_s = past.end_s + offset_s

    def start(self, now_s: float, offset_s: float) -> None:
        """Take the next sample as the bed's second ``now_s``. After a long gap, it forgets."""
        if self._learnt_until_s is None:
            self.skip(now_s)
        else:
            self.skip(max(now_s + offset_s - self._learnt_until_s, _JOIN_S))
            self._shift_s = now_s - self.time_s

    def switch_model(self, model: Model) -> bool:
        """Go on with an adapted form of the same general model, and say whether it is one.

        The two differ only in their last step, so the background, the network's memory and an
        alarm in progress all carry over, and no epoch goes unscored.
        """
        if _general_digest(model) != _general_digest(self._model):
            return False
        self._model = model
        self._inference.switch_model(model)
        return True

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

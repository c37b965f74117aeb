"""Makes a study of each clip from database format 1, which knew no studies.

Each gets its own, since nothing shows which of a bed's old alarms were the same patient's.
"""

import logging
import math
from contextlib import suppress
from datetime import timedelta

from detector.errors import InputError
from detector.events import Epoch
from server.alarms.clips import ClipStore
from server.alarms.ledger import Ledger
from server.errors import Refused
from server.schemas import Alarm
from server.storage import clip_files, disk, tables
from server.storage.database import AlarmFilter, Store
from server.studies.ingest import clear_folder, write_study
from server.studies.record import StudyRecord, StudyRecords, starting
from server.studies.writer import Scores, StudyWriter

_log = logging.getLogger(__name__)
_PAGE = 200
_EPOCH_S = 2.0
_BLOCK_S = 30
_WARNING = "made from an alarm's clip, from before studies were kept; its scores were not kept"


class OldClips:
    """`run` converts one clip at a time, newest first, and goes on after a restart."""

    def __init__(
        self, records: StudyRecords, store: Store, ledger: Ledger, clips: ClipStore
    ) -> None:
        self._records, self._store, self._ledger, self._clips = records, store, ledger, clips
        before = store.mark(tables.OLD_CLIPS_SEQ)
        self._before = int(before or 0)

    @property
    def done(self) -> bool:
        return self._before <= 1

    def run(self) -> None:
        # A full disk, or a database under repair, leaves the clip for the next turn.
        with suppress(OSError, Refused):
            if not self.done:
                self._before = self._convert_next()
                self._ledger.set_mark(tables.OLD_CLIPS_SEQ, self._before)

    def _convert_next(self) -> int:
        page = self._store.alarms(AlarmFilter(kind="seizure", before=self._before), _PAGE)
        for seq, alarm in page.items():
            if alarm.study is None and disk.has_content(self._clips.path(alarm)):
                try:
                    self._convert(alarm)
                except InputError as error:
                    _log.warning("Clip %s cannot be made a study: %s", alarm.id, error)
                return seq
        return min(page, default=0)

    def _convert(self, alarm: Alarm) -> None:
        path = self._clips.path(alarm)
        span = clip_files.read_span(path, alarm)
        duration_s = round(span.end_s - span.start_s, 3)
        start = alarm.alarm_time - timedelta(seconds=alarm.alarm_s - span.start_s)
        layout = clip_files.read_part(path, alarm, span.start_s, 0).layout
        record = StudyRecord(
            # With the alarm's id, a conversion that a kill cut short is simply done again.
            id=alarm.id,
            bed=alarm.bed,
            state="done",
            source="clip",
            created_time=alarm.alarm_time,
            duration_s=duration_s,
            simulated=alarm.simulated,
            warnings=[_WARNING],
            layout=layout,
            **starting(start.timestamp()),
        )
        blocks = (
            (
                float(at_s),
                clip_files.read_part(path, alarm, span.start_s + at_s, _BLOCK_S).samples_uv,
            )
            for at_s in range(0, math.ceil(duration_s), _BLOCK_S)
        )
        numbers = range(1, int(duration_s / _EPOCH_S) + 1)
        epochs = [Epoch(number * _EPOCH_S, None, "warming_up", {}) for number in numbers]
        clear_folder(folder := self._records.folder(record.id))
        writer = StudyWriter(folder, record.clock)
        write_study(writer, layout, blocks, Scores(epochs, _EPOCH_S, math.nan))
        self._records.add(record)
        onset_s = round(alarm.onset_s - span.start_s, 3)
        self._ledger.update(alarm.id, study=record.id, study_onset_s=onset_s).result()

"""The thread that writes all beds' studies, and the alarm that says when it cannot."""

import math
import shutil
import threading
import time
from contextlib import suppress

from detector.sources.archives import SPARE_DISK_BYTES
from server.alarms.conditions import Conditions
from server.alarms.ledger import Ledger
from server.priority import give_way
from server.studies.live import LiveStudy
from server.studies.record import StudyRecords

# What all beds together may hold in memory while the disk is slow.
MOST_BACKLOG_BYTES = 256 * 2**20
# Recording stops first, so that alarms, clips and uploads still find room.
_LEAST_FREE_BYTES = 2 * SPARE_DISK_BYTES
_RECOVERED_AFTER_S = 10
_TURN_S = 1.0
_OFF = "This server keeps scores and trends, but no EEG (--no-record)."


class Recorder:
    def __init__(self, records: StudyRecords, ledger: Ledger, enabled: bool) -> None:
        self._records, self._enabled = records, enabled
        self.live: dict[str, LiveStudy] = {}
        self.written_bytes = 0
        self._has_space = True
        self._failure = "", -math.inf
        self._next = 0
        inherited = [a for a in ledger.inherited if a.kind == "recording_failed" and a.current]
        self._conditions = Conditions(ledger, None, inherited)

    @property
    def problem(self) -> str:
        """Why no EEG is being kept, if none is."""
        return self._fault() or ("" if self._enabled else _OFF)

    def write_due(self) -> bool:
        """Write the studies whose turn it is, and say whether some had to be left."""
        studies, began = list(self.live.values()), time.monotonic()
        for _ in studies:
            self._next = (self._next + 1) % len(studies)
            if (study := studies[self._next]).due:
                give_way()
                ended = study.ended
                if self.write(study, close=ended) and ended:
                    self.live.pop(study.id, None)
            if time.monotonic() - began > _TURN_S:
                return True
        return False

    def write(self, study: LiveStudy, close: bool = False) -> bool:
        before = study.written_bytes
        try:
            study.write(self._enabled and self._has_space, close)
        except OSError as error:
            self._failure = f"the disk refuses it ({error.strerror or error})", time.monotonic()
            return False
        finally:
            self.written_bytes += study.written_bytes - before
        return True

    def check(self) -> None:
        """Bound the backlog, and raise or end the alarm. It never touches the disk."""
        studies = list(self.live.values())
        backlogs = [study.backlog_bytes for study in studies]
        full = sum(backlogs) > MOST_BACKLOG_BYTES
        for study, backlog_bytes in zip(studies, backlogs, strict=True):
            # One fast replay must not cost the other beds their EEG.
            study.has_room = not full or backlog_bytes < MOST_BACKLOG_BYTES / len(studies) / 2
            if study.lost_at > self._failure[1]:
                self._failure = "the disk is too slow", study.lost_at
        if fault := self._fault():
            self._conditions.hold("recording_failed", fault)
        else:
            self._conditions.clear("recording_failed")

    def check_space(self) -> None:
        with suppress(OSError):
            self._has_space = shutil.disk_usage(self._records.root).free > _LEAST_FREE_BYTES
        if self._enabled and self.live and not self._has_space:
            self._failure = "the disk is nearly full", time.monotonic()

    def close(self) -> None:
        def write_all() -> None:
            for study in list(self.live.values()):
                self.write(study, close=True)

        closer = threading.Thread(target=write_all, daemon=True)
        closer.start()
        closer.join(1)

    def _fault(self) -> str:
        cause, failed_at = self._failure
        if time.monotonic() - failed_at > _RECOVERED_AFTER_S or not cause:
            return ""
        return f"EEG is not being recorded: {cause}. Alarms still work. Call technical support."

"""The folder of clips: written by one thread, and kept under its limit."""

import hashlib
import logging
import re
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path

from detector.errors import InputError
from server.alarms.ledger import Ledger
from server.schemas import Alarm
from server.storage.clip_files import label_path, write_clip, write_label
from server.traces import Excerpt

_log = logging.getLogger(__name__)
# Writing takes turns with scoring, so it waits until the alarms that were due have gone out.
_COURTESY_S = 0.2
_OUR_NAME = re.compile(r"\d{8}T\d{6}Z_([0-9a-f]{16})\.edf")


class ClipStore:
    """One subfolder a bed, so that each is a patient's folder for ``train --patient``."""

    def __init__(self, folder: Path, limit_bytes: int, ledger: Ledger) -> None:
        self._folder, self._limit_bytes, self._ledger = folder, limit_bytes, ledger
        self._writer = ThreadPoolExecutor(1, "clips")
        self._lock = threading.Lock()
        self._waiting: dict[str, tuple[Excerpt, bool]] = {}
        for draft in folder.glob("*/*.part"):
            draft.unlink()
        ours = (path for path in folder.glob("*/*.edf") if _OUR_NAME.fullmatch(path.name))
        self._sizes = {path: path.stat().st_size for path in ours}
        for alarm in ledger.inherited:
            if alarm.clip == "recording":
                ledger.update(alarm.id, clip="ready" if self.path(alarm).exists() else "failed")

    def path(self, alarm: Alarm) -> Path:
        bed = alarm.bed or ""
        # The digest tells apart names that differ only in what a file system would ignore.
        digest = hashlib.sha256(bed.encode()).hexdigest()[:8]
        folder = "-".join([*re.findall(r"[a-z0-9]+", bed.lower()[:40]), digest])
        return self._folder / folder / f"{alarm.alarm_time:%Y%m%dT%H%M%SZ}_{alarm.id}.edf"

    def save(self, alarm_id: str, excerpt: Excerpt, final: bool) -> None:
        """Return at once. Of several versions that wait, only the newest is written."""
        with self._lock:
            queued = alarm_id in self._waiting
            self._waiting[alarm_id] = excerpt, final
        if not queued:
            self._writer.submit(self._write, alarm_id, time.monotonic() + _COURTESY_S)

    def relabel(self, alarm_id: str) -> Future[None]:
        return self._writer.submit(self._relabel, alarm_id)

    def close(self) -> None:
        wait([self._writer.submit(lambda: None)], timeout=1.5)
        self._writer.shutdown(wait=False, cancel_futures=True)

    def _relabel(self, alarm_id: str) -> None:
        alarm = self._ledger.alarm(alarm_id).result(timeout=30)
        if alarm and self.path(alarm).exists():
            try:
                write_label(self.path(alarm), alarm)
            except (OSError, InputError) as error:
                _log.error("The label of clip %s could not be written: %s", alarm_id, error)

    def _write(self, alarm_id: str, not_before: float) -> None:
        time.sleep(max(0, not_before - time.monotonic()))
        with self._lock:
            excerpt, final = self._waiting.pop(alarm_id)
        alarm = self._ledger.alarm(alarm_id).result(timeout=30)
        assert alarm
        path = self.path(alarm)
        try:
            write_clip(path, alarm, excerpt)
            self._sizes[path] = path.stat().st_size
        except Exception as error:
            unforeseen = not isinstance(error, OSError)
            _log.error("Clip %s could not be written: %s", alarm_id, error, exc_info=unforeseen)
        if alarm.verdict:
            self._relabel(alarm_id)
        state = ("ready" if final else "recording") if path.exists() else "failed"
        self._ledger.update(alarm_id, clip=state)
        self._trim(keep=path)

    def _trim(self, keep: Path) -> None:
        """Delete the oldest clips, sparing reviewed ones and the newest for as long as possible."""
        excess = sum(self._sizes.values()) - self._limit_bytes
        if excess <= 0:
            return
        for path in sorted(self._sizes, key=lambda p: (p == keep, label_path(p).exists(), p.name)):
            if excess > 0:
                path.unlink(missing_ok=True)
                label_path(path).unlink(missing_ok=True)
                excess -= self._sizes.pop(path)
                self._ledger.update(path.stem.rpartition("_")[2], clip="deleted")

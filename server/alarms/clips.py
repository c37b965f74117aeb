"""The folder of clips: written by one thread, and kept under its limit."""

import hashlib
import logging
import re
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from pathlib import Path

from detector.errors import InputError
from server.alarms.ledger import Ledger
from server.alarms.supervisor import Supervisor
from server.errors import Refused
from server.schemas import Alarm
from server.storage import disk
from server.storage.clip_files import label_path, read_raw, write_clip, write_label, write_raw
from server.storage.folder import CLIP_PATTERN
from server.traces import Excerpt

_log = logging.getLogger(__name__)
# Writing takes turns with scoring, so it waits until the alarms that were due have gone out.
_COURTESY_S = 0.2
_ALARM_ATTEMPTS = 50
# Raw samples that no alarm claims: the server died before its commit, or the database was lost.
_UNCLAIMED_FOR_S = 30 * 86400
_RECOUNT_EVERY_S = 60


class ClipStore:
    """One subfolder a bed, so that each is a patient's folder for ``train --patient``."""

    def __init__(
        self, folder: Path, limit_bytes: int, ledger: Ledger, supervisor: Supervisor
    ) -> None:
        self._folder, self._limit_bytes = folder, limit_bytes
        self._ledger, self._supervisor = ledger, supervisor
        self._writer = ThreadPoolExecutor(1, "clips")
        self._lock = threading.Lock()
        self._waiting: dict[str, tuple[Excerpt, bool]] = {}
        self._growing: set[str] = set()
        for draft in folder.glob(CLIP_PATTERN.replace(".edf", "*.part")):
            _remove(draft)
        self._count()
        for alarm in ledger.inherited:
            if alarm.clip == "recording":
                self._finish_interrupted(alarm)
        for raw in folder.glob(self._raw_path("[0-9a-f]" * 16).name):
            if (found := disk.status(raw)) and time.time() - found.st_mtime > _UNCLAIMED_FOR_S:
                _remove(raw)

    def path(self, alarm: Alarm) -> Path:
        bed = alarm.bed or ""
        # The digest tells apart names that differ only in what a file system would ignore.
        digest = hashlib.sha256(bed.encode()).hexdigest()[:8]
        folder = "-".join([*re.findall(r"[a-z0-9]+", bed.lower()[:40]), digest])
        return self._folder / folder / f"{alarm.alarm_time:%Y%m%dT%H%M%SZ}_{alarm.id}.edf"

    def save(self, alarm_id: str, excerpt: Excerpt, final: bool) -> None:
        """Return at once. Of several versions that wait, only the newest is written.

        Save the first just before raising the alarm: then no kill leaves the alarm without EEG.
        """
        with self._lock:
            queued, first = alarm_id in self._waiting, alarm_id not in self._growing
            self._waiting[alarm_id] = excerpt, final
            (self._growing.discard if final else self._growing.add)(alarm_id)
        if first:
            self._ledger.before_next_commit(partial(self._write_raw, alarm_id, excerpt))
        if not queued:
            self._submit(partial(self._write, alarm_id, time.monotonic() + _COURTESY_S))

    def relabel(self, alarm_id: str) -> Future[None]:
        return self._submit(partial(self._relabel, alarm_id))

    def remove(self, alarms: Sequence[Alarm]) -> Future[None]:
        """Delete those alarms' clips and labels, after any writing that waits."""

        def work() -> None:
            for alarm in alarms:
                if alarm.clip:
                    path = self.path(alarm)
                    for each in (path, label_path(path), self._raw_path(alarm.id)):
                        _remove(each)
                    self._sizes.pop(path, None)

        return self._submit(work)

    def close(self) -> None:
        wait([self._writer.submit(lambda: None)], timeout=1.5)
        self._writer.shutdown(wait=False, cancel_futures=True)

    def _submit(self, work: Callable[[], None]) -> Future[None]:
        def run() -> None:
            try:
                work()
            except Exception as error:
                self._supervisor.report("clips", error)

        return self._writer.submit(run)

    def _raw_path(self, alarm_id: str) -> Path:
        return self._folder / f"{alarm_id}.raw"

    def _write_raw(self, alarm_id: str, excerpt: Excerpt) -> None:
        # If the disk refuses this, it will refuse the clip too, and that is reported.
        with suppress(OSError):
            write_raw(self._raw_path(alarm_id), excerpt)

    def _finish_interrupted(self, alarm: Alarm) -> None:
        path, raw = self.path(alarm), self._raw_path(alarm.id)
        if not path.exists():
            if excerpt := read_raw(raw):
                self._write_file(alarm, excerpt)
            else:
                _log.error("Clip %s is lost: the server stopped before it was written.", alarm.id)
        if path.exists():
            _remove(raw)
        self._ledger.update(alarm.id, clip="ready" if path.exists() else "failed")

    def _alarm(self, alarm_id: str) -> Alarm:
        """Wait for an alarm that is about to be raised, or whose database is being rebuilt."""
        for _ in range(_ALARM_ATTEMPTS):
            with suppress(Refused):
                if alarm := self._ledger.alarm(alarm_id).result(timeout=30):
                    return alarm
            time.sleep(0.1)
        raise InputError(f"alarm {alarm_id} cannot be read.")

    def _relabel(self, alarm_id: str) -> None:
        alarm = self._alarm(alarm_id)
        if self.path(alarm).exists():
            try:
                write_label(self.path(alarm), alarm)
            except (OSError, InputError) as error:
                _log.error("The label of clip %s could not be written: %s", alarm_id, error)

    def _write(self, alarm_id: str, not_before: float) -> None:
        time.sleep(max(0, not_before - time.monotonic()))
        with self._lock:
            excerpt, final = self._waiting.pop(alarm_id)
        alarm = self._alarm(alarm_id)
        path = self.path(alarm)
        self._write_file(alarm, excerpt)
        _remove(self._raw_path(alarm_id))
        if alarm.verdict:
            self._relabel(alarm_id)
        state = ("ready" if final else "recording") if path.exists() else "failed"
        self._ledger.update(alarm_id, clip=state)
        self._trim(keep=path)

    def _write_file(self, alarm: Alarm, excerpt: Excerpt) -> None:
        path = self.path(alarm)
        try:
            write_clip(path, alarm, excerpt)
            self._sizes[path] = path.stat().st_size
        except Exception as error:
            unforeseen = not isinstance(error, OSError)
            _log.error("Clip %s could not be written: %s", alarm.id, error, exc_info=unforeseen)

    def _count(self) -> None:
        found = ((path, disk.status(path)) for path in self._folder.glob(CLIP_PATTERN))
        self._sizes = {path: status.st_size for path, status in found if status}
        self._counted_at = time.monotonic()

    def _trim(self, keep: Path) -> None:
        """Delete the oldest clips, sparing reviewed ones and the newest for as long as possible."""
        # People move clips in and out, and none should be deleted to make room that there is.
        over = sum(self._sizes.values()) > self._limit_bytes
        if over or time.monotonic() - self._counted_at > _RECOUNT_EVERY_S:
            self._count()
        excess = sum(self._sizes.values()) - self._limit_bytes
        if excess <= 0:
            return
        for path in sorted(self._sizes, key=lambda p: (p == keep, label_path(p).exists(), p.name)):
            if excess > 0 and _remove(path):
                _remove(label_path(path))
                excess -= self._sizes.pop(path)
                self._ledger.update(path.stem.rpartition("_")[2], clip="deleted")


def _remove(path: Path) -> bool:
    """Say whether it is gone. Windows keeps a file for as long as anyone has it open."""
    with suppress(OSError):
        path.unlink(missing_ok=True)
        return True
    return False

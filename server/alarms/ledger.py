"""The one place where an alarm changes: numbered, committed, and only then published."""

import logging
import queue
import sqlite3
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

from server.alarms.records import ending, instant, new_alarm
from server.schemas import Alarm, AlarmChange, AlarmMessage
from server.storage.database import AlarmFilter, Store

_log = logging.getLogger(__name__)
_ALIVE_EVERY_S = 1.0
_STUCK_S = 5.0
# A nearly full disk takes one write and refuses the next; that is still one fault.
_RECOVERED_AFTER_S = 3.0

_Step = Callable[[], Alarm | None]
Pending = Future[Alarm | None]


class Ledger:
    """Takes changes from any thread without blocking it, and applies them in order on its own.

    A change's pending is the alarm as it now stands, or None if there is no such alarm. What the
    disk refuses is published all the same, kept here, and saved when the disk takes it again.
    """

    def __init__(self, store: Store, unsaved_seq: Path) -> None:
        self._store = store
        self._unsaved_seq = unsaved_seq
        self.last_seq = max(store.last_seq(), _read_seq(unsaved_seq))
        self.last_alive_time = store.mark("alive_time")
        self.inherited = store.unsettled_alarms()
        # Written now, because a full disk still lets a file be overwritten in place.
        _write_seq(unsaved_seq, self.last_seq)
        self._steps: queue.SimpleQueue[tuple[_Step, Pending] | None] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._staged: list[AlarmMessage] = []
        self._unsaved: list[AlarmMessage] = []
        self._beds: dict[str, str | None] = {}
        self._marks: dict[str, float] = {}
        # Spares the disk a read, which may be failing too, for every alarm still in play.
        self._in_play = {alarm.id: alarm for alarm in self.inherited}
        self._fault = next((a for a in self.inherited if a.kind == "storage_failed"), None)
        self._failed_at = -_RECOVERED_AFTER_S
        self._flushed_at = time.monotonic()
        self._thread = threading.Thread(target=self._run, name="ledger", daemon=True)

    def start(self, publish: Callable[[list[AlarmMessage]], object]) -> None:
        self._publish = publish
        self._thread.start()

    def stop(self) -> None:
        self._steps.put(None)
        self._thread.join(1)

    @property
    def saving(self) -> bool:
        return self._fault is None

    @property
    def responsive(self) -> bool:
        """False while the disk hangs, which holds every alarm back."""
        return time.monotonic() - self._flushed_at < _STUCK_S

    def is_acknowledged(self, alarm_id: str) -> bool:
        """Say so of an alarm that is still going on, at once and from any thread."""
        alarm = self._in_play.get(alarm_id)
        return alarm is not None and alarm.acknowledged_time is not None

    def raise_alarm(self, alarm: Alarm) -> Pending:
        return self._submit(lambda: self._stage("alarm.raised", alarm))

    def end(self, alarm_id: str, **fields: Any) -> Pending:
        return self._change("alarm.ended", alarm_id, fields, once="end_time")

    def acknowledge(self, alarm_id: str) -> Pending:
        fields = {"acknowledged_time": instant()}
        return self._change("alarm.acknowledged", alarm_id, fields, once="acknowledged_time")

    def update(self, alarm_id: str, **fields: Any) -> Pending:
        return self._change("alarm.updated", alarm_id, fields)

    def alarm(self, alarm_id: str) -> Pending:
        return self._submit(lambda: self._find(alarm_id))

    def set_bed(self, name: str, body: str | None) -> Pending:
        """Save a bed, or with None forget it. Like an alarm, it does not wait for a full disk."""
        return self._submit(lambda: self._beds.update({name: body}))

    def set_mark(self, name: str, value: float) -> None:
        """Save a number with the next commit."""
        self._submit(lambda: self._marks.update({name: value}))

    def messages_after(self, seq: int, limit: int) -> list[tuple[int, str]]:
        """Read the log, saved or not. Blocks on the disk."""
        with self._lock:
            unsaved = [message for message in self._unsaved if message.seq > seq][:limit]
        found = dict(self._store.messages_after(seq, limit))
        found |= {message.seq: message.model_dump_json() for message in unsaved}
        return sorted(found.items())[:limit]

    def history(self, wanted: AlarmFilter, limit: int) -> list[tuple[int, Alarm]]:
        """List alarms, saved or not, newest first, with the ``seq`` of each one's raising."""
        with self._lock:
            unsaved = list(self._unsaved)
        found = self._store.alarms(wanted, limit)
        for message in unsaved:
            if message.type == "alarm.raised" and wanted.admits(message.seq, message.alarm):
                found.setdefault(message.seq, message.alarm)
        newer = {message.alarm.id: message.alarm for message in unsaved}
        newest = sorted(found, reverse=True)[:limit]
        return [(seq, newer.get(found[seq].id, found[seq])) for seq in newest]

    def _submit(self, step: _Step) -> Pending:
        pending: Pending = Future()
        # A client that hangs up cannot take its acknowledgement back.
        pending.set_running_or_notify_cancel()
        self._steps.put((step, pending))
        return pending

    def _change(
        self, change: AlarmChange, alarm_id: str, fields: dict[str, Any], once: str | None = None
    ) -> Pending:
        def step() -> Alarm | None:
            alarm = self._find(alarm_id)
            if alarm is None or (once and getattr(alarm, once) is not None):
                return alarm
            changed = alarm.model_copy(update=fields)
            return alarm if changed == alarm else self._stage(change, changed)

        return self._submit(step)

    def _find(self, alarm_id: str) -> Alarm | None:
        return self._in_play.get(alarm_id) or self._store.alarm(alarm_id)

    def _stage(self, change: AlarmChange, alarm: Alarm) -> Alarm:
        self.last_seq += 1
        self._staged.append(AlarmMessage(seq=self.last_seq, type=change, alarm=alarm))
        self._in_play[alarm.id] = alarm
        return alarm

    def _run(self) -> None:
        stopping = False
        while not stopping:
            batch = []
            with suppress(queue.Empty):
                batch.append(self._steps.get(timeout=_ALIVE_EVERY_S))
                batch += [self._steps.get_nowait() for _ in range(self._steps.qsize())]
            stopping = None in batch
            applied = []
            for step, pending in filter(None, batch):
                try:
                    applied.append((pending, step()))
                except Exception as error:
                    _log.exception("An alarm could not be changed.")
                    pending.set_exception(error)
            due = time.monotonic() - self._flushed_at >= _ALIVE_EVERY_S
            if self._staged or self._beds or stopping or due:
                self._flush()
                self._flushed_at = time.monotonic()
            for pending, alarm in applied:
                pending.set_result(alarm)

    def _flush(self) -> None:
        if self._fault and time.monotonic() - self._failed_at > _RECOVERED_AFTER_S and self._save():
            fault = self._in_play[self._fault.id]
            self._stage("alarm.ended", fault.model_copy(update=ending(fault, instant())))
            self._fault = None
        if not self._save():
            with self._lock:
                self._unsaved += self._staged
            _write_seq(self._unsaved_seq, self.last_seq)
        if self._staged:
            self._publish(self._staged)
            self._staged = []

    def _save(self) -> bool:
        try:
            marks = self._marks | {"alive_time": time.time()}
            self._store.commit(self._unsaved + self._staged, self._beds, marks)
        except sqlite3.Error as error:
            self._failed_at = time.monotonic()
            if self._fault is None:
                detail = (
                    f"Alarms are sent but not saved ({error}). "
                    "Free space in the data folder, and do not restart until this has ended."
                )
                self._fault = self._stage("alarm.raised", new_alarm("storage_failed", None, detail))
            return False
        with self._lock:
            self._unsaved = []
        self._beds, self._marks = {}, {}
        self._in_play = {key: alarm for key, alarm in self._in_play.items() if alarm.current}
        return True


def _read_seq(path: Path) -> int:
    try:
        return int(path.read_bytes())
    except (OSError, ValueError):
        return 0


def _write_seq(path: Path, seq: int) -> None:
    """Note how far the numbers got, so that a restart gives none of them to another message."""
    with suppress(OSError), path.open("r+b" if path.exists() else "wb") as file:
        file.write(b"%020d" % seq)

"""The one place where an alarm changes: numbered, committed, and then published."""

import logging
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from typing import Any

from server.alarms.backlog import Backlog
from server.alarms.records import ending, instant, new_alarm
from server.errors import Refused
from server.schemas import MAX_SEQ, Alarm, AlarmChange, AlarmMessage, CatchUp
from server.storage import tables
from server.storage.database import AlarmFilter, Store
from server.storage.disk_worker import DiskWorker
from server.storage.numbering import Numbering

_log = logging.getLogger(__name__)
_ALIVE_EVERY_S = 1.0
_STUCK_S = 5.0
_READ_WITHIN_S = 1.0
_STOP_WITHIN_S = 2.0
# A nearly full disk takes one write and refuses the next; that is still one fault.
_RECOVERED_AFTER_S = 3.0
# Any other storage_failed is a notice of damage, which lasts until it is acknowledged.
_NOT_SAVED = "Alarms are sent but not saved"

_Step = Callable[[], Alarm | None]
Pending = Future[Alarm | None]


class Ledger:
    """Takes changes from any thread without blocking it, and applies them in order on its own.

    A change's pending is the alarm as it now stands, or None if there is no such alarm. What the
    disk refuses or is slow to take is published all the same, and saved when the disk allows.
    """

    def __init__(self, store: Store, numbering: Numbering) -> None:
        self._store, self._numbering = store, numbering
        self.last_alive_time = store.mark(tables.ALIVE_TIME) or numbering.written_time
        self.inherited = store.unsettled_alarms()
        # Kept whole, so that no damage to the running server's database loses a bed or a study.
        self._all_beds = store.beds()
        self.stored_studies = store.studies()
        self.last_seq = store.last_seq()
        self._steps: queue.SimpleQueue[tuple[_Step, Pending] | None] = queue.SimpleQueue()
        self._staged: list[AlarmMessage] = []
        self._backlog = Backlog(store)
        self._reader = DiskWorker("alarm reads", _READ_WITHIN_S)
        # Spares the disk a read, which may be failing too, for every alarm still in play.
        self._in_play = {alarm.id: alarm for alarm in self.inherited}
        self._fault = next((a for a in self.inherited if a.detail.startswith(_NOT_SAVED)), None)
        self._failed_at = -_RECOVERED_AFTER_S
        self._flushed_at = time.monotonic()
        self._thread = threading.Thread(target=self._run, name="ledger", daemon=True)
        if numbering.unsaved_through:
            self._submit(self._record_lost_messages)

    def start(self, publish: Callable[[list[AlarmMessage]], object]) -> None:
        self._publish = publish
        self._thread.start()

    def stop(self) -> None:
        self._steps.put(None)
        self._thread.join(_STOP_WITHIN_S)

    @property
    def responsive(self) -> bool:
        """False if its thread hangs or has died, which holds every alarm back."""
        return time.monotonic() - self._flushed_at < _STUCK_S

    @property
    def server_at_fault(self) -> bool:
        """Whether an alarm about the server's storage or its own tasks is on."""
        alarms = list(self._in_play.values())
        return any(a.kind in ("storage_failed", "server_failed") and a.current for a in alarms)

    def is_acknowledged(self, alarm_id: str) -> bool:
        """Say so of an alarm that is still going on, at once and from any thread."""
        alarm = self._in_play.get(alarm_id)
        return alarm is not None and alarm.acknowledged_time is not None

    def raise_alarm(self, alarm: Alarm) -> Pending:
        return self._submit(lambda: self._stage("alarm.raised", alarm))

    def end(self, alarm_id: str, **fields: Any) -> Pending:
        return self._submit(self._step("alarm.ended", alarm_id, fields, once="end_time"))

    def acknowledge(self, alarm_id: str, by: str | None = None) -> Pending:
        fields = {"acknowledged_time": instant(), "acknowledged_by": by}
        acknowledge = self._step("alarm.acknowledged", alarm_id, fields, once="acknowledged_time")

        def step() -> Alarm | None:
            alarm = acknowledge()
            return self._end_now(alarm) if alarm and _is_notice(alarm) else alarm

        return self._submit(step)

    def notify(self, detail: str) -> None:
        """Tell the ward of damage to what was stored, until somebody acknowledges it."""
        self._submit(lambda: self._stage_notice(detail))

    def before_next_commit(self, work: Callable[[], None]) -> Pending:
        """Have ``work`` done before any later change is saved. It must be quick."""
        return self._submit(lambda: self._backlog.next.chores.append(work))

    def avoid_seq(self, seq: int) -> None:
        """Take note that a client has had ``seq``, perhaps from another history."""
        if seq > self.last_seq:
            self._submit(lambda: self._numbering.avoid(seq))

    def update(self, alarm_id: str, **fields: Any) -> Pending:
        return self._submit(self._step("alarm.updated", alarm_id, fields))

    def alarm(self, alarm_id: str) -> Pending:
        return self._submit(lambda: self._find(alarm_id))

    def set_bed(self, name: str, body: str | None) -> Pending:
        """Save a bed, or with None forget it. Like an alarm, it does not wait for a full disk."""

        def step() -> None:
            self._backlog.next.beds[name] = body
            if body is None:
                self._all_beds.pop(name, None)
            else:
                self._all_beds[name] = body

        return self._submit(step)

    def set_study(self, study_id: str, body: str | None) -> Pending:
        """Do for a study what `set_bed` does for a bed."""

        def step() -> None:
            self._backlog.next.studies[study_id] = body
            if body is None:
                self.stored_studies.pop(study_id, None)
            else:
                self.stored_studies[study_id] = body

        return self._submit(step)

    def set_mark(self, name: str, value: float) -> None:
        """Save a number with the next commit."""
        self._submit(lambda: self._backlog.next.marks.update({name: value}))

    def messages_after(self, seq: int, limit: int) -> list[tuple[int, str]]:
        """Read the log, saved or not. Blocks on the disk."""
        unsaved = [message for message in self._backlog.messages() if message.seq > seq][:limit]
        found = dict(self._store.messages_after(seq, limit))
        found |= {message.seq: message.model_dump_json() for message in unsaved}
        return sorted(found.items())[:limit]

    def catch_up(self, after: int) -> CatchUp:
        """Say whether the log holds all that was sent after that ``seq``. Blocks on the disk."""
        if any(message.seq == after for message in self._backlog.messages()):
            return "complete"
        return self._store.catch_up(min(after, MAX_SEQ))

    def history(self, wanted: AlarmFilter, limit: int) -> list[tuple[int, Alarm]]:
        """List alarms, saved or not, newest first, with the ``seq`` of each one's raising."""
        unsaved = self._backlog.messages()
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

    def _step(
        self, change: AlarmChange, alarm_id: str, fields: dict[str, Any], once: str | None = None
    ) -> _Step:
        def step() -> Alarm | None:
            alarm = self._find(alarm_id)
            if alarm is None or (once and getattr(alarm, once) is not None):
                return alarm
            changed = alarm.model_copy(update=fields)
            return alarm if changed == alarm else self._stage(change, changed)

        return step

    def _find(self, alarm_id: str) -> Alarm | None:
        if alarm := self._in_play.get(alarm_id):
            return alarm
        read = self._reader.attempt(partial(self._store.alarm, alarm_id))
        # A moment more, so that the first read after a slow spell succeeds.
        if not wait([read], _READ_WITHIN_S / 50).done:
            raise Refused(503, "The disk does not answer just now. Ask again in a moment.")
        return read.result()

    def _stage(self, change: AlarmChange, alarm: Alarm) -> Alarm:
        # One alarm that cannot be written out must fail here, and not in every later commit.
        alarm.model_dump_json()
        self.last_seq = self._numbering.take()
        self._staged.append(AlarmMessage(seq=self.last_seq, type=change, alarm=alarm))
        self._in_play[alarm.id] = alarm
        return alarm

    def _end_now(self, alarm: Alarm) -> Alarm:
        return self._stage("alarm.ended", alarm.model_copy(update=ending(alarm, instant())))

    def _stage_notice(self, detail: str) -> None:
        if not any(_is_notice(a) and a.detail == detail for a in self._in_play.values()):
            self._stage("alarm.raised", new_alarm("storage_failed", None, detail))

    def _record_lost_messages(self) -> None:
        self._backlog.next.marks[tables.UNSAVED_SEQ] = self._numbering.unsaved_through
        detail = (
            "The database ends before the last alarm that was sent: a backup was restored, or "
            "the server stopped with alarms unsaved. Later beds and alarms are missing."
        )
        self._end_now(self._stage("alarm.raised", new_alarm("storage_failed", None, detail)))

    def _take_notices(self) -> None:
        """After damage, save again all that is known here and that the database may have lost."""
        while self._store.file.notices:
            changes = self._backlog.next
            changes.beds = {**self._all_beds, **changes.beds}
            changes.studies = {**self.stored_studies, **changes.studies}
            for alarm in list(self._in_play.values()):
                self._stage("alarm.updated", alarm)
            self._stage_notice(self._store.file.notices.popleft())

    def _run(self) -> None:
        stopping = False
        while not stopping:
            batch = []
            with suppress(queue.Empty):
                batch.append(self._steps.get(timeout=_ALIVE_EVERY_S))
                batch += [self._steps.get_nowait() for _ in range(self._steps.qsize())]
            stopping = None in batch
            for step, pending in filter(None, batch):
                self._apply(step, pending)
            self._take_notices()
            due = time.monotonic() - self._flushed_at >= _ALIVE_EVERY_S
            if flushing := bool(self._staged or self._backlog.is_waiting or stopping or due):
                self._flush()
                self._flushed_at = time.monotonic()
            self._backlog.answer(nothing_changed=not flushing)
        if self._backlog.is_waiting:
            self._backlog.wait()
            self._save()
            self._backlog.wait()

    def _apply(self, step: _Step, pending: Pending) -> None:
        try:
            alarm = step()
        except Exception as error:
            unforeseen = not isinstance(error, Refused)
            _log.error("An alarm could not be changed: %s", error, exc_info=unforeseen)
            if unforeseen:
                self._stage_notice("An alarm could not be sent. See the server's log.")
            pending.set_exception(error)
        else:
            self._backlog.next.answers.append(partial(pending.set_result, alarm))

    def _flush(self) -> None:
        if self._fault and time.monotonic() - self._failed_at > _RECOVERED_AFTER_S and self._save():
            self._end_now(self._in_play[self._fault.id])
            self._fault = None
        saved = self._save()
        self._backlog.keep(self._staged)
        if self._staged:
            self._numbering.before_sending(self.last_seq, saved)
            self._publish(self._staged)
            self._staged = []

    def _save(self) -> bool:
        if self._staged:
            self._numbering.before_commit(self.last_seq)
        try:
            if not self._backlog.save(self._staged):
                return False
        # Whatever keeps an alarm from the disk must not keep it from the screens.
        except Exception as error:
            self._failed_at = time.monotonic()
            if self._fault is None:
                detail = (
                    f"{_NOT_SAVED} ({error}). If this lasts, check the data folder's disk and "
                    "its free space. Do not restart until it has ended."
                )
                self._fault = self._stage("alarm.raised", new_alarm("storage_failed", None, detail))
            return False
        self._in_play = {key: a for key, a in self._in_play.items() if tables.is_unsettled(a)}
        return True


def _is_notice(alarm: Alarm) -> bool:
    is_open = alarm.kind == "storage_failed" and alarm.end_time is None
    return is_open and not alarm.detail.startswith(_NOT_SAVED)

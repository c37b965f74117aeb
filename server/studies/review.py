"""A study's events and reviewed spans.

A bed's detection is its seizure alarm, which alone holds its verdict, note and corrected times.
The table of events adds their history, and holds all other events whole.
"""

import secrets
import sqlite3
import threading
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any, Literal

from detector.labels.spans import subtract_spans
from server.alarms.clips import ClipStore
from server.alarms.ledger import Ledger
from server.alarms.records import END_UNSEEN, instant
from server.errors import Refused
from server.montages import side_of
from server.schemas import MAX_SEQ, Alarm, Detection, Edit, NewEvent, ReviewedSpan, StudyEvent
from server.storage.database import AlarmFilter, Store
from server.studies.live import Corrections
from server.studies.record import StudyRecord, StudyRecords

_MOST_ADDED = 5000
_MOST_EDITS = 200
_MOST_SPANS = 5000
# A note that is saved as it is typed makes one entry in the history.
_ONE_EDIT = timedelta(minutes=5)
# A page's end may be rounded, and a stored record runs on to its whole second.
_PAST_END_S = 1.0
_TIMES = "onset_s", "end_s"


def side(channels: Sequence[str]) -> Literal["left", "right", "both"] | None:
    """Name the side on which at least three quarters of these channels lie."""
    sides = [found for name in channels if (found := side_of(name))]
    if not sides:
        return None
    balance = sum(sides) / len(sides)
    return "left" if balance <= -0.5 else "right" if balance >= 0.5 else "both"


def detected(event_id: str, found: Detection) -> StudyEvent:
    times = {"onset_s": found.onset_s, "end_s": found.end_s}
    return StudyEvent.model_validate(
        {"id": event_id, "origin": "detector", "side": side(found.channels), "original": found}
        | times
    )


def corrections(events: Sequence[StudyEvent]) -> Corrections:
    """Say how the review changes the burden. A mark that nobody has judged adds nothing."""
    found: dict[str, tuple[float, float | None] | None] = {}
    for event in events:
        if event.verdict == "false":
            found[event.id] = None
        elif event.history if event.original else event.verdict:
            found[event.id] = event.onset_s, event.end_s
    return found


class Review:
    """Its methods block on the disk. ``on_change`` gets a study's id after each change."""

    def __init__(
        self,
        records: StudyRecords,
        store: Store,
        ledger: Ledger,
        clips: ClipStore,
        on_change: Callable[[str], None],
    ) -> None:
        self._records, self._store, self._ledger, self._clips = records, store, ledger, clips
        self._on_change = on_change
        self.lock = threading.RLock()

    def alarms(self, study_id: str, only_seizures: bool = True) -> list[Alarm]:
        wanted = AlarmFilter(kind="seizure" if only_seizures else None, study=study_id)
        return [alarm for _, alarm in self._ledger.history(wanted, MAX_SEQ)]

    def events(self, study_id: str) -> list[StudyEvent]:
        events = self._store.events(study_id)
        for alarm in self.alarms(study_id):
            events[alarm.id] = _of_alarm(alarm, events.get(alarm.id))
        return sorted(events.values(), key=lambda event: (event.onset_s, event.id))

    def add(self, study_id: str, new: NewEvent, duration_s: float, by: str | None) -> StudyEvent:
        with self.lock:
            record = self._records.get(study_id)
            if new.onset_s is None and (record.state != "recording" or new.end_s is not None):
                raise Refused(
                    422, "Give the event's onset. Only a live bed can be marked as of now."
                )
            if len(self._store.events(study_id)) >= _MOST_ADDED:
                raise Refused(409, f"The limit is {_MOST_ADDED} events. Delete some.")
            onset_s = duration_s if new.onset_s is None else new.onset_s
            end_s = onset_s if new.end_s is None else new.end_s
            _check_times(onset_s, end_s, duration_s)
            given = "verdict" in new.model_fields_set or end_s == onset_s
            fields: dict[str, Any] = {"onset_s": onset_s, "end_s": end_s, "note": new.note}
            fields["verdict"] = new.verdict if given else "true"
            history = [Edit(time=instant(), by=by, changes=fields)]
            event = StudyEvent(id=secrets.token_hex(8), origin="person", history=history, **fields)
            self._save(study_id, {event.id: event})
            return event

    def change(
        self, study_id: str, event_id: str, fields: dict[str, Any], length_s: float, by: str | None
    ) -> StudyEvent:
        with self.lock:
            old, alarm = self._find(study_id, event_id)
            for name in _TIMES:
                if name in fields and fields[name] is None:
                    fields[name] = getattr(old.original or old, name)
            changes = {name: new for name, new in fields.items() if new != getattr(old, name)}
            if not changes:
                return old
            event = old.model_copy(update=changes | {"history": _edited(old.history, changes, by)})
            if changes.keys() & _TIMES:
                _check_times(event.onset_s, event.end_s, max(length_s, old.end_s or 0))
            if alarm is None:
                self._save(study_id, {event.id: event})
                return event
            self._ledger.update(alarm.id, **_for_alarm(alarm, event)).result()
            try:
                self._save(study_id, {event.id: event})
            except Refused:
                # The ledger holds the change until the disk takes it. Only its history is lost.
                self._on_change(study_id)
        self._clips.relabel(alarm.id).result()
        return event

    def remove(self, study_id: str, event_id: str) -> None:
        with self.lock:
            if self._find(study_id, event_id)[0].origin == "detector":
                raise Refused(409, "The detector's own events are kept. Reject this one instead.")
            self._save(study_id, {event_id: None})

    def mark_reviewed(self, study_id: str, span: ReviewedSpan) -> None:
        def change(record: StudyRecord) -> dict[str, Any]:
            onset_s, end_s, others = span.onset_s, span.end_s, []
            for old in record.reviewed:
                if old.by == span.by and old.onset_s <= span.end_s and old.end_s >= span.onset_s:
                    onset_s, end_s = min(onset_s, old.onset_s), max(end_s, old.end_s)
                else:
                    others.append(old)
            if len(others) >= _MOST_SPANS:
                raise Refused(409, f"The limit is {_MOST_SPANS} separate spans. Join some.")
            joined = span.model_copy(update={"onset_s": onset_s, "end_s": end_s})
            return {"reviewed": sorted([*others, joined], key=lambda one: one.onset_s)}

        self._records.change(study_id, change)
        self._records.saved().result()

    def unmark_reviewed(self, study_id: str, onset_s: float, end_s: float) -> None:
        def change(record: StudyRecord) -> dict[str, Any]:
            left = [
                old.model_copy(update=dict(zip(_TIMES, part, strict=True)))
                for old in record.reviewed
                for part in subtract_spans([(old.onset_s, old.end_s)], [(onset_s, end_s)])
            ]
            return {"reviewed": sorted(left, key=lambda one: one.onset_s)}

        self._records.change(study_id, change)
        self._records.saved().result()

    def _find(self, study_id: str, event_id: str) -> tuple[StudyEvent, Alarm | None]:
        self._records.get(study_id)
        event = self._store.events(study_id, event_id).get(event_id)
        alarm = self._ledger.alarm(event_id).result()
        if alarm and alarm.study == study_id and alarm.kind == "seizure":
            return _of_alarm(alarm, event), alarm
        if event is None:
            raise Refused(404, "There is no such event in this study. It may have been deleted.")
        return event, None

    def _save(self, study_id: str, events: dict[str, StudyEvent | None]) -> None:
        try:
            self._store.save_events(study_id, events)
        except sqlite3.Error as error:
            raise Refused(503, f"This was NOT saved ({error}). Try again in a moment.") from None
        self._on_change(study_id)


def _of_alarm(alarm: Alarm, stored: StudyEvent | None) -> StudyEvent:
    shift_s = (alarm.study_onset_s or 0) - alarm.onset_s

    def shifted(*times_s: float | None) -> Any:
        return next((round(at_s + shift_s, 3) for at_s in times_s if at_s is not None), None)

    original = Detection(
        onset_s=shifted(alarm.onset_s),
        alarm_s=shifted(alarm.alarm_s),
        end_s=shifted(alarm.end_s),
        confidence=alarm.confidence,
        channels=alarm.channels,
    )
    onset_s = shifted(alarm.corrected_onset_s, alarm.onset_s)
    end_s = shifted(alarm.corrected_end_s, alarm.end_s)
    return detected(alarm.id, original).model_copy(
        update={
            "onset_s": onset_s,
            # An onset may have been moved while the seizure went on, past what became its end.
            "end_s": None if end_s is None else max(end_s, onset_s),
            "verdict": alarm.verdict,
            "note": alarm.note,
            "interrupted": alarm.detail == END_UNSEEN,
            "history": stored.history if stored else [],
        }
    )


def _for_alarm(alarm: Alarm, event: StudyEvent) -> dict[str, Any]:
    fields: dict[str, Any] = {"verdict": event.verdict, "note": event.note}
    for name in _TIMES:
        at_s, shift_s = getattr(event, name), alarm.onset_s - (alarm.study_onset_s or 0)
        moved = at_s != getattr(event.original, name)
        fields[f"corrected_{name}"] = round(at_s + shift_s, 3) if moved else None
    return fields


def _edited(history: list[Edit], changes: dict[str, Any], by: str | None) -> list[Edit]:
    edit = Edit(time=instant(), by=by, changes=changes)
    for last in history[-1:]:
        typing = last.changes.keys() == changes.keys() == {"note"} and last.by == by
        if typing and edit.time - last.time < _ONE_EDIT:
            history = history[:-1]
    return [*history[:1], *history[1:][-_MOST_EDITS:], edit]


def _check_times(onset_s: float, end_s: float | None, duration_s: float) -> None:
    if end_s is not None and end_s < onset_s:
        raise Refused(422, "An event cannot end before its onset.")
    if max(onset_s, end_s or 0) > duration_s + _PAST_END_S:
        raise Refused(422, f"That is after the study's end, at {duration_s:g} s.")

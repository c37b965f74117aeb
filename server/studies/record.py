"""What the database holds of each study, and the one place where that changes."""

import logging
import secrets
import threading
from collections.abc import Callable
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from detector.events import Sensitivity
from detector.sources.live import Layout
from detector.sources.options import InputOptions
from server.alarms.ledger import Ledger, Pending
from server.alarms.records import instant
from server.errors import Refused
from server.schemas import ModelUse, ReviewedSpan, Span, StudySource, StudyState

_log = logging.getLogger(__name__)


class WaitingFile(BaseModel):
    """All that scoring an upload takes, so that it can begin again after a restart."""

    model: str | None
    sensitivity: Sensitivity
    options: InputOptions
    ending: str
    key_hex: str | None


class StudyRecord(BaseModel):
    """``duration_s`` and ``scored_s`` are set when it ends."""

    model_config = ConfigDict(frozen=True)

    id: str = Field(default_factory=lambda: secrets.token_hex(8), pattern="^[0-9a-f]{16}$")
    bed: str | None = None
    label: str = ""
    state: StudyState
    source: StudySource
    source_name: str = ""
    created_time: datetime = Field(default_factory=instant)
    start_time: datetime | None = None
    utc_offset_s: int = 0
    time_zone: str = ""
    duration_s: float = 0.0
    scored_s: float = 0.0
    # The study's second 0 on its bed's clock, once a sample has come.
    bed_start_s: float | None = None
    simulated: bool = False
    replayed: bool = False
    detail: str = ""
    warnings: list[str] = []
    models: list[ModelUse] = []
    own_model: bool = False
    layout: Layout | None = None
    model_channels: tuple[str, ...] = ()
    marked: list[Span] = []
    reviewed: list[ReviewedSpan] = []
    offer_new_patient: bool = False
    waiting: WaitingFile | None = None

    @property
    def number(self) -> int:
        """Its place in the list: the microsecond of its creation."""
        return round(self.created_time.timestamp() * 1e6)

    def clock(self, at_s: float) -> datetime | None:
        """Give a second's local time. A bed's follows the server's zone, through summer time."""
        if self.start_time is None:
            return None
        zone = None if self.bed else timezone(timedelta(seconds=self.utc_offset_s))
        return (self.start_time + timedelta(seconds=at_s)).astimezone(zone)


def starting(unix_time: float) -> dict[str, Any]:
    """Give the fields of a study that starts then, in the server's time zone."""
    local = instant(unix_time).astimezone()
    offset_s = int((local.utcoffset() or timedelta()).total_seconds())
    return {"start_time": instant(unix_time), "utc_offset_s": offset_s, "time_zone": local.tzname()}


class StudyRecords:
    """Safe from any thread, and never waits for the disk: the ledger saves each change."""

    def __init__(self, root: Path, ledger: Ledger) -> None:
        self.root, self._ledger = root, ledger
        self._lock = threading.Lock()
        self._records: dict[str, StudyRecord] = {}
        for study_id, body in ledger.stored_studies.items():
            try:
                self._records[study_id] = StudyRecord.model_validate_json(body)
            except ValidationError:
                _log.error("Study %r cannot be read, and is left out.", study_id)

    def folder(self, study_id: str) -> Path:
        return self.root / study_id

    def all(self) -> list[StudyRecord]:
        """Give them oldest first."""
        with self._lock:
            records = list(self._records.values())
        return sorted(records, key=lambda record: record.created_time)

    def find(self, study_id: str | None) -> StudyRecord | None:
        return self._records.get(study_id or "")

    def get(self, study_id: str) -> StudyRecord:
        if record := self.find(study_id):
            return record
        raise Refused(404, "There is no such study. GET /v1/studies lists them.")

    def add(self, record: StudyRecord) -> StudyRecord:
        with self._lock:
            return self._save(record)

    def update(self, study_id: str, **fields: Any) -> None:
        """Do nothing to a study that has been deleted."""
        self.change(study_id, lambda _: fields)

    def change(self, study_id: str, fields: Callable[[StudyRecord], dict[str, Any]]) -> None:
        with self._lock:
            if old := self._records.get(study_id):
                new = old.model_copy(update=fields(old))
                if new != old:
                    self._save(new)

    def remove(self, study_id: str) -> Pending:
        with self._lock:
            self._records.pop(study_id, None)
            return self._ledger.set_study(study_id, None)

    def saved(self) -> Pending:
        """Give what completes once all changes so far are on the disk, if it takes them."""
        return self._ledger.before_next_commit(lambda: None)

    def _save(self, record: StudyRecord) -> StudyRecord:
        self._ledger.set_study(record.id, record.model_dump_json())
        self._records[record.id] = record
        return record

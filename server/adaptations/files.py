"""A study's adaptations on the disk. They lie in its folder, and so are deleted with it."""

import logging
import secrets
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from detector.events import Sensitivity
from server.adaptations.taught import Taught
from server.alarms.records import instant
from server.errors import Refused
from server.schemas import AdaptationState, Comparison
from server.storage import disk

_log = logging.getLogger(__name__)
NO_MODEL = "This round of learning has made no model."
Part = Literal[".json", ".onnx", ".trend"]


class AdaptationRecord(BaseModel):
    """Nothing here says that it is in use: the digest of the study's own model file does."""

    model_config = ConfigDict(frozen=True)

    format_version: Literal[1] = 1
    id: str = Field(default_factory=lambda: secrets.token_hex(8), pattern="^[0-9a-f]{16}$")
    created_time: datetime = Field(default_factory=instant)
    state: AdaptationState = "learning"
    detail: str = ""
    model: str | None = None
    model_sha256: str | None = None
    compared_with: str
    compared_sha256: str
    # The adaptation that was in use at its start, to which Undo goes back.
    replaces: str | None
    sensitivity: Sensitivity
    taught: Taught
    comparisons: list[Comparison] = []
    warnings: list[str] = []


class AdaptationFiles:
    def __init__(self, study_folder: Path) -> None:
        self._folder = study_folder / "adaptations"

    def records(self) -> list[AdaptationRecord]:
        """Give them newest first."""
        found = []
        for path in self._folder.glob("*.json"):
            try:
                found.append(AdaptationRecord.model_validate_json(path.read_bytes()))
            except (OSError, ValidationError):
                _report_unreadable(path)
        return sorted(found, key=lambda record: record.created_time, reverse=True)

    def save(self, record: AdaptationRecord) -> None:
        self.write(record, ".json", record.model_dump_json().encode())

    def write(self, record: AdaptationRecord, part: Part, content: bytes) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        with (draft := self._folder / f"{record.id}.part").open("wb") as file:
            file.write(content)
            disk.sync(file)
        disk.replace(draft, draft.with_suffix(part))

    def read(self, record: AdaptationRecord, part: Part) -> bytes:
        if record.model is None:
            raise Refused(409, NO_MODEL)
        try:
            return (self._folder / f"{record.id}{part}").read_bytes()
        except OSError as error:
            detail = f"What was learnt cannot be read ({error.strerror}). Learn again."
            raise Refused(409, detail) from None

    def remove(self, record: AdaptationRecord) -> None:
        for path in self._folder.glob(f"{record.id}.*"):
            path.unlink(missing_ok=True)


@cache
def _report_unreadable(path: Path) -> None:
    _log.error("%s is damaged or from a newer release, and is left out.", path)

"""Every study's adaptations: where each stands, and Use and Undo."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple, TypeVar

from server.adaptations.files import NO_MODEL, AdaptationFiles, AdaptationRecord, Part
from server.adaptations.job import NO_EEG, Outcome
from server.adaptations.taught import Taught
from server.beds.scorer import Scoring
from server.beds.ward import Ward
from server.catalog import ModelCatalog
from server.errors import Refused
from server.schemas import Adaptation
from server.studies.contents import Contents
from server.studies.segments import list_segments
from server.studies.store import Studies
from server.wording import for_staff

_T = TypeVar("_T", Adaptation, AdaptationRecord)
_CUT_SHORT = "Learning was cut short, as by a restart of the server. Learn again."
_OTHER_MODEL = "It was compared with a model that is no longer in use. Learn again."
_CONTRADICTED = "The review now contradicts what this model was taught. Learn again."


class _Digests(NamedTuple):
    """Of the model that a study has in use, and the same if that is its own. Empty for none."""

    in_use: str
    own: str


class AdaptationStore:
    """Its methods block on the disk, and are called away from the event loop and the beds."""

    def __init__(self, studies: Studies, ward: Ward, models: ModelCatalog) -> None:
        self._studies, self._ward, self._models = studies, ward, models
        # Of those that are being learnt, by their id.
        self.progress: dict[str, float] = {}

    def all(self, study_id: str) -> list[Adaptation]:
        with self._opened(study_id) as files:
            if not (records := files.records()):
                return []
            study = self._studies.readable(study_id, written=False)
            folder, events = self._studies.records.folder(study_id), self._studies.events(study_id)
            review = Taught.of(Contents(study, folder, events, []).labels())
            digests = self._digests(study_id)
            return [self._describe(record, review, digests) for record in records]

    def get(self, study_id: str, adaptation_id: str) -> Adaptation:
        return _find(self.all(study_id), adaptation_id)

    def read(self, study_id: str, adaptation_id: str, part: Part) -> bytes:
        with self._opened(study_id) as files:
            return files.read(_find(files.records(), adaptation_id), part)

    def begin(self, study_id: str) -> tuple[AdaptationRecord, Contents, Scoring]:
        """Note a new one, in place of all that are neither in use nor within reach of Undo."""
        contents = self._studies.contents(study_id)
        if not list_segments(contents.folder):
            raise Refused(409, NO_EEG)
        with self._opened(study_id) as files:
            scoring = self._scoring(study_id)
            needed = self._needed(study_id, records := files.records())
            record = AdaptationRecord(
                compared_with=scoring.model.name,
                compared_sha256=_sha256(scoring.model.content),
                replaces=needed[0] if needed else None,
                sensitivity=scoring.sensitivity,
                taught=Taught.of(contents.labels()),
            )
            for old in records:
                if old.id not in needed:
                    files.remove(old)
            files.save(record)
            self.progress[record.id] = 0.0
        return record, contents, scoring

    def finish(self, study_id: str, record: AdaptationRecord, name: str, found: Outcome) -> None:
        fields = {"state": "done", "detail": found.verdict, "warnings": found.warnings}
        record = record.model_copy(update={**fields, "comparisons": found.comparisons})
        with self._opened(study_id) as files:
            if found.content and found.trend_json:
                files.write(record, ".onnx", found.content)
                files.write(record, ".trend", found.trend_json)
                made = {"model": name, "model_sha256": _sha256(found.content)}
                record = record.model_copy(update=made)
            files.save(record)

    def fail(self, study_id: str, record: AdaptationRecord, detail: str) -> None:
        with self._opened(study_id) as files:
            files.save(record.model_copy(update={"state": "failed", "detail": detail}))

    def set_in_use(self, study_id: str, adaptation_id: str, in_use: bool) -> None:
        """Asking for what is already so changes nothing, so two screens cannot undo twice."""
        with self._opened(study_id) as files:
            now, records = self.get(study_id, adaptation_id), files.records()
            record = _find(records, adaptation_id)
            if in_use == now.in_use:
                return
            if now.obstacle:
                raise Refused(409, now.obstacle)
            wanted = (
                record if in_use else next((r for r in records if r.id == record.replaces), None)
            )
            self._ward.set_study_model(study_id, files.read(wanted, ".onnx") if wanted else None)

    def discard(self, study_id: str, adaptation_id: str) -> None:
        with self._opened(study_id) as files:
            record = _find(records := files.records(), adaptation_id)
            if record.id in self._needed(study_id, records):
                raise Refused(409, "Its model is in use, or Undo leads back to it. Undo first.")
            files.remove(record)

    @contextmanager
    def _opened(self, study_id: str) -> Iterator[AdaptationFiles]:
        """Deleting a study takes the same lock, so nothing is written after its folder has gone."""
        records = self._studies.records
        with self._studies.review.lock:
            try:
                yield AdaptationFiles(records.folder(records.get(study_id).id))
            except OSError as error:
                raise Refused(503, f"This was NOT saved ({error.strerror}). Try again.") from None

    def _scoring(self, study_id: str) -> Scoring:
        """A study with no bed has its own model, or else the last that scored it."""
        if (bed := self._ward.bed_of(study_id)) and bed.scoring:
            return bed.scoring
        uses = self._studies.records.get(study_id).models[::-1]
        scored_by = (self._models.called(use.name) for use in uses)
        model = self._studies.own_model(study_id) or next(filter(None, scored_by), None)
        return Scoring(model or self._models.default, uses[0].sensitivity if uses else "standard")

    def _digests(self, study_id: str) -> _Digests:
        if not self._studies.records.get(study_id).own_model:
            return _Digests(_sha256(self._scoring(study_id).model.content), own="")
        with suppress(OSError):
            own = _sha256(self._studies.model_path(study_id).read_bytes())
            return _Digests(own, own)
        return _Digests("", "")

    def _needed(self, study_id: str, records: list[AdaptationRecord]) -> list[str]:
        """Give the id of the one in use, and then those that one Undo after another would reach."""
        own, replaced = self._digests(study_id).own, {r.id: r.replaces for r in records}
        needed = [record.id for record in records if record.model_sha256 == own]
        while needed and (before := replaced.pop(needed[-1], None)):
            needed.append(before)
        return needed

    def _describe(self, record: AdaptationRecord, review: Taught, digests: _Digests) -> Adaptation:
        progress = self.progress.get(record.id) if record.state == "learning" else 1.0
        if progress is None:
            record = record.model_copy(update={"state": "failed", "detail": _CUT_SHORT})
        in_use = record.model_sha256 == digests.own
        wrong = record.taught.is_contradicted_by(review)
        if in_use:
            obstacle = None
        elif record.model is None:
            obstacle = NO_MODEL
        elif record.compared_sha256 != digests.in_use:
            obstacle = _OTHER_MODEL
        else:
            obstacle = _CONTRADICTED if wrong else None
        stored = {name: value for name, value in record if name in Adaptation.model_fields}
        stored["warnings"] = [*record.warnings, *[_CONTRADICTED] * (in_use and wrong)]
        return Adaptation(
            **stored,
            progress=1.0 if progress is None else progress,
            message=for_staff(record.detail),
            review_changed=review != record.taught,
            in_use=in_use,
            obstacle=obstacle,
        )


def _find(items: list[_T], adaptation_id: str) -> _T:
    for item in items:
        if item.id == adaptation_id:
            return item
    raise Refused(404, "There is no such adaptation. A newer one may have replaced it.")


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()

"""All studies: starting, describing, reading and deleting them."""

import logging
import shutil
import sqlite3
import time
from contextlib import suppress
from pathlib import Path

from detector.labels.spans import merge_spans
from detector.model.file import Model, load_model
from server.alarms.clips import ClipStore
from server.alarms.ledger import Ledger
from server.alarms.supervisor import Supervisor
from server.errors import Refused
from server.montages import ecg_row, montages
from server.schemas import Alarm, Study, StudyEvent
from server.settings import Settings
from server.storage import disk
from server.storage.database import Store
from server.studies.budget import Budget
from server.studies.contents import Contents, clip_parts
from server.studies.live import LiveStudy
from server.studies.measures import Rows
from server.studies.record import StudyRecord, StudyRecords, starting
from server.studies.recorder import Recorder
from server.studies.review import Review, corrections
from server.studies.segments import mend_last_segment, read_parts
from server.studies.trend_file import read_rows
from server.traces import Excerpt, join_excerpts
from server.wording import for_staff, has_limited_coverage

_log = logging.getLogger(__name__)
_MODEL_FILE = "model.onnx"
_NO_EEG = (
    "None of this study's EEG is kept. None has come, or recording was off, or it was deleted to "
    "make room."
)


class Studies:
    """Its methods block on the disk, and are called away from the event loop and the beds."""

    def __init__(
        self, root: Path, settings: Settings, store: Store, ledger: Ledger, clips: ClipStore
    ) -> None:
        self._store, self._ledger, self._clips = store, ledger, clips
        self.records = StudyRecords(root, ledger)
        self.recorder = Recorder(self.records, ledger, settings.record)
        self.review = Review(self.records, store, ledger, clips, self._correct_burden)
        self.budget = Budget(self.records, round(settings.studies_mb * 1e6), self.review.events)
        # Of the files that are being scored, by their study's id.
        self.progress: dict[str, float] = {}

    def start(self, supervisor: Supervisor) -> None:
        """Call it once the beds have resumed their studies. The others are over."""
        for record in self.records.all():
            if record.state == "recording" and record.id not in self.recorder.live:
                folder = self.records.folder(record.id)
                ends = [(row["end_s"], row["total_scored_s"]) for row in read_rows(folder, last=1)]
                end_s, scored_s = map(float, ends[0] if ends else (0, 0))
                end_s = max(end_s, mend_last_segment(folder))
                self.records.update(record.id, state="done", duration_s=end_s, scored_s=scored_s)
        for folder in self.records.root.glob("[0-9a-f]" * 16):
            if not self.records.find(folder.name):
                _log.warning("No study uses %s. Delete it if you do not need it.", folder)
        supervisor.repeat("recording", self.recorder.write_due, 0.05)
        supervisor.repeat("recording checks", self.recorder.check, 0.25)
        supervisor.repeat("disk budget", self._keep_budget, 1)

    def begin(self, record: StudyRecord) -> LiveStudy:
        record = self.records.add(record.model_copy(update=starting(time.time())))
        self.recorder.live[record.id] = live = LiveStudy(record, self.records)
        return live

    def resume(self, record: StudyRecord, bed_s: float) -> tuple[LiveStudy, Rows]:
        """Go on with a bed's study after a restart, and give its last trends too."""
        live, events = LiveStudy(record, self.records), self.review.events(record.id)
        alarmed_s = max(
            (e.original.end_s or e.original.alarm_s for e in events if e.original), default=0
        )
        rows = live.resume(record, bed_s, alarmed_s)
        live.corrections = corrections(events)
        if not live.ended:
            self.recorder.live[record.id] = live
        return live, rows

    def _current(self, record: StudyRecord, written: bool = False) -> StudyRecord:
        """Give it as of now; if ``written``, with all that has come on the disk."""
        if (live := self.recorder.live.get(record.id)) is None:
            return self.records.find(record.id) or record
        duration_s = live.duration_s
        if written:
            self.recorder.write(live, close=live.ended)
        return record.model_copy(update={"duration_s": duration_s, "scored_s": live.scored_s})

    def describe(self, record: StudyRecord) -> Study:
        record, events = self._current(record), self.review.events(record.id)
        layout, recording = record.layout, record.state == "recording"
        detail = self.recorder.problem if recording else record.detail
        reviewed = merge_spans((span.onset_s, span.end_s) for span in record.reviewed)
        stored = {name: value for name, value in record if name in Study.model_fields}
        stored["detail"] = detail
        return Study(
            **stored,
            message=for_staff(detail),
            reviewed_s=round(sum(end_s - onset_s for onset_s, end_s in reviewed), 3),
            progress=self.progress.get(record.id, 0) if record.state == "scoring" else 1,
            warning_messages=[for_staff(warning) for warning in record.warnings],
            limited_coverage=has_limited_coverage(record.warnings),
            channels=layout.labels if layout else (),
            montages=list(montages(layout, record.model_channels)) if layout else [],
            has_ecg=layout is not None and ecg_row(layout) is not None,
            event_count=len(events),
            unreviewed_count=sum(event.verdict is None for event in events),
        )

    def readable(self, study_id: str, written: bool = True) -> StudyRecord:
        record = self._current(self.records.get(study_id), written)
        if record.state in ("scoring", "failed"):
            raise Refused(409, record.detail or "The file is still being scored. Ask again soon.")
        return record

    def contents(self, study_id: str) -> Contents:
        record, folder = self.readable(study_id), self.records.folder(study_id)
        return Contents(record, folder, self.events(study_id), self._kept_clips(study_id))

    def events(self, study_id: str) -> list[StudyEvent]:
        """An empty list never stands for a file that was not scored."""
        return self.review.events(self.readable(study_id, written=False).id)

    def excerpt(self, study_id: str, start_s: float, duration_s: float) -> Excerpt:
        """Give as much of that stretch as lies within the study, NaN where no EEG is kept."""
        end_s = self.readable(study_id).duration_s
        start_s, stop_s = (min(max(at_s, 0), end_s) for at_s in (start_s, start_s + duration_s))
        parts = read_parts(self.records.folder(study_id), start_s, stop_s)
        if live := self.recorder.live.get(study_id):
            recent = live.recent(start_s - live.offset_s, stop_s - live.offset_s)
            if recent:
                parts.append(
                    Excerpt.of(recent.layout, recent.start_s + live.offset_s, recent.samples_uv)
                )
        if not any(part.samples_uv.size for part in parts):
            parts += clip_parts(self._kept_clips(study_id), start_s, stop_s)
        if excerpt := join_excerpts(parts, start_s, stop_s):
            return excerpt
        raise Refused(404, _NO_EEG)

    def model_path(self, study_id: str) -> Path:
        return self.records.folder(study_id) / _MODEL_FILE

    def own_model(self, study_id: str | None) -> Model | None:
        record = self.records.find(study_id)
        return load_model(self.model_path(record.id)) if record and record.own_model else None

    def set_model(self, study_id: str, content: bytes | None) -> None:
        """Give a study a model file of its own, or take it away. See `Ward.set_study_model`."""
        path = self.model_path(self.records.get(study_id).id)
        if content is not None:
            Model(content)
            path.parent.mkdir(parents=True, exist_ok=True)
            with (draft := path.with_suffix(".part")).open("wb") as file:
                file.write(content)
                disk.sync(file)
            disk.replace(draft, path)
        self.records.update(study_id, own_model=content is not None)
        self.records.saved().result()

    def delete(self, study_id: str) -> None:
        """Remove its EEG, trends, events, alarms, clips and notes. Its record goes last."""
        if self.records.get(study_id).state == "recording":
            raise Refused(
                409, "It is still recording. Press New patient, or remove the bed, first."
            )
        if live := self.recorder.live.pop(study_id, None):
            self.recorder.write(live, close=True)
        with self.review.lock:
            self.records.saved().result()
            alarms = self.review.alarms(study_id, only_seizures=False)
            self._clips.remove(alarms).result()
            for alarm in alarms:
                if alarm.current:
                    self._ledger.acknowledge(alarm.id)
            self.records.saved().result()
            folder = self.records.folder(study_id)
            try:
                with suppress(FileNotFoundError):
                    shutil.rmtree(folder)
                self._store.erase_study(study_id)
            except (OSError, sqlite3.Error) as error:
                reason = getattr(error, "strerror", None) or error
                raise Refused(503, f"Only a part was deleted ({reason}). Try again.") from None
            self.records.remove(study_id).result()
        self._store.file.checkpoint(truncate=True)

    def _kept_clips(self, study_id: str) -> list[tuple[Path, Alarm]]:
        alarms = self.review.alarms(study_id)
        return [(self._clips.path(a), a) for a in alarms if a.clip in ("recording", "ready")]

    def _correct_burden(self, study_id: str) -> None:
        if live := self.recorder.live.get(study_id):
            live.corrections = corrections(self.review.events(study_id))

    def _keep_budget(self) -> None:
        self.recorder.check_space()
        # While the database cannot be read, nothing shows which EEG has been reviewed.
        with suppress(Refused):
            self.budget.keep(self.recorder.written_bytes)

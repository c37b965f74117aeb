"""All beds: adding, changing and restoring them, and the threads that keep them going."""

import logging
import threading
import time
from contextlib import suppress

from pydantic import ValidationError

from detector.engine.extraction import describe_together
from detector.engine.screening import FORGET_AFTER_S
from detector.errors import DetectorError
from detector.events import Sensitivity
from server.alarms.clips import ClipStore
from server.alarms.ledger import Ledger
from server.alarms.records import ending, instant, new_alarm
from server.alarms.supervisor import Supervisor
from server.beds.bed import MonitoredBed
from server.beds.priming import recall
from server.beds.record import BedRecord
from server.beds.scorer import Scoring
from server.beds.trend import TrendLog
from server.catalog import ModelCatalog, patient_warnings
from server.errors import Refused
from server.priority import BRIEFLY_S, giving_way, giving_way_on_loop, urgent
from server.schemas import Bed, BedChange, NewPatient
from server.storage.database import AlarmFilter, Store
from server.storage.folder import RECORDING_PATTERN, DataFolder
from server.studies.live import LiveStudy
from server.studies.record import StudyRecord
from server.studies.store import Studies

MAX_BEDS = 2000

_log = logging.getLogger(__name__)
_LIVE_POLL_S, _REPLAY_POLL_S = 0.01, 0.02
_BEDS_A_BATCH = 20
_CHECK_S = 0.25
_RETRY_S = 2.0
_SEIZURES_IN_AN_HOUR = 120
# Meanwhile the streams are rejoined and their samples wait, as they would for a warm-up.
_PRIMING_S = 2.5


class Ward:
    """Its methods that change a bed block, and are called away from the event loop."""

    def __init__(
        self,
        folder: DataFolder,
        store: Store,
        ledger: Ledger,
        clips: ClipStore,
        studies: Studies,
        models: ModelCatalog,
        sensitivity: Sensitivity,
        supervisor: Supervisor,
    ) -> None:
        self._recordings, self._store, self._ledger = folder.recordings, store, ledger
        self._clips, self._models, self._sensitivity = clips, models, sensitivity
        # Replaced, never changed in place, so that readers need no lock.
        self._beds: dict[str, MonitoredBed] = {}
        self._changing = threading.Lock()
        self._studies, self._supervisor = studies, supervisor

    def statuses(self) -> list[Bed]:
        return [bed.status() for bed in self._beds.values()]

    async def gather_statuses(self) -> list[Bed]:
        """Like `statuses`, but hold up no alarm. Beds may come and go meanwhile."""
        beds = giving_way_on_loop(self._beds.values(), BRIEFLY_S)
        found = {bed: bed.status() async for bed in beds}
        return [found.get(bed) or bed.status() for bed in self._beds.values()]

    def get(self, name: str) -> MonitoredBed:
        if name not in self._beds:
            raise Refused(404, f"There is no bed {name!r}. GET /v1/beds lists them.")
        return self._beds[name]

    def bed_of(self, study_id: str) -> MonitoredBed | None:
        return next((bed for bed in self._beds.values() if bed.study.id == study_id), None)

    def start(self, given: list[BedRecord]) -> None:
        """Bring back the stored beds, and add those that the operator has ``given``."""
        records = self._stored()
        new = [record for record in given if record.request.name not in records]
        for record in given:
            if old := records.get(record.request.name):
                # What was chosen for the bed while it ran outlasts the same command line.
                chosen = old.request.model_dump(include={"model", "sensitivity"})
                record.request = record.request.model_copy(update=chosen)
                record.created_time, record.created_seq = old.created_time, old.created_seq
                record.study = old.study if old.source_name == record.source_name else None
                records[record.request.name] = record
                self._save(record)
        self._beds = {name: self._restore(record) for name, record in records.items()}
        for alarm in self._ledger.inherited:
            # The last run died between forgetting a bed and ending its alarms.
            if alarm.bed is not None and alarm.bed not in self._beds:
                self._ledger.end(alarm.id, **ending(alarm, instant()))
        # They are not deleted: the database may be new, damaged, or older than they are.
        in_use = {record.path and record.path.name for record in records.values()}
        for path in self._recordings.glob(RECORDING_PATTERN):
            if path.name not in in_use:
                _log.warning("No bed uses %s. Delete it if you do not need it.", path)
        self._prime()
        # More pollers would only queue for the interpreter. Replays get one of their own so
        # that a slow disk or a fast file delays no amplifier.
        self._supervisor.repeat("live beds", self._poll_live, _LIVE_POLL_S)
        self._supervisor.repeat("replayed beds", lambda: self._poll(live=False), _REPLAY_POLL_S)
        self._supervisor.repeat("bed checks", self._check, _CHECK_S)
        self._supervisor.repeat("bed retries", self._retry, _RETRY_S)
        for record in new:
            self.add(record)

    def stop(self) -> None:
        # An LSL source can take a second to close, so all close at once.
        closers = [
            threading.Thread(target=bed.close, args=(False,), daemon=True)
            for bed in self._beds.values()
        ]
        for closer in closers:
            closer.start()
        deadline = time.monotonic() + 1.2
        for closer in closers:
            closer.join(max(deadline - time.monotonic(), 0))

    def add(self, record: BedRecord) -> MonitoredBed:
        name = record.request.name
        with self._changing:
            if name in self._beds:
                raise Refused(409, f"There is a bed {name!r} already. Choose another name.")
            if len(self._beds) >= MAX_BEDS:
                raise Refused(409, f"The limit is {MAX_BEDS} beds. Run another server.")
            scoring = self._scoring(record)
            source = record.open(self._recordings, scoring.model, 0.0)
            record.created_seq = self._ledger.last_seq
            study = self._new_study(record)
            bed = MonitoredBed(record, self._ledger, self._clips, study)
            bed.source, bed.scoring = source, scoring
            self._beds = self._beds | {name: bed}
        return bed

    def change(self, name: str, change: BedChange) -> MonitoredBed:
        with self._changing:
            bed = self.get(name)
            request = bed.record.request.model_copy(update=change.model_dump(exclude_unset=True))
            record = bed.record.model_copy(update={"request": request})
            if "model" in change.model_fields_set and bed.status().own_model:
                self._models.get(request.model)
                self._studies.set_model(bed.study.id, None)
            scoring = self._scoring(record)
            self._save(record)
            bed.record, bed.scoring = record, scoring
        return bed

    def new_patient(self, name: str, patient: NewPatient) -> str:
        """End the bed's study, and give the id of the next."""
        with self._changing:
            bed = self.get(name)
            chosen = {"model": None} | patient.model_dump(exclude_unset=True, exclude={"label"})
            request = bed.record.request.model_copy(update=chosen)
            fresh = {"request": request, "study": None, "created_seq": self._ledger.last_seq}
            record = bed.record.model_copy(update=fresh)
            scoring = self._scoring(record)
            study = self._new_study(record, patient.label)
            bed.new_patient(record, scoring, study)
            self._studies.records.update(study.id, warnings=patient_warnings(scoring.model))
            self._studies.records.saved().result()
        return study.id

    def set_study_model(self, study_id: str, content: bytes | None) -> None:
        """Give a study its own model file, or take that away. Its bed follows at once."""
        with self._changing:
            if (bed := self.bed_of(study_id)) and content is None:
                self._models.get(bed.record.request.model)
            self._studies.set_model(study_id, content)
            if bed:
                bed.scoring = self._scoring(bed.record)

    def remove(self, name: str) -> None:
        with self._changing:
            bed = self.get(name)
            self._ledger.set_bed(name, None).result()
            self._beds = {key: other for key, other in self._beds.items() if key != name}
            bed.close(for_good=True)
            self._studies.records.saved().result()
        if (path := bed.record.path) and not path.is_absolute():
            with suppress(OSError):
                (self._recordings / path).unlink()

    def _stored(self) -> dict[str, BedRecord]:
        records = {}
        for name, body in self._store.beds().items():
            try:
                record = BedRecord.model_validate_json(body)
                records[record.request.name] = record
            except ValidationError:
                detail = f"Bed {name!r} is NOT MONITORED: its settings are damaged. Add it again."
                self._ledger.notify(detail)
                _log.error("Bed %r cannot be read, and is left out: %r", name, body)
        return records

    def _scoring(self, record: BedRecord) -> Scoring:
        request = record.request
        model = self._studies.own_model(record.study) or self._models.get(request.model)
        return Scoring(model, request.sensitivity or self._sensitivity)

    def _new_study(self, record: BedRecord, label: str = "") -> LiveStudy:
        """Start a study, and save the bed with it."""
        study = StudyRecord(
            bed=record.request.name,
            label=label,
            state="recording",
            source=record.source,
            source_name=record.source_name,
        )
        live, record.study = self._studies.begin(study), study.id
        self._save(record)
        return live

    def _save(self, record: BedRecord) -> None:
        self._ledger.set_bed(record.request.name, record.model_dump_json()).result()

    def _restore(self, record: BedRecord) -> MonitoredBed:
        """A bed that cannot start says so on its tile, and does not stop the others."""
        name, start_s, now = record.request.name, record.position_s(), time.time()
        inherited = [alarm for alarm in self._ledger.inherited if alarm.bed == name]
        still_open = [alarm for alarm in inherited if alarm.end_time is None]
        lasting = [a for a in still_open if a.priority == "technical" or a.kind == "high_burden"]
        kept = self._studies.records.find(record.study)
        if kept and (kept.state == "recording" or record.source != "lsl"):
            study, rows = self._studies.resume(kept, start_s)
        else:
            study, rows = self._new_study(record), None
        bed = MonitoredBed(record, self._ledger, self._clips, study, start_s, lasting)
        if rows is not None and len(rows):
            bed.patient.trend = TrendLog(round(float(rows["epoch_s"][-1]), 6))
            bed.patient.trend.restore(rows, study.offset_s)
        self._equip(bed, start_s)

        stopped = min(self._ledger.last_alive_time or now, now)
        found = self._store.alarms(AlarmFilter(name, "seizure"), _SEIZURES_IN_AN_HOUR)
        # The name may have been another patient's before this bed was added.
        past = [a for seq, a in sorted(found.items()) if a.end_time and seq > record.created_seq]
        ongoing = [alarm for alarm in still_open if alarm not in lasting]
        bed.patient.seizures.restore(past + ongoing, start_s, now - stopped)

        detail = f"Not monitored for {now - stopped:.0f} s: the server was not running."
        gap = new_alarm(
            "unmonitored",
            name,
            detail,
            start_s,
            onset_s=round(start_s - (now - stopped), 3),
            onset_time=instant(stopped),
        )
        self._ledger.raise_alarm(bed.stamp(gap))
        self._ledger.end(gap.id, end_s=start_s, end_time=gap.alarm_time)
        return bed

    def _prime(self) -> None:
        """Give live beds their backgrounds back, those in a seizure first, while time allows."""
        deadline = time.monotonic() + _PRIMING_S
        for bed in sorted(self._beds.values(), key=lambda b: not b.patient.seizures.in_progress):
            study, record = bed.study, bed.study.record
            recent = study.offset_s - study.end_s < FORGET_AFTER_S
            if bed.record.source == "lsl" and record and record.layout and recent:
                with suppress(DetectorError, OSError):
                    folder = self._studies.records.folder(study.id)
                    if past := recall(folder, record.layout, study.end_s):
                        bed.prime(past)
            if time.monotonic() > deadline:
                return

    def _equip(self, bed: MonitoredBed, start_s: float) -> None:
        """Give a restored bed the model and the source that it lacks, or say why not."""
        problem = None
        try:
            bed.scoring = bed.scoring or self._scoring(bed.record)
        except DetectorError as error:
            problem = error
        try:
            model = bed.scoring.model if bed.scoring else self._models.default
            bed.source = bed.source or bed.record.open(self._recordings, model, start_s)
        except DetectorError as error:
            problem = error
        if problem:
            bed.fail(str(problem))

    def _retry(self) -> None:
        """Take up a model or a file that has been put back."""
        for bed in self._beds.values():
            if bed.scoring is None or bed.source is None:
                with self._changing:
                    if not bed.closed:
                        self._equip(bed, bed.status().time_s)

    def _poll_live(self) -> bool:
        with urgent():
            return self._poll(live=True)

    def _poll(self, live: bool) -> bool:
        now = time.monotonic()
        due = (bed for bed in self._beds.values() if bed.due_at <= now)
        beds = [bed for bed in due if (bed.record.source == "lsl") == live]
        behind = False
        for first in range(0, len(beds), _BEDS_A_BATCH):
            group = beds[first : first + _BEDS_A_BATCH]
            cuts = [cut for bed in group for cut in bed.receive()]
            # If a batch fails, each bed computes its own, and only the one at fault fails again.
            with suppress(Exception):
                describe_together(cut for cut in cuts if len(cut.windows) == 1)
            behind |= sum(bed.score() for bed in group) > 0
        return behind

    def _check(self) -> None:
        for bed in giving_way(self._beds.values(), BRIEFLY_S):
            try:
                bed.check()
            except Exception as error:
                self._supervisor.report("bed checks", error)

"""A bed that a test feeds by hand, with a real ledger and no threads of a ward."""

from collections import deque

import numpy as np

from detector.model.file import load_model
from detector.sources.chunk import Chunk
from detector.sources.live import Layout
from replay.patient import ELECTRODES
from server.beds.bed import MonitoredBed
from server.beds.record import BedRecord
from server.beds.scorer import Scoring
from server.schemas import NewBed
from server.storage.database import AlarmFilter
from server.studies.record import StudyRecord


class HandSource:
    problem = wrong_rate = None
    simulated = replayed = finished = False

    def __init__(self, labels):
        self.layout, self.warnings, self.chunks = Layout(tuple(labels), 256.0), [], deque()

    def pull(self):
        return self.chunks.popleft() if self.chunks else None

    def expect(self, step_s, lacking):
        pass

    def marked(self, start_s, stop_s):
        return []

    def close(self):
        pass


class HandBed(MonitoredBed):
    def __init__(self, service, labels=ELECTRODES, model=None, name="bed"):
        study = service.studies.begin(StudyRecord(bed=name, state="recording", source="lsl"))
        record = BedRecord(request=NewBed(name=name, lsl=name), study=study.id)
        super().__init__(record, service.ledger, service.clips, study)
        self.ledger = service.ledger
        self.source, self.scoring = HandSource(labels), Scoring(model or load_model(), "standard")

    def feed(self, samples_uv, gap_s=0.0):
        """Score ``(labels, samples)`` two seconds at a time, and check the bed after each."""
        for at in range(0, samples_uv.shape[1], 512):
            part = samples_uv[:, at : at + 512].astype(np.float32)
            self.source.chunks.append(Chunk(part, 0.0 if at else gap_s))
            self.receive()
            self.score()
            self.check()

    def alarms(self, *kinds):
        """List the bed's alarms, oldest first, once the ledger has taken them all."""
        self.ledger.alarm("").result()
        found = [alarm for _, alarm in self.ledger.history(AlarmFilter(self.name, None), 1000)]
        return [alarm for alarm in found[::-1] if not kinds or alarm.kind in kinds]

    def acknowledge(self):
        for alarm in self.alarms():
            self.ledger.acknowledge(alarm.id).result()

"""A bed and its study, fed by hand: burden, reminders, a slow disk, the budget and its model."""

import math
import threading

import numpy as np
import pytest

from detector.errors import ModelError
from detector.model.file import SHIPPED_MODEL
from detector.sources.live import Layout
from server.beds import health
from server.beds.record import BedRecord
from server.schemas import NewBed, NewEvent, NewPatient
from server.studies import recorder, segment_writer
from server.studies.record import StudyRecord
from server.studies.report.page import report
from server.studies.segments import list_segments, recorded_spans
from server.wording import for_staff
from tests.support.bed import HandBed
from tests.support.lsl import wait_for
from tests.support.server import part


def add_event(service, study_id, onset_s, end_s):
    new = NewEvent(onset_s=onset_s, end_s=end_s)
    return service.studies.review.add(study_id, new, math.inf, None)


def burden_alarms(bed):
    bed.check()
    return [(alarm.detail[:26], alarm.end_time is None) for alarm in bed.alarms("high_burden")]


def test_high_burden_counts_detections_and_added_events_but_no_rejected_ones(service, ill, well):
    bed = HandBed(service)
    bed.feed(part(well, 0, 2))
    bed.feed(ill, gap_s=3000)
    (alarm,) = bed.alarms("seizure")
    left_s = 720 - (alarm.end_s - alarm.onset_s)
    add_event(service, bed.study.id, 100, 100 + left_s - 1)
    assert burden_alarms(bed) == []
    add_event(service, bed.study.id, 1000, 1001)
    assert burden_alarms(bed) == [("Seizures have filled 12 mi", True)]
    assert bed.alarms("high_burden")[0].priority == "high"
    service.studies.review.change(bed.study.id, alarm.id, {"verdict": "false"}, 0, None)
    assert burden_alarms(bed) == [("Seizures have filled 12 mi", False)]


def test_ninety_percent_of_five_minutes_sounds_once_and_the_hour_sounds_again(service, well):
    bed = HandBed(service)
    bed.feed(part(well, 0, 2))
    bed.feed(part(well, 0, 2), gap_s=996)
    add_event(service, bed.study.id, 735, 1000)
    assert burden_alarms(bed) == []
    add_event(service, bed.study.id, 725, 735)
    assert burden_alarms(bed) == [("Seizures have filled 90% o", True)]
    bed.feed(part(well, 0, 60))
    assert burden_alarms(bed) == [("Seizures have filled 90% o", True)]
    add_event(service, bed.study.id, 0, 500)
    assert [going_on for _, going_on in burden_alarms(bed)] == [False, True]


def test_an_acknowledged_signal_loss_is_recalled_until_the_signal_is_back(
    service, well, monkeypatch
):
    bed = HandBed(service)
    bed.feed(part(well, 0, 4))
    monkeypatch.setattr(health, "REMIND_AFTER_S", 0)
    monkeypatch.setattr(health, "SIGNAL_LOST_S", -1)
    for reminders in range(3):
        for _ in range(4):
            bed.check()
        assert len(bed.alarms("signal_still_lost")) == reminders
        bed.acknowledge()
    monkeypatch.setattr(health, "SIGNAL_LOST_S", math.inf)
    bed.feed(part(well, 4, 6))
    assert all(alarm.end_time for alarm in bed.alarms("signal_lost", "signal_still_lost"))


def test_a_long_gap_offers_new_patient_until_it_is_answered(service, well):
    bed = HandBed(service)
    for gap_s, offered in ((0, False), (600, False), (1000, True)):
        bed.feed(part(well, 0, 50), gap_s)
        service.studies.recorder.write(bed.study)
        assert bed.status().offer_new_patient == offered
    bed.study.confirm_patient()
    bed.feed(part(well, 0, 10))
    assert not bed.status().offer_new_patient


def test_a_disk_that_hangs_delays_no_alarm_and_fills_no_memory(service, ill, well, monkeypatch):
    bed, writer = HandBed(service), service.studies.recorder
    hanging, freed = threading.Event(), threading.Event()
    append = segment_writer.SegmentWriter._append

    def hang(*arguments):
        hanging.set()
        freed.wait()
        append(*arguments)

    monkeypatch.setattr(segment_writer.SegmentWriter, "_append", hang)
    monkeypatch.setattr(recorder, "MOST_BACKLOG_BYTES", 10**6)
    monkeypatch.setattr(recorder, "_RECOVERED_AFTER_S", math.inf)
    bed.feed(part(well, 0, 10))
    (thread := threading.Thread(target=writer.write, args=(bed.study,), daemon=True)).start()
    hanging.wait()
    for at_s in range(0, 120, 10):
        bed.feed(part(ill, at_s, at_s + 10))
        writer.check()
    assert bed.alarms("seizure")
    assert bed.study.backlog_bytes < 1.2e6
    assert "too slow" in writer.problem
    freed.set()
    thread.join()
    writer.write(bed.study)
    writer.check()
    bed.feed(part(well, 0, 10))
    contents = service.studies.contents(bed.study.id)
    assert recorded_spans(contents.folder) == [(0, 60), (130, 140)]
    assert contents.record.scored_s > 90


def test_the_oldest_unreviewed_eeg_goes_first_and_reviewed_events_last(service):
    studies, layout = service.studies, Layout(("C3-P3",), 100.0)
    record = studies.records.add(StudyRecord(state="done", source="upload", duration_s=3000))
    folder = studies.records.folder(record.id)
    segment_writer.SegmentWriter(folder, record.clock).write(layout, 0, np.zeros((1, 300_000)))
    (folder / "my notes.txt").write_text("mine")
    add_event(service, record.id, 100, 130)
    mark = studies.review.add(record.id, NewEvent(onset_s=1500), 3000, None)
    kept = []
    for files in (4.5, 3.5, 2.5, 1.5):
        studies.budget.limit_bytes = files * (folder / list_segments(folder)[0][1]).stat().st_size
        if files == 1.5:
            studies.review.remove(record.id, mark.id)
        studies.budget.recount_soon()
        studies.budget.keep(0)
        kept.append([start_s for start_s, _ in list_segments(folder)])
    assert kept == [[0, 1200, 1800, 2400], [0, 1200, 2400], [0, 1200], [0]]
    assert (folder / "my notes.txt").exists()


def test_a_study_s_own_model_serves_its_bed_until_new_patient(service):
    bed = service.ward.add(BedRecord(request=NewBed(name="bed", simulated=0)))
    first = bed.study.id
    with pytest.raises(ModelError):
        service.ward.set_study_model(first, b"no model")
    service.ward.set_study_model(first, SHIPPED_MODEL.read_bytes())
    assert bed.status().own_model
    assert bed.scoring.model is not service.models.default
    service.ward.new_patient("bed", NewPatient())
    assert bed.scoring.model is service.models.default
    assert service.studies.own_model(first)


def test_limited_coverage_reaches_the_bed_the_study_and_the_report(service, well):
    bed = HandBed(service)
    bed.source.warnings = ["limited coverage: two channels"]
    bed.feed(part(well, 0, 4))
    assert bed.status().limited_coverage
    assert service.studies.describe(bed.study.record).limited_coverage
    assert "Limited coverage" in "".join(report(service.studies.contents(bed.study.id)))


def test_staff_are_told_of_a_missing_stream_in_their_own_words(server, name):
    server.add_bed(name, lsl=name)
    bed = wait_for(lambda: "--lsl" in (bed := server.bed(name))["detail"] and bed)
    assert bed["message"].startswith("The amplifier cannot be found.")
    assert for_staff("Check Fp1 (flat).") == "Check Fp1 (flat)."

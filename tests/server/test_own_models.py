"""A study's own model: Use and Undo, the bed that takes it, and other patients."""

import hashlib
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from detector.errors import InputError
from detector.model.card import Adapted
from detector.model.file import load_model
from models.training.model_file import with_card
from server.adaptations.job import AdaptJob, Outcome
from server.adaptations.learner import Learnt
from server.beds.record import BedRecord
from server.beds.scorer import Scoring
from server.errors import Refused
from server.schemas import BedChange, NewBed, NewEvent, NewPatient
from tests.support.bed import HandBed, HandSource
from tests.support.eeg import ELECTRODES, seizure_span
from tests.support.server import Server, part
from tests.support.studies import add_study


def adapted(name, study):
    """Give the general model under the card of one that was adapted from it."""
    general = load_model()
    digest = hashlib.sha256(general.content).hexdigest()
    origin = Adapted(base=general.name, base_sha256=digest, study=study)
    return with_card(general, general.card.model_copy(update={"name": name, "adapted": origin}))


@pytest.fixture
def bed(service, well):
    """A bed of the ward with a minute of EEG."""
    bed = service.ward.add(BedRecord(request=NewBed(name="bed", simulated=0)))
    bed.source = HandSource(ELECTRODES)
    HandBed.feed(bed, part(well, 0, 60))
    return bed


def offer(service, bed, name):
    """Go through a round of learning that finds a better model, and give its id."""
    store, study = service.adaptations, bed.study.id
    record, *_ = store.begin(study)
    store.finish(study, record, name, Outcome("", [], [], adapted(name, study).content, b"{}"))
    return record.id


def test_undo_goes_back_one_round_at_a_time(service, bed):
    store, study, general = service.adaptations, bed.study.id, bed.scoring.model.name

    def after(adaptation, in_use):
        store.set_in_use(study, adaptation, in_use)
        return bed.scoring.model.name

    first = offer(service, bed, "first")
    assert after(first, True) == "first"
    offer(service, bed, "never used")
    second = offer(service, bed, "second")
    assert [one.model for one in store.all(study)] == ["second", "first"]
    assert after(second, True) == "second"
    with pytest.raises(Refused, match="Undo"):
        store.discard(study, first)
    # Two screens press the same Undo.
    assert [after(second, False), after(second, False)] == ["first", "first"]
    assert after(first, False) == general
    with pytest.raises(Refused, match="no longer in use"):
        after(second, True)
    assert after(first, True) == "first"
    assert not bed.status().warnings
    service.ward.change("bed", BedChange(model=None))
    assert not any(one.in_use for one in store.all(study))


def test_use_after_new_patient_does_not_reach_the_bed(service, bed):
    study, adaptation = bed.study.id, offer(service, bed, "first")
    service.ward.new_patient("bed", NewPatient())
    service.adaptations.set_in_use(study, adaptation, True)
    assert service.adaptations.get(study, adaptation).in_use
    assert bed.scoring.model is service.models.default


@pytest.mark.parametrize(("taught", "now"), [("false", "true"), ("true", "false"), ("false", None)])
def test_a_model_that_the_review_contradicts_cannot_be_used(service, bed, taught, now):
    store, review, study = service.adaptations, service.studies.review, bed.study.id
    event = review.add(study, NewEvent(onset_s=10, end_s=20, verdict=taught), 60, None)
    adaptation = offer(service, bed, "first")
    assert not store.get(study, adaptation).review_changed
    review.add(study, NewEvent(onset_s=40, end_s=50), 60, None)
    assert store.get(study, adaptation).review_changed
    store.set_in_use(study, adaptation, True)
    review.change(study, event.id, {"verdict": now}, 60, None)
    assert "contradicts" in store.get(study, adaptation).warnings[0]
    store.set_in_use(study, adaptation, False)
    with pytest.raises(Refused, match="contradicts"):
        store.set_in_use(study, adaptation, True)


def test_use_in_a_seizure_loses_no_score_and_keeps_its_alarm(service, ill):
    steady, switched = (HandBed(service, name=name) for name in ("steady", "switched"))
    steady.feed(ill)
    middle_s = seizure_span()[1] // 2 * 2 - 4
    switched.feed(part(ill, 0, middle_s))
    assert switched.status().in_seizure
    switched.scoring = Scoring(adapted("own", switched.study.id), "standard")
    switched.feed(part(ill, middle_s, 120))
    scores = (bed.read_trend(0, 120, False)[0].scores for bed in (steady, switched))
    np.testing.assert_equal(*scores)
    (one,), (other,) = steady.alarms("seizure"), switched.alarms("seizure")
    assert (one.onset_s, one.end_s, one.detail) == (other.onset_s, other.end_s, other.detail)
    assert [(use.from_s, use.name) for use in switched.study.record.models][1] == (middle_s, "own")


def job_of(service, bed, learner):
    contents, scratch = service.studies.contents(bed.study.id), service.folder.uploads / "learning"
    return AdaptJob(learner, contents, load_model(), "standard", "own", scratch)


def test_a_verdict_gives_times_on_the_study_s_clock(service, bed):
    job = job_of(
        service, bed, lambda paths, *_: Learnt(f"At 30 s of {paths[0].name}.", None, [], [])
    )
    assert job(lambda _: None).verdict == f"At {job.contents.record.clock(30):%H:%M:%S}."


def test_learning_leaves_the_beds_room_to_record(service, bed, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**9))
    job = job_of(service, bed, None)
    with pytest.raises(InputError, match="MB free"):
        job(lambda _: None)
    assert not job.scratch.exists()


def test_another_patient_s_model_warns_wherever_it_is_chosen(tmp_path, recording):
    general = load_model()
    trained = with_card(general, general.card.model_copy(update={"patient": "chb01"}))
    (default := tmp_path / "trained.onnx").write_bytes(trained.content)
    with Server(tmp_path, "--model", default) as server:
        for name, model in (("theirs", adapted("own", "0" * 16)), ("general", general)):
            (server.data_dir / "models" / f"{name}.onnx").write_bytes(model.content)
        (server.data_dir / "models" / "broken.onnx").write_bytes(b"no model")
        listed = server.get("/v1/models")
        assert list(listed["warnings"]) == ["theirs"]
        assert "made for one patient" in listed["default_warnings"][0]
        assert server.add_bed("bed", lsl="absent")["warnings"] == listed["default_warnings"]
        for model in ("theirs", "general"):
            sent = {"content": recording.read_bytes(), "params": {"model": model}}
            answers = [
                server.ask("PATCH", "/v1/beds/bed", json={"model": model}),
                server.ask("POST", "/v1/beds/bed/studies", json={"model": model}),
                *(
                    server.ask("POST", f"/v1/{to}", **sent)
                    for to in ("uploads", "studies", "score")
                ),
                server.get(add_study(server, recording, model=model)),
            ]
            assert [one["warnings"] for one in answers] == [listed["warnings"].get(model, [])] * 6

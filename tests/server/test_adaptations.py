"""Learning from review in a real server: its worker, its export, restarts and deletion."""

import signal

import numpy as np
import psutil
import pytest

from detector.model.file import Model, load_model
from tests.support.eeg import write_edf
from tests.support.learning import add_seizures, brief_seizures, learn, start_learning, use
from tests.support.lsl import wait_for
from tests.support.server import PATIENCE_S, Server, needs_posix
from tests.support.studies import add_study, events_of, segment_files, spans


def exports(server):
    return list((server.data_dir / "uploads").iterdir())


def hold_worker(server):
    """Stop the worker while it has an export on the disk."""
    wait_for(lambda: exports(server), PATIENCE_S)
    children = psutil.Process(server.process.pid).children(recursive=True)
    (worker,) = (p for p in children if "spawn_main" in " ".join(p.cmdline()) and not p.children())
    worker.suspend()
    assert exports(server)
    return worker


def has_ended(process):
    return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE


def test_a_model_is_learnt_from_what_is_kept_and_goes_with_its_study(tmp_path, data):
    case = brief_seizures(data)
    # The first ten minutes make a file of their own, which the disk budget may take.
    samples_uv = np.hstack([case.samples_uv[:, : 600 * 256], case.samples_uv])
    seizures = [(onset_s + 600, end_s + 600) for onset_s, end_s in case.seizures]
    with Server(tmp_path) as server:
        url = add_study(server, write_edf(tmp_path / "night.edf", samples_uv, case.labels))
        add_seizures(server, url, [case.seizures[0], *seizures])
        segment_files(server, url)[0].unlink()
        events = events_of(server, url)
        address = learn(server, url)
        found, trend = server.get(address), server.get(f"{address}/trend")
        assert found["model"], found["detail"]
        assert found["warnings"] == [
            "Not learnt, since their EEG is not kept: 1 of 11 judged events."
        ]
        assert not exports(server)
        assert not server.get(url)["own_model"]

        def caught(side):
            raised = spans(trend[side]["events"])
            return sum(any(a < end and b > onset for a, b in raised) for onset, end in seizures)

        assert caught("adapted") > caught("before")
        assert set(trend["adapted"]["scores"][: round(600 / trend["step_s"])]) == {None}

        assert use(server, address)["in_use"]
        server.kill()
        assert server.start().get(address)["in_use"]
        assert events_of(server, url) == events
        card = Model(server.http.get(f"{address}/model.onnx").content).card
        assert (card.adapted.base, card.adapted.study) == (load_model().name, url.split("/")[-1])
        assert not use(server, address, False)["in_use"]
        assert not server.get(url)["own_model"]

        server.ask("DELETE", url)
        assert server.http.get(f"{address}/model.onnx").status_code == 404
        assert not list(server.data_dir.rglob("*.onnx"))


@needs_posix
def test_a_job_that_is_cut_short_leaves_no_export(tmp_path, recording):
    with Server(tmp_path) as server:
        server.add_bed("bed", simulated=0, speed=20)
        server.wait_alarm("bed")
        url = f"/v1/studies/{server.bed('bed')['study']}"
        address, worker = start_learning(server, url), hold_worker(server)
        assert server.http.post(f"{url}/adaptations").status_code == 409
        assert server.http.patch(address, json={"in_use": True}).status_code == 409
        assert server.http.delete(url).status_code == 409
        server.ask("POST", "/v1/beds/bed/studies")
        assert server.get(address)["state"] == "learning"
        server.ask("DELETE", url)
        assert not exports(server)
        wait_for(lambda: has_ended(worker))

        server.remove_bed("bed")
        url = add_study(server, recording)
        address, worker = start_learning(server, url), hold_worker(server)
        server.process.send_signal(signal.SIGKILL)
        worker.kill()
        server.kill()
        assert exports(server)
        found = server.start().get(address)
        assert (found["state"], found["model"]) == ("failed", None)
        assert "restart" in found["message"]
        assert not exports(server)


@pytest.mark.parametrize("route", ["", "/trend", "/model.onnx"])
def test_an_unknown_adaptation_is_not_found(server, name, route):
    study = server.add_bed(name, lsl=name)["study"]
    assert server.http.get(f"/v1/studies/{study}/adaptations/0{route}").status_code == 404


def test_a_study_with_no_eeg_is_refused_at_once(server, name):
    url = f"/v1/studies/{server.add_bed(name, lsl=name)['study']}/adaptations"
    answer = server.http.post(url)
    assert (answer.status_code, "EEG is kept" in answer.json()["message"]) == (409, True)
    assert server.get(url) == {"adaptations": []}

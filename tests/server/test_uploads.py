"""Uploads: scored as files are, bounded, anonymous, and removed."""

import socket
import sys
from contextlib import ExitStack, contextmanager

import numpy as np
import psutil
import pyedflib
import pytest

from detector.files.scoring import score_file
from detector.labels import read_seizures
from detector.labels.events_table import read_events
from tests.support.eeg import ELECTRODES, bipolar, labels_of, read_all, write_edf
from tests.support.lsl import wait_for
from tests.support.server import PATIENCE_S, Server, microvolts, part


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """A server with low limits, to which no other module uploads."""
    with Server(tmp_path_factory.mktemp("small"), "--upload-mb", 5, "--uploads", 2) as server:
        yield server


def on_disk(server):
    return list((server.data_dir / "uploads").iterdir())


@contextmanager
def sending(server, header, start=b""):
    """Begin a request by hand, and leave it unfinished."""
    with socket.create_connection(("127.0.0.1", int(server.port)), PATIENCE_S) as connection:
        head = f"POST /v1/score HTTP/1.1\r\nHost: localhost\r\n{header}\r\n\r\n"
        connection.sendall(head.encode() + start)
        yield connection


def test_a_form_and_a_raw_body_give_the_files_own_result_and_leave_nothing(small, recording):
    expected = score_file(recording, name="nüit.edf").to_dict()
    content = recording.read_bytes()
    assert small.ask("POST", "/v1/score", files={"file": ("../nüit.edf", content)}) == expected
    assert small.ask("POST", "/v1/score?name=nüit.edf", content=content) == expected
    pieces = (content[at : at + 100] for at in range(0, len(content), 100))
    assert small.ask("POST", "/v1/score?name=nüit.edf", content=pieces) == expected
    assert not on_disk(small)


def test_what_cannot_be_scored_is_refused_with_its_cause_and_leaves_nothing(small, well, tmp_path):
    def edf(*args, **options):
        return write_edf(tmp_path / "bad.edf", *args, **options).read_bytes()

    form = {"headers": {"content-type": "multipart/form-data; boundary=b"}}
    cut = b'--b\r\nContent-Disposition: form-data; name="file"\r\n\r\n' + edf(well)
    cases = [
        ({"content": b""}, "empty"),
        ({"content": b"text, " * 10**5}, "not an EDF"),
        ({"content": edf(well)[:300]}, "damaged"),
        ({"content": edf(part(well, 0, 3))}, "too short"),
        ({"content": edf(0 * well)}, "nothing could be scored"),
        ({"content": edf(well, [f"Ch{n}" for n in range(19)])}, "channel_map"),
        ({"content": edf(well, header={"record_s": 9999})}, "limit"),
        ({"files": {"upload": edf(well)}}, "'file'"),
        ({"files": {"file": edf(well)}, "data": {"unit": "mV"}}, "query string"),
        ({"content": b"--b\r\nnot a header\r\n\r\n", **form}, "malformed"),
        ({"content": cut, **form}, "no complete field"),
        ({"content": edf(well), "params": {"units": "mV"}}, "units"),
    ]
    for request, cause in cases:
        response = small.http.post("/v1/score", **request)
        assert response.is_client_error, cause
        assert cause in response.json()["detail"]
        assert str(small.data_dir) not in response.text
    assert not on_disk(small)


def test_the_query_settles_labels_and_units(small, ill, recording, tmp_path):
    labels = [f"Ch{n}" for n in range(len(ELECTRODES))]
    content = write_edf(tmp_path / "odd.edf", ill / 1000, labels).read_bytes()
    pairs = ",".join(map("=".join, zip(labels, ELECTRODES, strict=True)))
    for naming in ({"channel_map": pairs}, {"channels": ",".join(ELECTRODES)}):
        assert (
            "unit" in small.http.post("/v1/score", content=content, params=naming).json()["detail"]
        )
        result = small.ask("POST", "/v1/score", content=content, params=naming | {"unit": "mV"})
        assert [e["alarm_s"] for e in result["events"]] == [score_file(recording).events[0].alarm_s]


@pytest.mark.parametrize("setting", ["channel_map", "channels", "model"])
def test_no_setting_is_read_as_a_path(small, recording, tmp_path, setting):
    (path := tmp_path / "own.onnx").write_text("private,words\n")
    for value in (path, path.with_suffix("")):
        params = {setting: str(value)}
        response = small.http.post("/v1/score", content=recording.read_bytes(), params=params)
        assert response.status_code == 422
        assert "private" not in response.text
        assert "damaged" not in response.text


def test_an_upload_past_the_limit_is_refused_before_it_is_sent_or_once_it_passes(small, recording):
    with sending(small, "Content-Length: 5000001") as connection:
        assert connection.recv(12) == b"HTTP/1.1 413"
    undeclared = (recording.read_bytes() for _ in range(6))
    assert small.http.post("/v1/score", content=undeclared).status_code == 413
    assert not on_disk(small)


@pytest.mark.parametrize(("channels", "record_s"), [(513, 1), (19, 1000)])
def test_a_header_past_a_limit_is_refused_before_the_samples_are_sent(
    small, tmp_path, channels, record_s
):
    labels, header = [f"E{n}" for n in range(channels)], {"record_s": record_s, "records": 1}
    content = write_edf(
        tmp_path / "a", np.ones((channels, 256)), labels, header=header
    ).read_bytes()
    with sending(small, "Content-Length: 4000000", content) as connection:
        assert connection.recv(12) == b"HTTP/1.1 422"


def test_uploads_at_once_are_bounded_and_a_hang_up_frees_the_place_and_the_disk(small, recording):
    content = recording.read_bytes()
    with ExitStack() as stalled:
        for _ in range(2):
            stalled.enter_context(sending(small, f"Content-Length: {len(content)}", content[:9999]))
        wait_for(lambda: len(on_disk(small)) == 2)
        assert small.http.post("/v1/score", content=content).status_code == 429
    wait_for(lambda: not on_disk(small))
    wait_for(lambda: small.http.post("/v1/score", content=content).is_success)


def test_a_stuck_scoring_disturbs_no_bed_and_a_hang_up_ends_it(tmp_path, recording):
    content = recording.read_bytes()
    with Server(tmp_path) as server:
        server.ask("POST", "/v1/score", content=content)
        (worker,) = (
            p
            for p in psutil.Process(server.process.pid).children(recursive=True)
            if "spawn_main" in " ".join(p.cmdline()) and not p.children()
        )
        assert sys.platform == "win32" or worker.nice() == 19
        worker.suspend()
        with sending(server, f"Content-Length: {len(content)}", content):
            server.add_bed("bed", simulated=0, speed=50)
            server.wait_alarm("bed")
            assert on_disk(server)
        wait_for(lambda: not on_disk(server))
        wait_for(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
        assert server.ask("POST", "/v1/score", content=content)["events"]


def test_an_upload_cut_short_by_a_stop_is_told_so_and_removed(tmp_path, recording):
    start = recording.read_bytes()[:9999]
    with Server(tmp_path) as server, sending(server, "Content-Length: 99999", start) as connection:
        wait_for(lambda: on_disk(server))
        assert server.stop() == 0
        assert connection.recv(12) == b"HTTP/1.1 503"
    assert not on_disk(server)


def test_a_kept_upload_gives_its_timeline_traces_and_events_until_it_is_removed(
    small, ill, tmp_path
):
    path = write_edf(tmp_path / "marked.edf", ill, annotations=[(25, 30, "Seizure")])
    upload, scored = small.upload(path), score_file(path, name="marked.edf")
    assert (upload["progress"], upload["result"]) == (1, scored.to_dict())
    route = f"/v1/uploads/{upload['id']}"
    timeline = small.get(f"{route}/timeline")
    assert timeline["scores"] == pytest.approx([epoch.score for epoch in scored.epochs], abs=1e-4)
    assert timeline["marked"] == [{"onset_s": 25, "end_s": 55}]
    traces = small.get(f"{route}/traces", start_s=115)
    np.testing.assert_allclose(microvolts(traces), bipolar(part(ill, 115, 120)), atol=0.1)
    assert small.get(f"{route}/traces", start_s=500)["data"] == ""
    (tmp_path / "marked_events.tsv").write_bytes(small.http.get(f"{route}/events.tsv").content)
    written = read_events(tmp_path / "marked_events.tsv")
    assert list(written.detected) == [(event.onset_s, event.end_s) for event in scored.events]
    assert read_seizures(path) == [(25, 55)]
    small.ask("DELETE", route)
    assert small.http.get(route).status_code == 404
    assert not on_disk(small)


@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"bdf": True},
        {"record_s": 0.5, "header": {"records": -1}},
        {"annotations": [(3, 0, "eyes closed")]},
        {"record_times_s": [0.25 + second + 10 * (second > 9) for second in range(120)]},
    ],
    ids=["EDF", "BDF", "undeclared length", "EDF+C", "EDF+D"],
)
def test_the_annotated_copy_has_every_sample_and_each_event(server, ill, tmp_path, shape):
    path = write_edf(tmp_path / "in.edf", ill, **shape)
    upload = server.upload(path)
    copy = tmp_path / "out.edf"
    copy.write_bytes(server.http.get(f"/v1/uploads/{upload['id']}/annotated.edf").content)
    (event,) = upload["result"]["events"]
    labels = labels_of(copy)
    assert (labels.labelled, labels.detected) == (False, ((event["onset_s"], event["end_s"]),))
    np.testing.assert_array_equal(read_all(copy)[1], read_all(path)[1])
    # pyedflib reads no file with gaps.
    if "record_times_s" not in shape:
        with pyedflib.EdfReader(str(copy)) as reader:
            onsets_s = list(reader.readAnnotations()[0])
        assert sorted(onsets_s) == [*(n[0] for n in shape.get("annotations", [])), event["onset_s"]]


def test_of_too_many_kept_uploads_the_least_recently_used_goes(server, well, tmp_path):
    path = write_edf(tmp_path / "brief.edf", part(well, 0, 8))
    oldest, *kept = (server.upload(path)["id"] for _ in range(17))
    wait_for(lambda: len(on_disk(server)) == 16)
    assert server.http.get(f"/v1/uploads/{oldest}").status_code == 404
    assert all(server.get(f"/v1/uploads/{upload_id}")["result"] for upload_id in kept)


def test_a_failed_upload_says_why_and_makes_no_bed(server, name, well, tmp_path):
    upload = server.upload(write_edf(tmp_path / "brief.edf", part(well, 0, 3)))
    assert (upload["state"], upload["result"]) == ("failed", None)
    response = server.http.post("/v1/beds", json={"name": name, "upload": upload["id"]})
    assert "too short" in upload["detail"] == response.json()["detail"]


def test_a_bed_outlives_its_upload_and_the_patients_name_is_kept_nowhere(small, ill, tmp_path):
    header = {"patient": "4711 F 02-MAY-1951 Quixote", "recording": "Startdate X X Quixote X"}
    upload = small.upload(write_edf(tmp_path / "named.edf", ill / 1000, header=header), unit="mV")
    small.add_bed("bed", upload=upload["id"], speed=100)
    small.ask("DELETE", f"/v1/uploads/{upload['id']}")
    small.wait_alarm("bed", clip="ready", alarm_s=upload["result"]["events"][0]["alarm_s"])
    small.wait_bed("bed", state="ended", score=None)
    kept = [path for path in small.folder.rglob("*") if path.is_file()]
    assert {"recordings", "clips"} <= {part for path in kept for part in path.parts}
    assert not [path for path in kept if b"Quixote" in path.read_bytes()]
    small.remove_bed("bed")
    assert not list((small.data_dir / "recordings").iterdir())

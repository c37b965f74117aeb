"""Studies through a real server: of beds and of files, reviewed, handed over and deleted."""

import gzip
import re
import shutil
import zipfile
from datetime import datetime, timedelta

import edfio
import numpy as np
import pytest

from detector.model.file import SHIPPED_MODEL
from detector.sources.recording import open_recording
from tests.support.eeg import ELECTRODES, labels_of, write_edf
from tests.support.lsl import unique_name, wait_for
from tests.support.server import Amplifier, Server, events_in, microvolts, needs_linux, part
from tests.support.studies import (
    add_study,
    events_of,
    read_with_others,
    segment_files,
    spans,
    study_of,
    unpack_export,
)

WITH_ECG = (*ELECTRODES, "ECG", "Resp")


def with_ecg(samples_uv):
    beat = 900.0 * (np.arange(samples_uv.shape[1]) % 200 < 8)
    return np.vstack([samples_uv, beat, beat / 3])


def test_a_night_outlasts_a_kill_and_is_reviewed_and_exported(tmp_path, ill, well, monkeypatch):
    monkeypatch.setenv("TZ", "IST-5:30")
    name, sent = unique_name(), with_ecg(ill) + 50_000
    amplifier = Amplifier(name, WITH_ECG)
    with Server(tmp_path, "--lsl", name) as server:
        amplifier.send(sent)
        alarm, url = server.wait_alarm(name, end_s=bool), study_of(server, name)
        before = server.wait_bed(name, time_s=120)["burden_1h"]
        # Nothing asks for the study, so only the recording's own pace brings it to the disk.
        wait_for(lambda: sum(path.stat().st_size for path in segment_files(server, url)) > 1.29e6)
        trend = server.get(f"{url}/trend", duration_s=120)
        server.kill()
        (path,) = segment_files(server, url)
        labels, found = read_with_others(path)
        assert labels == WITH_ECG
        np.testing.assert_allclose(found, sent, atol=0.06)
        assert b"UTC+0530" in path.read_bytes()[:256]

        amplifier.close()
        server.start()
        assert study_of(server, name) == url
        assert server.bed(name)["burden_1h"] == before
        assert server.get(f"{url}/trend", duration_s=120) == trend
        assert server.get(f"/v1/trends/{name}")["scores"] == trend["scores"]
        amplifier = Amplifier(name, WITH_ECG)
        amplifier.send(with_ecg(well))
        offset_s = server.wait_bed(name, time_s=120)["study_offset_s"]
        coverage = server.get(f"{url}/coverage")
        assert offset_s >= 121
        assert spans(coverage["recorded"]) == [(0, 120), pytest.approx((offset_s, offset_s + 120))]
        assert any(a == 120 and b > offset_s for a, b in spans(coverage["unscored"]))
        assert server.get(url)["utc_offset_s"] == 19800
        page = server.get(f"{url}/traces", start_s=115, duration_s=6, montage="recorded")
        np.testing.assert_allclose(microvolts(page)[:, :1280], part(sent, 115, 120), atol=0.1)
        assert np.isnan(microvolts(page)[:, 1280:1536]).all()

        (event,) = events_of(server, url)
        assert (event["id"], event["onset_s"]) == (alarm["id"], alarm["onset_s"])
        change = {"onset_s": 15, "verdict": "true", "note": "<b>left arm</b>"}
        event = server.ask("PATCH", f"{url}/events/{event['id']}?by=Night nurse", json=change)
        assert events_of(server, url) == [event]
        assert event["original"]["onset_s"] == alarm["onset_s"]
        assert (event["history"][0]["by"], event["history"][0]["changes"]) == (
            "Night nurse",
            change,
        )
        missed = {"onset_s": offset_s + 50, "end_s": offset_s + 70}
        assert server.ask("POST", f"{url}/events", json=missed)["verdict"] == "true"
        assert server.bed(name)["burden_1h"]["seizure_s"] == alarm["end_s"] - 15 + 20
        server.ask("POST", f"{url}/reviewed", json={"end_s": 100})

        report = server.http.get(f"{url}/report").text
        assert "2 confirmed seizures" in report
        assert "&lt;b&gt;left arm" in report
        assert report.count('aria-label="EEG at the onset"') == 2
        export = unpack_export(server, url, tmp_path / "export")
        (whole := tmp_path / "whole.bdf").write_bytes(
            server.http.get(f"{url}/annotated.edf").content
        )
    # The two runs lie 50 mV apart, which takes 24 bits.
    with open_recording(whole) as recording:
        assert recording.duration_s == pytest.approx(offset_s + 120, abs=0.01)
        assert sum(c.gap_s for c in recording.chunks()) == pytest.approx(offset_s - 120, abs=0.01)
    notes = [note for note in edfio.read_bdf(whole).annotations if note.text == "confirmed event"]
    assert [note.onset for note in notes] == pytest.approx([15, offset_s + 50], abs=0.01)
    first, second = sorted(export.rglob("*_eeg.edf"))
    assert url[-16:] in (export / "participants.tsv").read_text("utf-8")
    np.testing.assert_allclose(read_with_others(first)[1], sent, atol=0.06)
    assert labels_of(first).seizures == ((15, alarm["end_s"]),)
    assert labels_of(first).unread == ((100, 120),)
    assert labels_of(second).unread == ((0, 50), (70, 120))


def test_a_files_downloads_follow_its_review_and_pass_nothing_unread_for_a_label(
    server, ill, tmp_path
):
    sent = with_ecg(np.hstack([ill, ill]))
    url = add_study(server, write_edf(tmp_path / "sent.edf", sent, WITH_ECG), name="night_eeg.edf")
    first, second = events_of(server, url)

    def fetch(route):
        response = server.http.get(f"{url}/{route}")
        path = tmp_path / re.search('"(.+)"', response.headers["content-disposition"])[1]
        path.write_bytes(response.content)
        return path

    copy = fetch("annotated.edf")
    assert (copy.name, read_with_others(copy)[0]) == ("night_eeg_annotated.edf", WITH_ECG)
    np.testing.assert_allclose(read_with_others(copy)[1], sent, atol=0.15)
    assert list(labels_of(copy).detected) == spans([first, second])

    server.ask("PATCH", f"{url}/events/{first['id']}", json={"verdict": "true", "onset_s": 12})
    server.ask("PATCH", f"{url}/events/{second['id']}", json={"verdict": "false"})
    partly = labels_of(fetch("annotated.edf"))
    assert partly.seizures == partly.background == partly.detected == ()
    server.ask("POST", f"{url}/reviewed", json={})
    assert labels_of(fetch("annotated.edf")).seizures == ((12, first["end_s"]),)

    assert fetch("events.tsv").name == "night_events.tsv"
    beside = labels_of((tmp_path / "sent.edf").rename(tmp_path / "night_eeg.edf"))
    assert (beside.seizures, beside.unread) == (((12, first["end_s"]),), ())
    assert list(beside.rejected) == spans([second])


def test_a_study_whose_channels_change_is_no_one_file(server, name, amplifier, well):
    url = study_of(server, name)
    assert "None of this study's EEG" in server.http.get(f"{url}/annotated.edf").text
    amplifier.send(part(well, 0, 10))
    server.wait_bed(name, time_s=10)
    amplifier.close()
    (other := Amplifier(name, WITH_ECG)).send(with_ecg(part(well, 0, 10)))
    wait_for(lambda: server.get(url)["has_ecg"] and server.bed(name)["time_s"] >= 20)
    other.close()
    refusal = server.http.get(f"{url}/annotated.edf")
    assert (refusal.status_code, "Export it" in refusal.text) == (409, True)


def test_an_alarm_and_its_event_are_one_thing(server, name, amplifier, ill):
    amplifier.send(ill)
    alarm, url = server.wait_alarm(name, clip="ready"), study_of(server, name)
    of_alarm, of_event = f"/v1/alarms/{alarm['id']}", f"{url}/events/{alarm['id']}"
    assert server.ask("POST", f"{of_alarm}/ack?by=Desk 2")["acknowledged_by"] == "Desk 2"
    server.ask("PUT", f"{of_alarm}/review?by=Desk 2", json={"verdict": "false", "note": "c"})
    assert server.bed(name)["burden_1h"]["seizure_s"] == 0
    for note in ("ch", "che", "chewing"):
        event = server.ask("PATCH", of_event, json={"note": note})
    assert event["verdict"] == "false"
    assert [edit["by"] for edit in event["history"]] == ["Desk 2", None]

    server.ask("PATCH", of_event, json={"verdict": "true", "onset_s": 12, "end_s": 50})
    alarm = server.get(of_alarm)
    assert (alarm["verdict"], alarm["note"], alarm["corrected_end_s"]) == ("true", "chewing", 50)
    (clip,) = server.data_dir.rglob(f"*{alarm['id']}.edf")
    assert labels_of(clip).seizures == ((12, 50),)
    assert server.ask("PATCH", of_event, json={"end_s": None})["end_s"] == alarm["end_s"]
    assert server.http.delete(of_event).status_code == 409
    for wrong in ({"end_s": 5}, {"end_s": 1e6}, {"verdict": "maybe"}):
        assert server.http.patch(of_event, json=wrong).status_code == 422

    mark = server.ask("POST", f"{url}/events")
    assert (mark["origin"], mark["verdict"], mark["end_s"]) == ("person", None, mark["onset_s"])
    assert mark["onset_s"] >= alarm["end_s"]
    assert server.get(url)["unreviewed_count"] == 1
    server.ask("DELETE", f"{url}/events/{mark['id']}")
    assert len(events_of(server, url)) == 1


def test_a_new_patient_starts_from_nothing_and_the_old_one_can_be_erased(
    server, name, amplifier, ill
):
    shutil.copy(SHIPPED_MODEL, server.data_dir / "models" / f"{name}.onnx")
    server.ask("PATCH", f"/v1/beds/{name}", json={"model": name})
    (expected,) = events_in(ill)
    amplifier.send(part(ill, 0, first_s := expected.alarm_s + 2))
    alarm, old = server.wait_alarm(name), study_of(server, name)
    server.wait_bed(name, time_s=first_s)
    secret = unique_name()
    server.ask("PATCH", f"{old}/events/{alarm['id']}", json={"note": secret})
    server.ask("PATCH", old, json={"label": secret})
    assert server.http.delete(old).status_code == 409

    new = server.ask("POST", f"/v1/beds/{name}/studies")
    (server.data_dir / "models" / f"{name}.onnx").unlink()
    bed, url = server.bed(name), f"/v1/studies/{new['id']}"
    assert (bed["study"], bed["model"], bed["in_seizure"]) == (new["id"], None, False)
    assert bed["burden_1h"] == {"seizure_s": 0, "scored_s": 0}
    assert server.get(f"/v1/alarms/{alarm['id']}")["end_time"]
    assert (server.get(old)["state"], server.get(old)["duration_s"]) == ("done", first_s)
    assert events_of(server, old)[0]["interrupted"]
    amplifier.send(ill, gap_s=30)
    (event,) = wait_for(lambda: [e for e in events_of(server, url) if e["end_s"]])
    assert (event["onset_s"], event["end_s"]) == (expected.onset_s, expected.end_s)
    assert event["original"]["confidence"] == pytest.approx(expected.confidence)

    server.ask("DELETE", old)
    assert server.http.get(old).status_code == 404
    assert server.http.get(f"/v1/alarms/{alarm['id']}").status_code == 404
    assert not [*server.data_dir.rglob(f"*{alarm['id']}*"), *server.data_dir.rglob(old[-16:])]
    for path in server.data_dir.glob("state.sqlite*"):
        assert secret.encode() not in path.read_bytes()
    with server.listen(after=0) as client:
        assert alarm["id"] not in [one["id"] for one in client.until("snapshot")["alarms"]]
        assert secret not in str(client.messages)

    server.remove_bed(name)
    again = server.add_bed(name, lsl=name)["study"]
    page = server.get("/v1/studies", bed=name, limit=1)
    rest = server.get("/v1/studies", bed=name, before=page["next"])
    assert [study["id"] for study in page["studies"] + rest["studies"]] == [again, new["id"]]


def test_the_socket_and_the_study_show_the_same_page_up_to_now(server, name, well):
    amplifier = Amplifier(name, WITH_ECG)
    server.add_bed(name, lsl=name)
    amplifier.send(with_ecg(part(well, 0, 20.5)))
    server.wait_bed(name, time_s=20.5)
    with server.listen(f"/v1/beds/{name}/signal?montage=average&ecg=true") as client:
        live = client.until("traces")
    url = study_of(server, name)
    assert server.get(f"{url}/traces", start_s=10.5, montage="average", ecg=True) == live
    assert live["channels"][live["ecg_row"]] == "ECG"
    assert live["montages"] == ["longitudinal", "transverse", "average", "recorded"]

    shutil.rmtree(server.data_dir / "studies" / url[-16:])
    amplifier.send(with_ecg(part(well, 20.5, 40)))
    server.wait_bed(name, time_s=40)
    assert spans(server.get(f"{url}/coverage")["recorded"]) == [(20, 40)]


def test_a_file_keeps_its_clock_its_slow_channels_and_its_gaps(server, tmp_path, ill):
    rows = [*ill, np.full(120 * 128, 0.5), np.full(120, 97.0)]
    path = write_edf(
        tmp_path / "a.edf",
        rows,
        (*ELECTRODES, "ECG", "SpO2"),
        [256] * 19 + [128, 1],
        unit=["uV"] * 19 + ["mV", "%"],
        record_times_s=[*range(100), *range(200, 220)],
        header={"date": "01.03.26", "time": "22.30.00"},
    )
    (packed := tmp_path / "a.edf.gz").write_bytes(gzip.compress(path.read_bytes(), 1))
    url, scored = add_study(server, packed, label="Room 4"), server.upload(path)
    study = server.get(url)
    assert (study["state"], study["label"], study["duration_s"]) == ("done", "Room 4", 220)
    local = datetime.fromisoformat(study["start_time"]) + timedelta(seconds=study["utc_offset_s"])
    assert f"{local:%d %H:%M}" == "01 22:30"
    assert [event["original"] for event in events_of(server, url)] == scored["result"]["events"]
    assert spans(server.get(f"{url}/coverage")["recorded"]) == [(0, 100), (200, 220)]
    page = server.get(f"{url}/traces", start_s=205, montage="recorded")
    assert page["units"][-2:] == ["uV", "%"]
    np.testing.assert_allclose(microvolts(page)[-2:, 0], [500, 97], atol=0.1)
    pages = [server.get(f"{at}/traces", start_s=30) for at in (url, f"/v1/uploads/{scored['id']}")]
    assert pages[0]["channels"] == pages[1]["channels"]
    np.testing.assert_allclose(*map(microvolts, pages), atol=0.15)

    for span in ({"end_s": 50}, {"onset_s": 50}):
        server.ask("POST", f"{url}/reviewed?by=A", json=span)
    left = server.ask("DELETE", f"{url}/reviewed?onset_s=10&end_s=20")["reviewed"]
    assert spans(left) == [(0, 10), (20, 220)]
    assert server.get(url)["reviewed_s"] == 210
    # Reading past an alarm is no verdict on it.
    first = min(unpack_export(server, url, tmp_path / "export").rglob("*_eeg.edf"))
    assert list(labels_of(first).detected) == spans(events_of(server, url))
    assert not labels_of(first).seizures


def test_evaluate_takes_the_export_of_a_reviewed_study(server, recording, cli, tmp_path):
    url = add_study(server, recording)
    (event,) = events_of(server, url)
    server.ask("PATCH", f"{url}/events/{event['id']}", json={"verdict": "true"})
    server.ask("POST", f"{url}/reviewed", json={})
    done = cli("evaluate", unpack_export(server, url, tmp_path / "export"))
    assert re.search(rf"sub-{url[-16:]} +1 of 1", done.stdout), done.stdout + done.stderr


def test_a_file_that_cannot_be_scored_says_so_in_plain_words(server, tmp_path, well):
    refusal = server.http.post("/v1/studies", content=b"not a recording").json()
    assert "multipart" in refusal["detail"]
    assert refusal["message"].startswith("This file cannot be read as a recording.")
    path = write_edf(tmp_path / "a.edf", well, [f"Ch{number}" for number in range(19)])
    study = server.get(url := add_study(server, path))
    assert study["state"] == "failed"
    assert "--channel-map" in study["detail"]
    assert "--" not in study["message"]
    for view in ("events", "trend", "traces", "report", "export"):
        assert server.http.get(f"{url}/{view}").status_code == 409
    server.ask("DELETE", url)


def test_a_file_is_scored_after_a_kill_during_its_scoring(tmp_path, recording):
    with zipfile.ZipFile(packed := tmp_path / "a.zip", "w") as archive:
        archive.write(recording, "night.edf")
    with Server(tmp_path) as server:
        study = server.ask("POST", "/v1/studies", content=packed.read_bytes())
        server.kill()
        assert study["state"] == "scoring"
        url = f"/v1/studies/{study['id']}"
        server.start()
        wait_for(lambda: server.get(url)["state"] != "scoring", 90)
        assert (server.get(url)["state"], len(events_of(server, url))) == ("done", 1)
        wait_for(lambda: not list(server.data_dir.rglob("upload.bin")))


def test_with_recording_off_scores_stay_and_alarms_keep_their_clips(tmp_path, recording):
    with Server(tmp_path, "--no-record") as server:
        server.add_bed("bed", upload=server.upload(recording)["id"], speed=200)
        url = study_of(server, "bed")
        alarm = server.wait_alarm("bed", clip="ready")
        assert alarm["replayed"]
        wait_for(lambda: server.get(url)["state"] == "done")
        server.remove_bed("bed")
        assert max(filter(None, server.get(f"{url}/trend")["scores"])) > 0.5
        assert not segment_files(server, url)
        assert np.isfinite(microvolts(server.get(f"{url}/traces", start_s=alarm["onset_s"]))).all()
        assert server.http.get(f"{url}/export").status_code == 409


@needs_linux
def test_a_disk_that_refuses_eeg_raises_an_alarm_and_holds_none_back(tmp_path, ill, well):
    amplifier = Amplifier(name := unique_name())
    with Server(tmp_path, "--lsl", name) as server:
        amplifier.send(well)
        server.wait_bed(name, time_s=120)
        server.get(f"{(url := study_of(server, name))}/trend")
        server.limit_files(segment_files(server, url)[0].stat().st_size + 5000)
        amplifier.send(ill)
        server.wait_alarm(name)
        assert "not being recorded" in server.wait_alarm(None, "recording_failed")["detail"]
        assert server.get(url)["detail"]
        assert read_with_others(segment_files(server, url)[0])[1].shape[1] == 120 * 256

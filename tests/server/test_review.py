"""Clips, verdicts and the exported history."""

import csv
import io

import numpy as np
import pyedflib
import pytest

from detector.errors import InputError
from detector.files.scoring import score_file
from detector.labels import read_seizures
from detector.model.file import load_model
from server.alarms.records import new_alarm
from server.storage import clip_files
from server.traces import Excerpt
from tests.support.eeg import ELECTRODES, bipolar, read_all, simulate
from tests.support.server import Server, microvolts, part


def review(server, alarm, verdict, note=""):
    body = {"verdict": verdict, "note": note}
    return server.ask("PUT", f"/v1/alarms/{alarm['id']}/review", json=body)


def stored(server, alarm):
    return next(server.data_dir.glob(f"clips/*/*{alarm['id']}.edf"), None)


def download(server, alarm, path):
    path.write_bytes(server.http.get(f"/v1/alarms/{alarm['id']}/clip.edf").content)
    return path


def test_a_clip_holds_the_eeg_from_30_s_before_to_30_s_after(
    server, name, amplifier, well, ill, tmp_path
):
    samples_uv = np.hstack([well, ill])
    amplifier.send(samples_uv)
    alarm = server.wait_alarm(name, clip="ready", end_s=bool)
    start_s, end_s = alarm["onset_s"] - 30, alarm["end_s"] + 30
    assert server.get(f"/v1/alarms/{alarm['id']}/clip") == {"start_s": start_s, "end_s": end_s}

    with pyedflib.EdfReader(str(download(server, alarm, tmp_path / "clip.edf"))) as clip:
        assert clip.filetype == pyedflib.FILETYPE_EDFPLUS
        rows = {label.upper(): clip.readSignal(i) for i, label in enumerate(clip.getSignalLabels())}
    saved = [rows[label.upper()] for label in ELECTRODES]
    np.testing.assert_allclose(saved, part(samples_uv, start_s, end_s), atol=0.05)
    traces = server.get(f"/v1/alarms/{alarm['id']}/traces", start_s=alarm["onset_s"])
    expected = bipolar(part(samples_uv, alarm["onset_s"], alarm["onset_s"] + 10))
    np.testing.assert_allclose(microvolts(traces), expected, atol=0.1)
    assert len(score_file(stored(server, alarm)).events) == 1


def test_only_a_verdict_labels_a_clip_in_the_folder_and_in_a_download(
    server, name, amplifier, ill, tmp_path
):
    amplifier.send(ill)
    alarm = server.wait_alarm(name, clip="ready", end_s=bool)
    start_s = server.get(f"/v1/alarms/{alarm['id']}/clip")["start_s"]
    seizure = [(alarm["onset_s"] - start_s, alarm["end_s"] - start_s)]
    assert read_seizures(stored(server, alarm)) is None
    for verdict, label in [("true", seizure), ("false", []), (None, None)]:
        assert review(server, alarm, verdict)["acknowledged_time"] is None
        assert read_seizures(stored(server, alarm)) == label
        assert read_seizures(download(server, alarm, tmp_path / "clip.edf")) == label


def test_a_verdict_given_during_the_seizure_labels_all_of_it(server, name, amplifier, ill):
    amplifier.send(part(ill, 0, 50))
    review(server, server.wait_alarm(name), "true")
    amplifier.send(part(ill, 50, 120))
    alarm = server.wait_alarm(name, clip="ready", end_s=bool)
    ((onset_s, end_s),) = read_seizures(stored(server, alarm))
    assert end_s - onset_s == alarm["end_s"] - alarm["onset_s"]


def test_past_the_disk_limit_the_oldest_unreviewed_clip_goes_first(tmp_path, recording):
    (event,) = score_file(recording).events
    clip_mb = (event.end_s + 30 - max(event.onset_s - 30, 0)) * 256 * 2 * len(ELECTRODES) / 1e6
    with Server(tmp_path, "--clips-mb", 2.5 * clip_mb) as server:
        upload, alarms = server.upload(recording)["id"], []
        for name, verdict in [
            ("reviewed", "false"),
            ("old", None),
            ("new", None),
            ("newest", None),
        ]:
            server.add_bed(name, upload=upload, speed=200)
            alarms.append(review(server, server.wait_alarm(name, clip="ready"), verdict))
        server.wait_alarm("new", clip="deleted")
        assert [bool(stored(server, alarm)) for alarm in alarms] == [True, False, False, True]
        assert "--clips-mb" in server.http.get(f"/v1/alarms/{alarms[1]['id']}/clip").text


@pytest.mark.parametrize("rate_hz", [100, 173.61, 256.0001, 2048])
def test_a_clip_keeps_any_rate_large_offsets_and_gaps(tmp_path, rate_hz):
    samples_uv = simulate(20, rate_hz=round(rate_hz)) + 2e5
    samples_uv[:, 500:700] = np.nan
    samples_uv[3, 11] = 9e6
    alarm = new_alarm("seizure", "bed", "", 110.0)
    clip_files.write_clip(
        path := tmp_path / "clip.edf", alarm, Excerpt(ELECTRODES, rate_hz, 100, samples_uv)
    )
    clip, saved = read_all(path)
    assert clip.rate_hz == pytest.approx(rate_hz, rel=1e-4)
    np.testing.assert_allclose(saved[:, 700 : samples_uv.shape[1]], samples_uv[:, 700:], atol=0.1)
    traces = clip_files.read_traces(path, alarm, 100, 10).model_dump()
    missing_s = np.isnan(microvolts(traces)[0]).sum() / traces["rate_hz"]
    assert missing_s == pytest.approx(200 / rate_hz, abs=0.01)


def test_a_clip_from_a_newer_release_is_refused(tmp_path, well, monkeypatch):
    alarm = new_alarm("seizure", "bed", "", 5.0)
    with monkeypatch.context() as newer:
        newer.setattr(clip_files, "FORMAT_VERSION", 2)
        clip_files.write_clip(tmp_path / "clip.edf", alarm, Excerpt(ELECTRODES, 256, 0, well))
    with pytest.raises(InputError, match="newer release"):
        clip_files.read_span(tmp_path / "clip.edf", alarm)


@pytest.mark.parametrize(("format", "delimiter"), [("csv", ","), ("tsv", "\t")])
def test_names_and_notes_stay_text_in_the_export(server, format, delimiter):
    name, note = f"=1+1 Zoë {format}", '\t@SUM(A1), "so"\nit goes'
    server.add_bed(name, simulated=0, speed=200)
    alarm = review(server, server.wait_alarm(name), "false", note)
    server.remove_bed(name)
    response = server.http.get("/v1/alarms/export", params={"format": format, "bed": name})
    text = io.StringIO(response.content.decode("utf-8-sig"), newline="")
    (row,) = (r for r in csv.DictReader(text, delimiter=delimiter) if r["id"] == alarm["id"])
    assert (row["bed"], row["note"], row["verdict"]) == (f"'{name}", f"'{note}", "false")
    assert float(row["alarm_s"]) == alarm["alarm_s"]


def test_reviewed_clips_train_a_model_that_the_bed_can_then_use(server, name, amplifier, cli):
    for lap in range(5):
        amplifier.send(simulate(100, seed=0) * (1 + lap / 20))
        server.wait_bed(name, time_s=100 * (lap + 1))
    *reviewed, _unreviewed = server.alarms(name, "seizure")[:4]
    for alarm in reviewed:
        review(server, server.wait_alarm(name, id=alarm["id"], clip="ready"), "true")

    model = server.data_dir / "models" / f"{name}.onnx"
    folder = stored(server, reviewed[0]).parent
    cache = server.folder / "cache"
    done = cli("train", folder, "--patient", folder.name, "--out", model, "--cache", cache)
    assert done.returncode == 0, done.stderr
    assert sum(source.seizures for source in load_model(model).card.training_data) == 3

    server.ask("PATCH", f"/v1/beds/{name}", json={"model": name})
    amplifier.send(simulate(100, seed=0))
    server.wait_alarm(name, model=load_model(model).name)

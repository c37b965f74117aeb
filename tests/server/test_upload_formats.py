"""Uploads that are packed or in another format: the file's result, and no name left on disk."""

import gzip
import io
import re
import sys
import zipfile
from pathlib import Path

import numpy as np
import psutil
import pyedflib
import pytest

from detector import score_file
from detector.sources.archives import unzip
from server.studies.sealed import unsealed
from server.studies.sinks import Intake
from tests.support import formats
from tests.support.eeg import ELECTRODES, bipolar, labels_of, read_all, write_edf
from tests.support.formats import RATE_HZ, WRITERS, zip_folder
from tests.support.server import Server, microvolts, part

NAMED = {"patient": "4711 F 02-MAY-1951 Quixote"}


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("formats"), "--upload-mb", 5) as server:
        yield server


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


def stored(server):
    return list((server.data_dir / "uploads").rglob("*"))


@pytest.mark.parametrize("name", [*WRITERS, "a.edf.gz", "a.edf"])
def test_any_format_is_scored_shown_and_kept_without_the_patients_name(own, ill, folder, name):
    eeg, marks = part(ill, 0, 80), [(25, 0, "sz onset"), (55, 0, "sz end")]
    path = folder / name
    if name in WRITERS:
        WRITERS[name](path, eeg, marks)
    else:
        content = write_edf(path, eeg, annotations=marks, header=NAMED).read_bytes()
        path.write_bytes(gzip.compress(content) if name.endswith("gz") else content)
    if path.suffix in (".vhdr", ".lay", ".edf"):
        path = zip_folder(folder, folder.with_name("a.zip"))
    upload = own.upload(path)
    assert upload["result"] == score_file(path, name=path.name).to_dict()
    (kept,) = stored(own)
    assert b"Quixote" not in kept.read_bytes()

    route = f"/v1/uploads/{upload['id']}"
    assert own.get(f"{route}/timeline")["marked"] == [{"onset_s": 25, "end_s": 55}]
    traces = own.get(f"{route}/traces", start_s=75)
    np.testing.assert_allclose(microvolts(traces), bipolar(part(eeg, 75, 80)), atol=0.1)
    copy = folder / "copy.edf"
    copy.write_bytes(own.http.get(f"{route}/annotated.edf").content)
    assert labels_of(copy).seizures == ((25, 55),)
    with pyedflib.EdfReader(str(copy)) as reader:
        np.testing.assert_allclose(reader.readSignal(3), eeg[3], atol=0.05)
    own.ask("DELETE", route)
    assert not stored(own)


def test_a_copy_keeps_gaps_long_labels_and_the_users_unit_and_replays(own, ill, folder):
    times_s = np.arange(80 * RATE_HZ) / RATE_HZ
    times_s[5 * RATE_HZ :] += 3
    labels = [f"Amplifier A input {row}" for row in range(19)]
    path = formats.write_xdf(folder / "a.xdf", part(ill, 0, 80) / 1e6, (), times_s, labels)
    names = ";".join(map("=".join, zip(labels, ELECTRODES, strict=True)))
    upload = own.upload(path, unit="V", channel_map=names)
    shown = microvolts(own.get(f"/v1/uploads/{upload['id']}/traces", start_s=0))
    assert np.isnan(shown).mean() == pytest.approx(0.3)
    np.testing.assert_allclose(shown[:, -2 * RATE_HZ :], bipolar(part(ill, 5, 7)), atol=0.1)
    own.add_bed("bed", upload=upload["id"], speed=100)
    own.ask("DELETE", f"/v1/uploads/{upload['id']}")
    own.wait_alarm("bed", alarm_s=upload["result"]["events"][0]["alarm_s"])
    own.remove_bed("bed")


@pytest.mark.parametrize("write", [write_edf, formats.write_fif])
def test_a_channel_marked_bad_stays_out_of_the_kept_file(own, well, folder, write):
    write(folder / f"a_eeg.{'edf' if write is write_edf else 'fif'}", part(well, 0, 60))
    (folder / "a_channels.tsv").write_text("name\tstatus\nCz\tbad\n")
    upload = own.upload(zip_folder(folder, folder.with_name("a.zip")))
    assert "Cz" not in read_all(*stored(own))[0].labels
    own.ask("DELETE", f"/v1/uploads/{upload['id']}")


def test_a_zipped_header_never_reaches_the_disk_in_clear(tmp_path, folder):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_STORED) as archive:
        archive.write(write_edf(tmp_path / "a.edf", duration_s=30, header=NAMED), "a.edf")
    with (tmp_path / "upload").open("w+b") as file:
        intake = Intake(file, 0, 10**7)
        for at in range(0, content.tell(), 50_001):
            intake.write(content.getvalue()[at : at + 50_001])
        intake.finish()
        unzip(unsealed(file, intake.key), folder)
    assert b"Quixote" in content.getvalue()
    assert b"Quixote" not in (tmp_path / "upload").read_bytes() + (folder / "a.edf").read_bytes()
    assert (folder / "a.edf").read_bytes()[168:] == (tmp_path / "a.edf").read_bytes()[168:]


def test_bombs_and_ways_out_are_refused_and_leave_nothing(own, well, tmp_path, folder):
    def zipped(name, content):
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(name, content)
        return packed.getvalue()

    edf = write_edf(tmp_path / "a.edf", well).read_bytes()
    formats.write_brainvision(tmp_path / "b.vhdr", well)
    formats.write_brainvision(folder / "a.vhdr", part(well, 0, 1), DataFile=tmp_path / "b.eeg")
    away = formats.write_eeglab(tmp_path / "a.set", well, data=str(tmp_path / "b.fdt"))
    cases = [
        (gzip.compress(edf + bytes(10**7)), "limit of 5 MB"),
        (zipped("a.edf", edf + bytes(10**7)), "limit of 5 MB"),
        (gzip.compress(edf)[:-99], "cut short"),
        (gzip.compress(gzip.compress(edf)), "not an EDF"),
        (zipped("a.edf", edf)[:-99], "damaged"),
        (zipped("../a.edf", edf), "outside its folder"),
        (zip_folder(folder, tmp_path / "a.zip").read_bytes(), "did not come with it"),
        (away.read_bytes(), "did not come with it"),
        (zipped("a.vhdr", (tmp_path / "b.vhdr").read_bytes()), "b.eeg"),
    ]
    for content, cause in cases:
        response = own.http.post("/v1/score", content=content)
        assert (response.is_client_error, cause in response.text) == (True, True), response.text
        assert str(own.data_dir) not in response.text
        assert not stored(own)


def test_a_file_that_claims_endless_values_is_not_believed(own, well, folder):
    content = formats.write_xdf(folder / "a.xdf", part(well, 0, 60), [(1, 0, "x")]).read_bytes()
    # One marker of 900 million channels would take 7 GB. The name gives up room for the digits.
    old = b"notes</name><type>Markers</type><channel_count>1<"
    new = b"n</name><type>Mar</type><channel_count>900000000<"
    assert own.http.post("/v1/score", content=content.replace(old, new)).status_code == 422
    if sys.platform == "linux":
        for worker in psutil.Process(own.process.pid).children():
            peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{worker.pid}/status").read_text())
            assert int(peak[1]) < 2**21


def test_an_upload_whose_file_was_deleted_says_so(own, recording):
    route = f"/v1/uploads/{own.upload(recording)['id']}"
    stored(own)[0].write_bytes(b"")
    for _ in range(2):
        for view in ("traces?start_s=0", "annotated.edf"):
            assert own.http.get(f"{route}/{view}").is_client_error
        for path in stored(own):
            path.unlink()
    own.ask("DELETE", route)

"""Database 2 and a study's files of format 1, as released. Add to these; never change them."""

import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np

from tests.formats.frozen_eeg import LABELS, RATE_HZ, frozen_eeg
from tests.support.eeg import labels_of, write_edf
from tests.support.lsl import wait_for
from tests.support.server import Server, microvolts
from tests.support.studies import events_of, unpack_export

HERE = Path(__file__).parent


def with_database(folder, script):
    server = Server(folder)
    server.data_dir.mkdir()
    with closing(sqlite3.connect(server.data_dir / "state.sqlite")) as database:
        database.executescript((HERE / script).read_text("utf-8"))
    return server


def known_part(found, stored):
    """Leave out the fields that later releases have added."""
    if isinstance(stored, dict):
        return {key: known_part(found[key], value) for key, value in stored.items()}
    if isinstance(stored, list):
        return [known_part(*pair) for pair in zip(found, stored, strict=True)]
    return found


def test_a_database_of_format_2_and_a_study_of_format_1_open_whole(tmp_path):
    server = with_database(tmp_path, "state-2.sql")
    with zipfile.ZipFile(HERE / "study-1.zip") as archive:
        archive.extractall(server.data_dir)
    with server:
        for url, stored in json.loads((HERE / "expected-2.json").read_text("utf-8")).items():
            assert known_part(server.ask("GET", url), stored) == stored
        (study,) = server.get("/v1/studies", bed="Bed 1")["studies"]
        page = server.get(f"/v1/studies/{study['id']}/traces", duration_s=30, montage="recorded")
    np.testing.assert_allclose(microvolts(page), frozen_eeg(), atol=0.1)


def test_an_alarm_of_format_1_becomes_a_study_that_can_be_reviewed_and_exported(tmp_path):
    server = with_database(tmp_path, "state-1.sql")
    clip = server.data_dir / json.loads((HERE / "expected-1.json").read_text("utf-8"))["clip"]
    notes = [(0, 0, "clip format 1"), (20, 0, "alarm raised"), (1, 1, "signal missing")]
    write_edf(clip, frozen_eeg(), LABELS, RATE_HZ, annotations=notes)
    with server:
        study = wait_for(lambda: server.alarms("Bed 1", "seizure")[0]["study"])
        assert study != server.bed("Bed 1")["study"]
        (event,) = events_of(server, url := f"/v1/studies/{study}")
        assert (event["onset_s"], event["verdict"], event["note"]) == (14, "true", "left arm")
        found = microvolts(server.get(f"{url}/traces", duration_s=30, montage="recorded"))
        assert np.isnan(found[:, 200:400]).all()
        np.testing.assert_allclose(found[:, 400:], frozen_eeg()[:, 400:], atol=0.1)
        server.ask("PATCH", f"{url}/events/{event['id']}", json={"end_s": 25})
        (path,) = unpack_export(server, url, tmp_path / "export").rglob("*_eeg.edf")
        assert labels_of(path).seizures == ((14, 25),)
        server.stop()
        assert len(server.start().get("/v1/studies")["studies"]) == 2

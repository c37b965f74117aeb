"""Asking a server about its studies, and reading their files as other programs do."""

import io
import zipfile
from pathlib import Path

import numpy as np

from tests.support.lsl import wait_for
from tests.support.server import PATIENCE_S


def add_study(server, path, **params):
    """Upload a file as a study, and give its address once the scoring is over."""
    study = server.ask("POST", "/v1/studies", content=Path(path).read_bytes(), params=params)
    url = f"/v1/studies/{study['id']}"
    wait_for(lambda: server.get(url)["state"] != "scoring", PATIENCE_S)
    return url


def study_of(server, bed):
    return f"/v1/studies/{server.bed(bed)['study']}"


def events_of(server, url):
    return server.get(f"{url}/events")["events"]


def spans(listed):
    return [(span["onset_s"], span["end_s"]) for span in listed]


def segment_files(server, url):
    return sorted((server.data_dir / "studies" / url.rpartition("/")[2]).glob("*.edf"))


def unpack_export(server, url, folder):
    response = server.http.get(f"{url}/export")
    assert response.is_success, response.text
    zipfile.ZipFile(io.BytesIO(response.content)).extractall(folder)
    return folder


def read_with_others(path):
    """Give the labels and samples of a file on which edfio, pyedflib and MNE agree."""
    import edfio
    import mne
    import pyedflib

    file = edfio.read_edf(path, lazy_load_data=False)
    values = np.array([signal.data for signal in file.signals])
    with pyedflib.EdfReader(str(path)) as reader:
        assert reader.filetype == pyedflib.FILETYPE_EDFPLUS
        found = [reader.readSignal(row) for row in range(reader.signals_in_file)]
    np.testing.assert_allclose(found, values, atol=1e-3)
    raw = mne.io.read_raw_edf(path, verbose="error")
    np.testing.assert_allclose(raw.get_data()[0] * 1e6, values[0], atol=1e-3)
    return file.labels, values

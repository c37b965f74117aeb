import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from detector.errors import InputError
from detector.sources.recording import open_recording
from tests.support.eeg import ELECTRODES, read_all, simulate, write_edf

EEG = simulate(20)


@pytest.fixture(scope="module")
def gapped(tmp_path_factory):
    """Records at 0-8 s, 11.5-16.5 s and 100-107 s."""
    times_s = np.concatenate([np.arange(8), 11.5 + np.arange(5), 100 + np.arange(7)])
    return write_edf(tmp_path_factory.mktemp("edf") / "d.edf", EEG, record_times_s=times_s + 0.25)


@pytest.mark.parametrize(("bdf", "step_uv"), [(False, 0.01), (True, 0.0001)])
def test_samples_come_back_in_microvolts(tmp_path, bdf, step_uv):
    file, samples = read_all(write_edf(tmp_path / "a.edf", EEG, bdf=bdf))
    assert (file.labels, file.rate_hz, file.duration_s, file.warnings) == (ELECTRODES, 256, 20, [])
    assert samples.dtype == np.float32
    np.testing.assert_allclose(samples, EEG, atol=step_uv)


def test_only_the_signals_that_the_channels_need_are_read(tmp_path):
    file, samples = read_all(write_edf(tmp_path / "a.edf", EEG), ["O2-FP1"])
    assert file.labels == ("Fp1", "O2")
    np.testing.assert_allclose(samples, EEG[[0, -1]], atol=0.01)


def test_times_stay_true_across_gaps(gapped):
    with open_recording(gapped) as file:
        assert (file.duration_s, file.gaps_s) == (107, 87)
        found = [(chunk.gap_s, chunk.samples_uv.shape[1] / 256) for chunk in file.chunks()]
    assert found == [(0, 8), (3.5, 5), (83.5, 7)]


@given(st.integers(0, 110 * 256), st.integers(0, 110 * 256), st.sampled_from([0.1, 3, 60]))
def test_any_stretch_gives_the_samples_of_that_time(gapped, start, length, block_s):
    timeline = np.full(107 * 256, np.nan)
    timeline[np.r_[0:2048, 2944:4224, 25600:27392]] = read_all(gapped)[1][0]
    parts = [np.empty(0)]
    with open_recording(gapped) as file:
        for chunk in file.chunks(start / 256, (start + length) / 256, block_s=block_s):
            parts += [np.full(round(chunk.gap_s * 256), np.nan), chunk.samples_uv[0]]
    read, wanted = np.concatenate(parts), timeline[start : start + length]
    np.testing.assert_array_equal(read, wanted[: len(read)])
    assert np.isnan(wanted[len(read) :]).all()


@pytest.mark.parametrize("bdf", [False, True])
def test_memory_does_not_grow_with_the_file(tmp_path, bdf):
    path = write_edf(tmp_path / "long.edf", EEG, bdf=bdf, header={"records": -1})
    with path.open("r+b") as raw:
        raw.truncate(256 * 20 + 4 * 3600 * 19 * 256 * (2 + bdf))
    tracemalloc.start()
    with open_recording(path) as file:
        count = sum(chunk.samples_uv.shape[1] for chunk in file.chunks())
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 4 * 3600 * 256
    assert peak_bytes < 20e6 < path.stat().st_size / 5


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"time,Fp1\n" * 99, "not an EDF"), (b"0       cut", "inside its header")],
)
def test_what_is_not_an_edf_is_refused_under_the_name_given(tmp_path, content, cause):
    (tmp_path / "secret").write_bytes(content)
    with pytest.raises(InputError, match=f"^night.edf: .*{cause}") as refusal:
        open_recording(tmp_path / "secret", name="night.edf")
    assert "secret" not in str(refusal.value)


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        open_recording(tmp_path / "none.edf")
    with pytest.raises(InputError, match="not a regular file"):
        open_recording(tmp_path)


def test_a_file_that_shrinks_while_open_is_an_error(tmp_path):
    path = write_edf(tmp_path / "a.edf", EEG)
    with open_recording(path) as file:
        path.write_bytes(path.read_bytes()[:20000])
        with pytest.raises(InputError, match="shrank"):
            list(file.chunks())

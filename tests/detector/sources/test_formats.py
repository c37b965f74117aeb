"""Other formats give what the same EEG gives as EDF, with their own marks and gaps."""

import gzip
import json
import subprocess
import sys
from datetime import datetime

import numpy as np
import pytest

from detector import InputError, InputOptions, score_file
from detector.sources.formats import open_reader
from detector.sources.recording import open_recording
from detector.sources.search import find_recordings
from replay.recording import Recording
from tests.support import formats
from tests.support.eeg import labels_of, read_all, write_edf
from tests.support.formats import RATE_HZ, WRITERS, zip_folder

MARKS = [(25, 0, "SZstart"), (31, 0, "nurse in room"), (55, 0, "SZend")]


@pytest.fixture(scope="module")
def eeg(ill):
    return ill[:, : 80 * RATE_HZ]


@pytest.fixture(scope="module")
def alarms_s(eeg, tmp_path_factory):
    events = score_file(write_edf(tmp_path_factory.mktemp("edf") / "a.edf", eeg)).events
    assert events
    return [event.alarm_s for event in events]


@pytest.fixture(scope="module")
def folder(eeg, tmp_path_factory):
    """One folder for each format."""
    root = tmp_path_factory.mktemp("formats")
    for name, write in WRITERS.items():
        (root / name[-3:]).mkdir()
        write(root / name[-3:] / name, eeg, MARKS)
    return root


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("name", WRITERS)
def test_a_format_gives_the_samples_marks_and_alarms_of_the_edf(
    folder, tmp_path, eeg, alarms_s, name, zipped
):
    path = folder / name[-3:] / name
    path = zip_folder(path.parent, tmp_path / "a.zip") if zipped else path
    file, samples_uv = read_all(path)
    np.testing.assert_allclose(samples_uv, eeg, atol=1e-3)
    if name[-3:] not in ("set", "fif"):
        assert file.start_time == datetime(2024, 3, 1, 22, 15)
    labels, result = labels_of(path), score_file(path)
    assert (labels.seizures, labels.passed_over) == (((25, 55),), ("nurse in room",))
    assert (result.duration_s, result.warnings) == (80, [])
    assert [event.alarm_s for event in result.events] == alarms_s


def test_commands_find_each_recording_once(folder, cli, alarms_s):
    done = cli("score", folder, folder / "hdr/a.eeg", "--json")
    results = [json.loads(line) for line in done.stdout.splitlines()]
    assert (done.returncode, done.stderr) == (0, "")
    assert [[e["alarm_s"] for e in r["events"]] for r in results] == [alarms_s] * len(WRITERS)
    assert cli("inspect", folder / "xdf/a.xdf").stdout.count("marked seizures: 25 to 55 s") == 1


def test_evaluate_and_replay_take_them_with_their_own_marks(folder, cli, eeg):
    done = cli("evaluate", folder, "--cache", "off", "--json")
    assert "marks passed over: nurse in room" in done.stderr
    assert json.loads(done.stdout)["seizures"] == len(WRITERS)
    played = Recording(folder / "lay/a.lay", None, None)
    assert played.marked(0, 80) == [(25, 55)]
    samples_uv = np.hstack([chunk.samples_uv for chunk in played.chunks(70)])
    np.testing.assert_allclose(samples_uv, eeg[:, 70 * RATE_HZ :], atol=1e-3)


def test_without_the_extra_each_file_is_named_with_the_install_line(folder, tmp_path):
    (tmp_path / "absent").mkdir()
    for module in ("mne", "pyxdf"):
        (tmp_path / "absent" / f"{module}.py").write_text("raise ImportError")
    edf = write_edf(tmp_path / "calm.edf", seizures=False)
    edf.with_suffix(".edf.gz").write_bytes(gzip.compress(edf.read_bytes()))
    script = "import sys, cli.main; sys.path.insert(0, sys.argv.pop(1)); sys.exit(cli.main.main())"
    arguments = tmp_path / "absent", "score", folder, edf.with_suffix(".edf.gz")
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout.count("no alarm")) == (1, 1)
    for name in WRITERS:
        (line,) = (line for line in done.stderr.splitlines() if f"{name}: " in line)
        assert 'pip install "seizure-detector[formats]"' in line


def test_what_looks_like_a_recording_and_cannot_be_read_is_reported(tmp_path):
    causes = {
        "a.trc": "Micromed's format cannot be read",
        "b.eeg": "put its .vhdr file beside it",
        "c.set": "cannot be read as EEGLAB",
        "d.xdf": "cannot be read as XDF",
        "e.edf.gz": "not an EDF",
        "f.zip": "not an EDF",
    }
    for name in (*causes, "notes.txt", "x_physio.tsv.gz", "model.dat"):
        (tmp_path / name).write_text("some other thing " * 20)
    assert [path.name for path in find_recordings(tmp_path)] == list(causes)
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            score_file(tmp_path / name)


def test_xdf_keeps_time_through_a_gap_and_follows_the_amplifiers_clock(tmp_path, eeg):
    times_s = np.arange(eeg.shape[1]) / RATE_HZ * 1.005
    times_s[10 * RATE_HZ :] += 3
    marks = [(times_s[20 * RATE_HZ], 0, "sz onset"), (times_s[70 * RATE_HZ], 0, "sz end")]
    jitter_s = np.random.default_rng(0).uniform(-0.02, 0.02, len(times_s))
    path = formats.write_xdf(tmp_path / "a.xdf", eeg, marks, times_s + jitter_s)
    with open_recording(path) as recording:
        assert recording.gaps == [pytest.approx((10, 13), abs=0.01)]
    assert labels_of(path).seizures == (pytest.approx((23, 73), abs=0.01),)


def test_xdf_with_two_amplifiers_or_a_torn_end_says_so(tmp_path, eeg):
    path = formats.write_xdf(tmp_path / "a.xdf", eeg[:, :512], amplifiers=("left", "right"))
    with pytest.raises(InputError, match=r"several of its streams may be the EEG \(left, right\)"):
        open_recording(path)
    path.write_bytes(path.read_bytes()[:-5000])
    with open_recording(path) as recording:
        assert "corruption" in recording.warnings[0]


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("a.vhdr", {"marks": [(10, 0, "New Segment,")]}),
        ("a.set", {"marks": [(10 - 0.5 / RATE_HZ, 300, "boundary")]}),
        ("a.lay", {"more": f"[SampleTimes]\n0=86395\n{10 * RATE_HZ}=400\n{15 * RATE_HZ}=405\n"}),
    ],
)
def test_a_warning_gives_the_place_of_a_pause(tmp_path, eeg, name, more):
    with open_recording(WRITERS[name](tmp_path / name, eeg, **more)) as recording:
        chunks = list(recording.chunks())
        assert not any(chunk.gap_s for chunk in chunks)
        np.testing.assert_allclose(np.hstack([c.samples_uv for c in chunks]), eeg, atol=1e-3)
        assert [warning[:29] for warning in recording.warnings] == ["it was paused or cut at 10 s;"]


def test_a_split_fif_is_one_recording_with_its_skips_and_bad_channels(tmp_path, eeg):
    marks, path = [(10, 4, "BAD_ACQ_SKIP")], tmp_path / "a_raw.fif"
    formats.write_fif(path, eeg, marks, bad=["Fz"], split_size="2MB")
    assert len(list(tmp_path.iterdir())) > 1
    assert list(find_recordings(tmp_path)) == [path]
    with open_recording(path) as recording:
        assert (recording.gaps, recording.duration_s) == ([(10, 14)], 80)
        assert recording.warnings == ["left out Fz: marked as bad"]


def test_a_fif_that_is_only_numbered_like_a_part_is_a_recording(tmp_path, eeg):
    paths = [formats.write_fif(tmp_path / name, eeg[:, :512]) for name in ("a-1.fif", "a.fif")]
    assert list(find_recordings(tmp_path)) == paths


def test_the_users_unit_replaces_the_files_own(tmp_path, eeg):
    for path in (tmp_path / "a.vhdr", tmp_path / "a.set"):
        WRITERS[path.name](path, eeg / 1000)
        with pytest.raises(InputError, match="--unit"):
            open_recording(path)
        found = read_all(path, options=InputOptions(unit="mV"))[1]
        np.testing.assert_allclose(found, eeg, atol=1e-3)


def test_brainvision_markers_may_be_in_a_legacy_code_page_and_are_missed_if_absent(tmp_path, eeg):
    marks = [(5, 9, "Anfall (Müdigkeit)")]
    path = formats.write_brainvision(tmp_path / "a.vhdr", eeg, marks, encoding="cp1252")
    assert labels_of(path).seizures == ((5, 14),)
    path.with_suffix(".vmrk").unlink()
    assert "'a.vmrk' not found" in score_file(path).warnings[0]


def test_nihon_kohden_gives_what_its_makers_own_edf_does(data):
    native, samples_uv = read_all(data / "format-samples/NihonKohden/MB0400FU.EEG")
    exported, expected_uv = read_all(data / "edf-samples/MB0400FU.EDF")
    assert (native.start_time, native.rate_hz) == (exported.start_time, exported.rate_hz)
    np.testing.assert_allclose(samples_uv, expected_uv, atol=0.1)


def test_real_files_of_each_format_open(data):
    found = {}
    for path in find_recordings(data / "format-samples"):
        if path.name == "test_raw_h5.set":  # Its samples are not among the files.
            with pytest.raises(InputError, match="Could not find the"):
                open_reader(path)
            continue
        with open_reader(path) as reader:
            assert np.isfinite(reader.read([0], [1], reader.runs[-1], 0, 2)).all()
            found[path.name[:12]] = len(reader.signals), len(reader.runs), len(reader.annotations)
    assert found == {
        "Analyzer_nV_": (32, 1, 1),
        "test_NO.vhdr": (65, 1, 0),
        "test_raw_202": (3, 1, 6),
        "MB0400FU.EEG": (25, 1, 2),
        "sub-pt1_ses-": (83, 1, 5),
        "clock_resets": (8, 2, 175),
        "empty_stream": (1, 1, 1),
        "minimal.xdf": (3, 1, 9),
    }

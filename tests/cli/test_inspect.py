import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

from detector.files.inspection import inspect_stream
from detector.model.file import load_model
from detector.sources.options import InputOptions
from tests.support.eeg import ELECTRODES, simulate, write_edf
from tests.support.lsl import open_outlet, unique_name


@contextmanager
def sending(samples, **description):
    name, stop = unique_name(), threading.Event()
    outlet = open_outlet(name, **description)

    def send():
        while not stop.wait(0.1):
            outlet.push_chunk(samples.T.astype("float32", order="C"))

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield name
    finally:
        stop.set()
        thread.join()


def test_a_file_shows_what_was_understood_but_not_the_patient(cli, tmp_path):
    labels = ["[b]ECG", *(f"EEG {name.replace('T7', 'T3')}-Ref" for name in ELECTRODES[1:])]
    notes, header = [(2, 3.5, "Seizure")], {"patient": "X F X Doe_Jane"}
    path = write_edf(tmp_path / "a.edf", simulate(8), labels, annotations=notes, header=header)
    done = cli("inspect", path)
    lines = [" ".join(line.split()) for line in done.stdout.strip().splitlines()]
    assert (done.returncode, done.stderr, lines[-1]) == (0, "", "can be scored")
    assert {
        "format: EDF+C, 8 records of 1 s",
        "marked seizures: 2 to 5.5 s",
        "1 [b]ECG [B]ECG uV 256",
        "8 EEG T3-Ref T7-REF uV 256 used",
    } <= set(lines)
    assert "16 of 18" in done.stdout
    assert "Doe" not in done.stdout


@pytest.mark.parametrize(
    ("labels", "gain", "cause"),
    [([f"Ch{row}" for row in range(19)], 1, "--channel-map"), (ELECTRODES, 0, "flat for 8 s")],
)
def test_a_file_that_cannot_be_scored_still_shows_its_channels(cli, tmp_path, labels, gain, cause):
    done = cli("inspect", write_edf(tmp_path / "a.edf", gain * simulate(8), labels))
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert cause in done.stderr
    assert f"19  {labels[-1]}" in done.stdout
    assert "cannot be scored" in done.stdout


def test_all_streams_are_shown_each_with_its_verdict(cli):
    markers = unique_name()
    outlet = open_outlet(markers, ["event"], 0, kind="string")
    with sending(simulate(4)) as name:
        done = cli("inspect", "--lsl")
    reports = {report.split("'")[1]: report for report in done.stdout.strip().split("\n\n")}
    assert done.returncode == 0
    assert reports[name].endswith("\ncan be scored")
    assert "18 of 18" in reports[name]
    assert "cannot be scored: it carries markers" in reports[markers]
    assert not outlet.have_consumers()


def test_a_stream_in_the_wrong_unit_cannot_be_scored_until_the_flag_is_given():
    with sending(simulate(4) / 1e6, unit="") as name:
        assert "--unit" in inspect_stream(name, load_model(), InputOptions()).problem
        report = inspect_stream(name, load_model(), InputOptions(unit="V"))
    assert (report.problem, report.warnings) == (None, [])


def test_a_missing_stream_names_the_flags_that_search_further(cli):
    done = cli("inspect", "--lsl", unique_name())
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert all(words in done.stderr for words in ("no stream found", "--lsl-peer", "--lsl-scope"))


def test_inspecting_a_waiting_replay_does_not_start_it():
    name = unique_name()
    command = [sys.executable, "-m", "cli", "replay", "--simulate", "0", "--name", name]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "waiting" in process.stdout.readline()
            assert inspect_stream(name, load_model(), InputOptions()).problem is None
        finally:
            process.kill()
        assert "playing" not in process.stdout.read()

"""The programs in examples/, run as a user runs them."""

import csv
import subprocess
import sys
from pathlib import Path

from detector import score_file
from tests.support.eeg import write_edf

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name, *paths):
    return subprocess.run([sys.executable, EXAMPLES / name, *paths], capture_output=True, text=True)


def test_score_files_tells_a_seizure_from_calm_and_from_a_failure(ill, well, tmp_path):
    paths = write_edf(tmp_path / "a.edf", ill), write_edf(tmp_path / "b.edf", well), "absent.edf"
    done = run("score_files.py", *paths)
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert [row["finding"] for row in rows] == ["seizure", "no alarm", "not scored"]
    assert float(rows[0]["onset_s"]) == score_file(paths[0]).events[0].onset_s
    assert done.returncode == 1
    assert "absent.edf" in done.stderr


def test_push_samples_raises_the_files_alarm(ill, tmp_path):
    path = write_edf(tmp_path / "a.edf", ill)
    (event,) = score_file(path).events
    done = run("push_samples.py", path)
    assert (done.returncode, done.stderr) == (0, "")
    *states, raised, ended = done.stdout.splitlines()
    assert states[-1].endswith("scoring")
    assert raised == f"{event.alarm_s:g} s: SEIZURE since {event.onset_s:g} s"
    assert ended == f"{event.end_s:g} s: the seizure ended"

import json
import pickle
from pathlib import Path

import pytest

from detector.errors import InputError
from detector.files.batch import plan_jobs, run_job, write_events
from detector.files.scoring import score_file
from detector.labels.events_table import read_events
from detector.model.file import load_model
from detector.sources.options import InputOptions
from tests.support.eeg import ELECTRODES, simulate, write_edf


def results(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_json_has_one_result_a_line_and_out_has_szcore_files(cli, tmp_path):
    ill = write_edf(tmp_path / "sub-1_eeg.edf")
    well = write_edf(tmp_path / "calm.edf", seizures=False)
    done = cli("score", ill, well, "--json", "--out", tmp_path / "out")
    assert (done.returncode, done.stderr) == (0, "")
    assert results(done) == [score_file(ill).to_dict(), score_file(well).to_dict()]
    (event,) = results(done)[0]["events"]
    written = read_events(tmp_path / "out/sub-1_events.tsv")
    assert written.detected == ((event["onset_s"], event["end_s"]),)
    assert (tmp_path / "out/calm_events.tsv").read_text() == (
        "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration"
        "\treview\tseizureDetectorFormat\n"
        "0.00\t70.00\tbckg\tn/a\tn/a\tn/a\t70.00\tunreviewed\t1\n"
    )


def test_the_table_shows_findings_and_warnings_with_names_as_text(cli, tmp_path):
    write_edf(tmp_path / "[red]a:smile:\x1b[2J.edf")
    write_edf(tmp_path / "b.edf", seizures=False, unit="")
    lines = cli("score", ".", cwd=tmp_path).stdout.splitlines()
    assert lines[1].split()[:4] == ["[red]a:smile:", "[2J.edf", "0:01:10", "seizure"]
    assert "no alarm, see warning" in lines[2]
    assert lines[3].startswith("warning: b.edf: no unit is given")


def test_a_file_that_cannot_be_scored_gives_one_line_and_no_output(cli, tmp_path):
    done = cli("score", write_edf(tmp_path / "a.edf", 0 * simulate(10)), "--out", tmp_path / "out")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert "nothing could be scored" in done.stderr
    assert not list(tmp_path.rglob("*.tsv"))


def test_a_damaged_model_gives_one_line(cli, tmp_path):
    path = write_edf(tmp_path / "a.edf", duration_s=8)
    done = cli("score", path, "--model", path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert "not a seizure model" in done.stderr


def test_a_job_and_its_outcome_can_cross_to_another_process(tmp_path):
    write_edf(tmp_path / "a.edf", duration_s=8)
    write_edf(tmp_path / "b.edf", duration_s=2)
    settings = load_model(), "standard", InputOptions(channel_map={"a": "b"})
    good, bad = (
        pickle.loads(pickle.dumps(run_job(*pickle.loads(pickle.dumps((job, *settings))))))
        for job in plan_jobs([tmp_path])
    )
    assert good.duration_s == 8
    assert "too short" in str(bad)


def test_the_reference_clips_give_one_alarm_and_none(cli, data):
    clips = [data / "chbmit/chb01" / f"chb01_{name}.edf" for name in ("18_t01710", "01_t00001")]
    seizure, calm = results(cli("score", "--json", *clips))
    assert [10 < event["alarm_s"] < 100 for event in seizure["events"]] == [True]
    assert calm["events"] == calm["warnings"] == []


def test_a_folder_is_searched_by_content_and_a_bad_file_stops_nothing(cli, tmp_path):
    write_edf(tmp_path / "in/deep/night.rec", duration_s=8)
    write_edf(tmp_path / "in/z.EDF", duration_s=8)
    for name in ("bad.edf", "notes.txt", "._z.EDF"):
        (tmp_path / "in" / name).write_text("not EEG")
    (tmp_path / "in/deep/loop").symlink_to(tmp_path / "in")
    (tmp_path / "empty").mkdir()
    done = cli("score", "in", "empty", "in/z.EDF", "--json", "--out", "out", cwd=tmp_path)
    assert done.returncode == 1
    assert [result["file"] for result in results(done)] == ["in/z.EDF", "in/deep/night.rec"]
    bad, empty = done.stderr.splitlines()
    assert "in/bad.edf: not an EDF" in bad
    assert "empty: found no EDF or BDF file" in empty
    written = {str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*.tsv")}
    assert written == {"out/z_events.tsv", "out/deep/night_events.tsv"}


def test_inputs_of_one_name_get_outputs_of_their_own():
    names = "p/a/x.edf p/b/x.edf p/b/X.bdf p/b/x_eeg.edf p/b/y.edf"
    outputs = [str(job.output) for job in plan_jobs([Path(name) for name in names.split()])]
    assert outputs == [f"{stem}_events.tsv" for stem in ("a/x", "b/x-1", "b/X-2", "b/x-3", "y")]


def test_a_recordings_own_labels_are_never_overwritten(cli, tmp_path):
    write_edf(tmp_path / "a_eeg.edf", duration_s=8)
    (tmp_path / "a_events.tsv").write_text("mine")
    done = cli("score", tmp_path, "--out", tmp_path)
    assert done.returncode == 1
    assert "give --out another folder" in done.stderr
    assert (tmp_path / "a_events.tsv").read_text() == "mine"


def test_earlier_output_is_replaced_unless_a_person_has_reviewed_it(tmp_path):
    (job,) = plan_jobs([write_edf(tmp_path / "in/a.edf")])
    result, table = score_file(job.path), tmp_path / "a_events.tsv"
    for _ in range(2):
        write_events(job, result, tmp_path)
    table.write_text(table.read_text().replace("unreviewed", "rejected"))
    with pytest.raises(InputError, match="a person has reviewed this file"):
        write_events(job, result, tmp_path)


def test_flags_settle_unknown_labels_and_a_wrong_unit(cli, tmp_path):
    path = write_edf(tmp_path / "a.edf", simulate() / 1000, [f"Ch{row}" for row in range(19)])
    table = tmp_path / "cap.csv"
    table.write_text("".join(f"Ch{row};{name}\n" for row, name in enumerate(ELECTRODES)), "utf-16")
    assert "--channel-map" in cli("score", path).stderr
    assert "--unit" in cli("score", path, "--channel-map", table).stderr
    (result,) = results(cli("score", path, "--channel-map", table, "--unit", "mV", "--json"))
    assert (len(result["events"]), result["warnings"]) == (1, [])

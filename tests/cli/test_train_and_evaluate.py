import json
import re
import shutil

import pytest

from detector import load_model, score_file
from tests.support.cohort import QUICK, write_cohort, write_labelled
from tests.support.eeg import seizure_span, write_edf


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("cohort"))


def succeeds(done):
    assert done.returncode == 0, done.stderr
    return done


def test_a_trained_model_has_its_settings_in_its_card_and_finds_a_new_seizure(
    cli, cohort, tmp_path
):
    out, held_out = tmp_path / "ward.onnx", write_labelled(tmp_path / "new/x.edf", seed=9)
    settings = "--epoch", 1, "--stack", 5, "--seed", 3, "--measure", "--test", held_out.parent
    succeeds(cli("train", cohort, "--out", out, *QUICK, *settings))

    card = load_model(out).card
    assert (card.name, card.recipe.epoch_s, card.recipe.stack, card.seed) == ("ward", 1, 5, 3)
    assert card.training_data[0].people == ("sub-0", "sub-1", "sub-2")
    assert card.quality["low"]["cross-validation, as recorded"]["seizures"] == 3
    assert card.quality["standard"]["test: new, as recorded"]["caught"] == 1
    result, (onset_s, end_s) = score_file(held_out, load_model(out)), seizure_span(9)
    assert next(epoch.end_s for epoch in result.epochs if epoch.score is not None) == 5
    assert onset_s < result.events[0].alarm_s < end_s


def test_a_patients_own_model_catches_a_seizure_in_a_held_out_record(cli, data, tmp_path):
    folder = shutil.copytree(data / "chbmit/chb01", tmp_path / "chb01")
    for clip in folder.glob("chb01_18_*"):
        clip.unlink()
    succeeds(cli("train", folder, "--patient", "chb01", "--cache", "off", cwd=tmp_path))
    model = load_model(tmp_path / "model.onnx")
    assert model.card.patient == "chb01"
    (event,) = score_file(data / "chbmit/chb01/chb01_18_t01710.edf", model).events
    assert 10 < event.alarm_s < 30
    assert not score_file(data / "chbmit/chb01/chb01_18_t00001.edf", model).events


def test_a_patients_recipe_is_evaluated_beside_the_general_model(cli, data):
    done = succeeds(
        cli("evaluate", data / "chbmit", "--patient", "chb03", "--json", "--cache", "off")
    )
    own, general = map(json.loads, done.stdout.splitlines())
    assert "by recording" in own["title"]
    assert own["seizures"] == general["seizures"] == 7
    assert "was trained on chb03" in done.stderr


def test_a_recipe_is_cross_validated_by_person(cli, cohort):
    found = json.loads(succeeds(cli("evaluate", cohort, *QUICK, "--json", "--robustness")).stdout)
    assert [person["caught"] for person in found["people"].values()] == [1, 1, 1]
    assert {"gain halved", "60 Hz hum", "without FP1-F7 F7-T7 T7-P7 P7-O1"} < set(
        found["disturbed"]
    )


def test_the_report_is_one_file_with_each_miss_and_false_alarm(cli, tmp_path):
    folder = tmp_path / "in" / "[b]<i>&"
    write_labelled(folder / "caught.edf", seed=1)
    write_edf(folder / "false.edf", annotations=[(0, 70, "bckg")])
    write_edf(folder / "missed.edf", seizures=False, annotations=[(20, 20, "seizure")])
    report = tmp_path / "report.html"
    done = succeeds(cli("evaluate", folder.parent, "--report", report, "--cache", "off"))

    assert re.search(r"in/\[b\]<i>& +1 of 2 +50.0% .* 1 in 0.04 h", done.stdout)
    page = report.read_text("utf-8")
    captions = re.findall(r"<figcaption>(.*?), (.*?),", page)
    assert captions == [("[b]&lt;i&gt;&amp;", name) for name in ("missed.edf", "false.edf")]
    assert re.findall(r'(?:src|href)="(.{14})', page) == ["data:image/png"] * 3
    assert "<i>" not in page


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["train", "--features", "welsh"], "choose from .*welch"),
        (["train", "--features", ","], "families"),
        (["train", "--classifier", "tree?"], "choose from .*svm"),
        (["train", "--stack", "0"], "--stack"),
        (["train", "--epoch", "nan"], "epoch"),
        (["train", "--patient", "nobody"], "sub-0, sub-1"),
        (["train", "--out", "sub-0"], "is no .onnx file"),
        (["train", "--out", "sub-0/sub-0_run-0_eeg.edf"], "is no .onnx file"),
        (["train", "--test", "sub-0"], "keep them apart"),
        (["evaluate", "--model", "a.onnx", "--cross-validate"], "leave it out"),
        (["evaluate", "--patient", "0"], "two or more recordings"),
    ],
)
def test_a_bad_request_gets_one_line(cli, cohort, args, cause):
    done = cli(*args, cohort, "--cache", "off", cwd=cohort)
    assert done.returncode
    (line,) = done.stderr.splitlines()
    assert re.search(cause, line)


def test_recordings_without_a_seizure_cannot_be_trained_on(cli, tmp_path):
    write_labelled(tmp_path / "a.edf", 0, seizures=False)
    done = cli("train", tmp_path, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "no seizure is marked" in done.stderr
    assert not (tmp_path / "model.onnx").exists()

"""Quick runs on the real data, through the command."""

import json
from pathlib import Path

import pytest

from detector.features import family_names
from models.classifiers import classifier_names
from models.papers import paper_names
from tests.support.cohort import write_cohort, write_labelled

# For each paper: task, features, classifier and variant; its published accuracy; and the least
# that a quick run, with its few test rows, must measure.
HEADLINES = {
    "silva": [("mean", "lpc", "svm", "", 0.9935, 0.92), ("mean", "welch", "svm", "", 0.961, 0.95)],
    "kuswanto": [("ABCD/E", "line_length_8", "svm", "75:25", 0.9919, 0.97)],
    "delm": [
        ("ABCD/E", "raw", "deep_elm", "", 0.9442, 0.9242),
        ("A/B/C/D/E", "raw", "deep_elm", "", 0.5058, 0.48),
    ],
    "oliva": [
        ("AB/DE", "multitaper", "random_forest", "", 0.9875, 0.9675),
        ("A/B/D/E", "multitaper", "mlp", "", 0.9625, 0.9425),
    ],
    "satapathy": [
        ("A/E", "wavelet", "weighted_vote", "", 0.995, 0.975),
        ("AD/E", "wavelet", "weighted_vote", "", 0.983, 0.963),
    ],
}
KEY = "task", "features", "classifier", "variant", "metric"


@pytest.mark.parametrize("name", paper_names())
def test_a_quick_run_comes_near_its_paper_and_draws_it(name, cli, data, tmp_path):
    done = cli("reproduce", name, "--data", data, "--quick", "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    lines = [json.loads(line, parse_constant=pytest.fail) for line in done.stdout.splitlines()]
    found = {tuple(line[field] for field in KEY): line for line in lines}
    assert len(found) == len(lines)
    for *key, published, least in HEADLINES[name]:
        line = found[*key, "accuracy"]
        assert line["published"] == published
        assert line["measured"] >= least
        assert line["sd"] > 0
        assert (line["leak_free"] is not None) == (name in ("silva", "delm"))
    for line in lines:
        assert set(line["features"].split(",")) <= set(family_names())
        assert line["classifier"] in (*classifier_names(), "all")
        assert -1 <= line["measured"] <= 1
        assert line["published"] is None or 0 < line["published"] <= 1
    assert any(line["variant"].startswith("ours") for line in lines)
    assert (tmp_path / f"reproduce-{name}.png").read_bytes().startswith(b"\x89PNG")


def test_the_tables_name_each_case_and_say_which_could_not_be_used(cli, two_cores, tmp_path):
    folder = write_cohort(tmp_path / "eeg", people=1)
    (folder / "sub-0").rename(folder / "sub-$[b]^$")
    write_labelled(folder / "sub-calm" / "sub-calm_eeg.edf", seed=9, seizures=False)
    plot = tmp_path / "new" / "plot.png"
    done = cli("reproduce", "Silva", "--data", folder, "--runs", 2, "--plot", plot)
    assert done.returncode == 0, done.stderr
    assert "\nsub-$[b]^$  " in done.stdout
    assert "99.4 / " in done.stdout
    assert "Each case has 2 random splits" in done.stdout
    assert "too little seizure or background: sub-calm" in done.stderr
    assert plot.exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["shoeb", "--data", "."], "choose from delm, kuswanto, oliva, satapathy, silva"),
        (["oliva", "--data", "nowhere"], "nowhere does not exist"),
        (["oliva", "--data", "."], "lacks 100 of the 100 segments"),
        (["silva", "--data", "."], "found no EDF"),
        (["oliva", "--data", ".", "--plot", "notes.txt"], "is no .png file"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(cli, tmp_path, arguments, message):
    (tmp_path / "notes.txt").write_text("mine")
    done = cli("reproduce", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert message in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_help_and_the_manual_list_every_name(cli):
    manual = (Path(__file__).parents[3] / "docs" / "papers.md").read_text("utf-8")
    names = *paper_names(), *family_names(), *classifier_names()
    assert [name for name in names if f"`{name}`" not in manual] == []
    usage = cli("reproduce", "--help").stdout
    assert [name for name in paper_names() if name not in usage] == []

"""A simulated patient with a faint rhythm, which the general model does not take for a seizure."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

from detector import Detector, InputOptions, load_model, score_file
from models.adaptation.adapter import adapt_model
from models.adaptation.head import general_part
from models.adaptation.person import find_own_records
from models.training.model_file import with_card
from models.training.thresholds import rules_at
from models.workspace import Workspace
from tests.support.cohort import write_cohort
from tests.support.eeg import ELECTRODES, seizure_span, simulate, write_edf

RATE_HZ, LENGTH_S = 128, 14
GENERAL = load_model()
FORMATS = Path(__file__).parents[2] / "formats"


def with_bursts(duration_s, onsets_s, seed, gain=1):
    samples_uv = simulate(duration_s, seed, seizures=False, rate_hz=RATE_HZ)
    field = gain * np.array([{"C4": 22, "P4": 12, "F4": 8}.get(name, 0) for name in ELECTRODES])
    burst = field[:, None] * np.sin(2 * np.pi * 19 * np.arange(LENGTH_S * RATE_HZ) / RATE_HZ)
    for onset_s in onsets_s:
        samples_uv[:, onset_s * RATE_HZ : (onset_s + LENGTH_S) * RATE_HZ] += burst
    return samples_uv


def write_reviewed(path, samples_uv, seizures=(), rejected=(), read=False):
    """Write a recording and a review of it, as a study's export has them."""
    write_edf(path, samples_uv, rate_hz=RATE_HZ)
    rows = [(0, samples_uv.shape[1] / RATE_HZ, "bckg", "reviewed" if read else "unreviewed")]
    rows += [(onset_s, LENGTH_S, "sz", "reviewed") for onset_s in seizures]
    rows += [(onset_s, end_s - onset_s, "sz", "rejected") for onset_s, end_s in rejected]
    heading = "onset", "duration", "eventType", "review", "seizureDetectorFormat"
    lines = ["\t".join(map(str, row)) for row in (heading, *((*row, 1) for row in rows))]
    path.with_name(f"{path.stem}_events.tsv").write_text("\n".join(lines) + "\n")
    return path.parent


def adapted(folder, model=GENERAL):
    records = find_own_records([folder], model, InputOptions())
    return adapt_model(model, records, Workspace(), "own", "study")


def alarms_s(model, samples_uv, labels=ELECTRODES):
    events = Detector(model, labels, RATE_HZ).push(samples_uv).events
    return [event.alarm_s for event in events if event.end_s is None]


def scores(model, *chunks):
    detector = Detector(model, ELECTRODES, RATE_HZ)
    return [epoch.score for chunk in chunks for epoch in detector.push(chunk).epochs][2:]


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """Two bursts that a person added, and a third that hides in the unread rest."""
    path = tmp_path_factory.mktemp("night") / "a.edf"
    return write_reviewed(path, with_bursts(600, [100, 300, 480], 1), seizures=[100, 300])


@pytest.fixture(scope="module")
def taught(night):
    return adapted(night)


def test_it_learns_missed_seizures_though_the_unread_eeg_hides_another(night, taught):
    later = with_bursts(400, [150, 320], 1)[:, ::-1]
    assert alarms_s(GENERAL, later) == []
    first_s, second_s = alarms_s(taught.model, later)
    assert 66 < first_s <= 80
    assert 236 < second_s <= 250
    assert "catches 2 of 2 seizures, not 0" in taught.verdict
    *_, hidden = score_file(night / "a.edf", taught.model).events
    assert 480 < hidden.alarm_s <= 480 + LENGTH_S


def test_the_scores_that_it_shows_are_those_of_the_file_that_it_writes(night, taught):
    for shown, model in zip(taught.scores[0], (GENERAL, taught.model), strict=True):
        events = score_file(night / "a.edf", model).events
        assert [e.alarm_s for e in shown.alarms(model.rules("standard"))] == [
            e.alarm_s for e in events
        ]


def test_chunks_change_no_digit_of_an_adapted_model_and_it_keeps_ordinary_seizures(taught):
    samples_uv = with_bursts(90, [50], 2)
    whole = scores(taught.model, samples_uv)
    assert whole == scores(taught.model, *np.array_split(samples_uv, 61, axis=1))
    assert whole != scores(GENERAL, samples_uv)
    assert scores(general_part(taught.model), samples_uv) == scores(GENERAL, samples_uv)
    for seed in range(3):
        (alarm_s,) = alarms_s(taught.model, simulate(60, seed, rate_hz=RATE_HZ))
        assert seizure_span(seed)[0] < alarm_s < seizure_span(seed)[1]


def test_the_same_review_again_is_no_better_and_more_of_it_starts_from_the_general_model(
    night, taught, tmp_path
):
    same = adapted(night, taught.model)
    assert same.model is None
    assert "no better" in same.verdict
    samples_uv = with_bursts(600, [100, 300], 1)
    samples_uv[:, 400 * RATE_HZ :] = with_bursts(200, [40, 130], 3)[::-1]
    write_reviewed(tmp_path / "a.edf", samples_uv, seizures=[100, 300, 440, 530])
    again = adapted(tmp_path, taught.model)
    assert "catches 4 of 4 seizures, not 2" in again.verdict
    assert again.model.card.adapted.base_sha256 == hashlib.sha256(GENERAL.content).hexdigest()
    assert scores(general_part(again.model), samples_uv) == scores(GENERAL, samples_uv)


def test_a_mark_on_ordinary_eeg_is_named_and_left_out(tmp_path):
    onsets_s = [100, 250, 400]
    write_reviewed(tmp_path / "a.edf", with_bursts(600, onsets_s, 1), seizures=[*onsets_s, 520])
    found = adapted(tmp_path)
    assert "The seizure at 520 s of a.edf was left out" in found.verdict
    assert len(score_file(tmp_path / "a.edf", found.model).events) == 3


def test_marks_on_ordinary_eeg_alone_change_nothing(tmp_path):
    write_reviewed(tmp_path / "a.edf", with_bursts(600, [], 1), seizures=[100, 300])
    assert adapted(tmp_path).model is None


def test_rejecting_plain_seizures_leaves_the_bed_able_to_hear_them(tmp_path):
    samples_uv = simulate(600, 0, rate_hz=RATE_HZ)
    path = write_edf(tmp_path / "a.edf", samples_uv, rate_hz=RATE_HZ)
    spans = [(event.onset_s, event.end_s) for event in score_file(path).events]
    assert len(spans) >= 2
    model = adapted(write_reviewed(path, samples_uv, rejected=spans)).model or GENERAL
    for seed in range(1, 5):
        assert alarms_s(model, simulate(60, seed, rate_hz=RATE_HZ))


def test_one_rejected_alarm_silences_its_like(tmp_path):
    """The threshold is set just under this person's bursts, so that they are false alarms."""
    samples_uv = with_bursts(300, [200], 1, gain=2)
    later = with_bursts(400, [150, 320], 1, gain=2)[:, ::-1]
    peak = max(scores(GENERAL, samples_uv))
    rules = dict.fromkeys(GENERAL.card.alarms, rules_at(0.6 * peak, GENERAL.card.recipe))
    jumpy = with_card(GENERAL, GENERAL.card.model_copy(update={"alarms": rules}))

    def bursts_that_alarm(model):
        return sum(60 < at_s < 90 or 230 < at_s < 260 for at_s in alarms_s(model, later))

    assert bursts_that_alarm(jumpy) == 2
    found = adapted(write_reviewed(tmp_path / "a.edf", samples_uv, rejected=[(200, 216)]), jumpy)
    assert "cuts false alarms from 1 to 0" in found.verdict
    assert bursts_that_alarm(found.model) == 0
    assert alarms_s(found.model, simulate(60, 2, rate_hz=RATE_HZ))


def test_a_model_of_format_1_is_adapted_too(night):
    old = load_model(FORMATS / "model-1-per_channel.onnx")
    found = adapted(night, old)
    assert found.model.card.format_version == 1
    assert len(score_file(night / "a.edf", found.model).events) == 3


def test_the_command_writes_a_model_whose_card_names_its_base_and_study(cli, night, tmp_path):
    done = cli("adapt", night, "--out", tmp_path / "own.onnx")
    assert (done.returncode, done.stderr) == (0, "")
    assert "2 of 2" in done.stdout
    card = json.loads(cli("inspect", tmp_path / "own.onnx").stdout)
    assert (card["name"], card["patient"]) == ("own", night.name)
    assert (card["adapted"]["base"], card["adapted"]["study"]) == ("general", night.name)


@pytest.mark.parametrize(
    ("duration_s", "seizures", "reason"),
    [
        (120, [], "no seizure is marked"),
        (20, [2], "at least 20 s"),
        (1, [], "no seizure is marked"),
    ],
)
def test_with_too_little_the_command_says_so_and_keeps_the_old_file(
    cli, tmp_path, duration_s, seizures, reason
):
    write_reviewed(tmp_path / "in/a.edf", with_bursts(duration_s, seizures, 1), seizures)
    (out := tmp_path / "own.onnx").write_text("old")
    done = cli("adapt", tmp_path / "in", "--out", out)
    assert done.returncode == 0
    assert "too little to learn from" in done.stdout
    assert reason in done.stdout
    assert out.read_text() == "old"


def test_two_people_and_a_model_of_one_patient_are_refused(cli, night, tmp_path):
    out = tmp_path / "own.onnx"
    done = cli("adapt", write_cohort(tmp_path / "ward", 2), "--out", out)
    assert (done.returncode, "2 people, 0, 1: choose one with --patient" in done.stderr) == (
        1,
        True,
    )
    done = cli("adapt", night, "--model", FORMATS / "model-1-concatenated.onnx", "--out", out)
    assert (done.returncode, "cannot be adapted" in done.stderr) == (1, True)
    assert not out.exists()

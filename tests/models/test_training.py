from dataclasses import replace

import numpy as np
import pytest

from detector import load_model, score_file
from detector.model.file import Model
from detector.model.recipe import Recipe
from models.datasets import excerpts
from models.datasets.excerpts import recorded_excerpt
from models.datasets.records import find_records
from models.evaluation.conditions import AS_RECORDED, LEAD_IN
from models.evaluation.outcome import judge
from models.evaluation.scores import score_records
from models.training import examples as examples_module
from models.training import varied
from models.training.examples import gather_examples
from models.training.folds import CrossValidation, assign_folds
from models.training.plan import GENERAL, Plan
from models.training.trainer import train_model
from models.training.varied import varied_excerpt
from models.workspace import Workspace
from tests.support.cohort import write_cohort, write_labelled
from tests.support.eeg import write_edf

SPACE = Workspace()
PLAN = Plan(Recipe(), "svm", copies=0, folds=3)


@pytest.fixture(autouse=True)
def one_process(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


def find(*folders):
    return find_records(folders, GENERAL.recipe, SPACE.options)


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    return find(write_cohort(tmp_path_factory.mktemp("cohort")))


def test_evaluation_raises_the_alarms_that_score_does(tmp_path):
    times_s = [*range(15), *range(100, 155)]
    write_edf(tmp_path / "gap.edf", annotations=[(105, 30, "seizure")], record_times_s=times_s)
    model, (record,) = load_model(), find(tmp_path)
    ((scores,),) = score_records([record], [[model]], [AS_RECORDED], SPACE)
    events = score_file(record.path).events
    assert events
    assert judge(scores[AS_RECORDED], model.rules("standard")).alarms == [
        replace(event, channels=()) for event in events
    ]


def test_a_lead_in_fills_the_stack_and_is_not_itself_judged(records):
    found = score_records(records, [[load_model()]] * 6, [AS_RECORDED, LEAD_IN], SPACE)
    cold, warm = found[1][0][AS_RECORDED], found[1][0][LEAD_IN]
    np.testing.assert_array_equal(cold.end_s, warm.end_s)
    assert (np.isnan(cold.outputs).sum(), np.isnan(warm.outputs).sum()) == (2, 0)


def test_no_person_is_in_two_folds(data):
    records = find(data / "chbmit", data / "eegmat")
    folds = assign_folds(records, GENERAL)
    assert len({(r.person, fold) for r, fold in zip(records, folds, strict=True)}) == 18 + 12
    assert {fold for r, fold in zip(records, folds, strict=True) if r.seizures} == set(range(5))


def test_one_patients_clips_of_one_recording_share_a_fold(data):
    records = find(data / "chbmit/chb01")
    folds = assign_folds(records, replace(PLAN, patient="chb01"))
    assert len({f for r, f in zip(records, folds, strict=True) if "_03_" in r.path.name}) == 1
    assert set(folds) == {0, 1, 2}


def test_a_persons_labels_shape_neither_their_scores_nor_their_thresholds(records):
    def trials(own):
        examples = gather_examples(own, PLAN, SPACE)
        return CrossValidation(own, examples, PLAN, SPACE, nested=True).trials()

    honest = trials(records)
    mislabelled = trials([records[0], replace(records[1], seizures=((0, 18),)), *records[2:]])
    outputs = [[t.scores[AS_RECORDED].outputs for t in found] for found in (honest, mislabelled)]
    np.testing.assert_array_equal(outputs[0][1], outputs[1][1])
    assert honest[1].card == mislabelled[1].card
    assert not np.array_equal(outputs[0][3], outputs[1][3], equal_nan=True)
    assert honest[3].card != mislabelled[3].card


def test_a_model_that_misses_most_held_out_seizures_comes_with_a_warning(records, capsys):
    train_model("m", PLAN, records, SPACE)
    assert "warning" not in capsys.readouterr().err
    misplaced = [replace(r, seizures=() if r.seizures else ((30, 40),)) for r in records]
    train_model("m", PLAN, misplaced, SPACE)
    assert "of held-out seizures" in capsys.readouterr().err


def test_the_seed_decides_every_byte_of_a_model(records):
    plan = replace(GENERAL, copies=1, folds=1)
    first, again = (train_model("m", plan, records, SPACE) for _ in range(2))
    other = train_model("m", replace(plan, seed=1), records, SPACE)
    assert first == again != other
    assert Model(other).card.seed == 1


def test_seizure_and_background_excerpts_get_a_lead_in_alike(records):
    for record in records[:2]:
        varied = [
            varied_excerpt(record, records[:2], GENERAL.recipe, SPACE, 0, n) for n in range(12)
        ]
        assert 3 <= sum(excerpt.start_s > 0 for excerpt in varied) <= 10


def test_an_excerpts_labels_follow_its_signal(tmp_path, monkeypatch):
    monkeypatch.setattr(varied, "add_artefacts", lambda *_: None)
    samples = np.random.default_rng(0).normal(0, 10, (19, 32 * 600)).repeat(4, axis=1)
    samples[:, 128 * 400 : 128 * 430] *= 30
    write_edf(tmp_path / "a.edf", samples, rate_hz=128, annotations=[(400, 30, "seizure")])
    write_edf(tmp_path / "b.edf", samples[:, :3000], rate_hz=128, annotations=[(0, 9, "bckg")])
    own = find(tmp_path)
    for copy in range(8):
        excerpt = varied_excerpt(own[0], own, Recipe(), SPACE, 0, copy)
        activity = excerpt.features.activity.mean(axis=1)
        loud_s = excerpt.features.end_s[activity > activity.max() / 2]
        assert excerpt.seizures[0] == pytest.approx(
            (max(loud_s[0] - 2, 0), loud_s[-1]), abs=1.5
        ) or (
            excerpt.seizures[0][0] < 0
            and excerpt.seizures[0][1] == pytest.approx(loud_s[-1], abs=1.5)
        )


def test_a_large_data_set_keeps_all_seizure_rows_and_a_sample_of_the_rest(records, monkeypatch):
    everything = gather_examples(records, PLAN, SPACE)
    monkeypatch.setattr(examples_module, "_BACKGROUND_BYTES", everything.rows.nbytes // 4)
    sampled = gather_examples(records, PLAN, SPACE)
    assert sampled.seizure.sum() == everything.seizure.sum()
    assert 0 < (~sampled.seizure).sum() < (~everything.seizure).sum() / 2


def test_features_are_cached_until_the_file_or_recipe_changes(tmp_path, monkeypatch):
    write_labelled(tmp_path / "a.edf", 0, seizures=False, duration_s=10)
    (record,), space, runs = find(tmp_path), Workspace(cache=tmp_path / "cache"), []
    extract = excerpts.extract
    monkeypatch.setattr(excerpts, "extract", lambda *args: runs.append(1) or extract(*args))

    def values(recipe=PLAN.recipe):
        return recorded_excerpt(record, recipe, space).features.values

    np.testing.assert_array_equal(values(), values())
    assert len(runs) == 1
    (entry,) = space.cache.iterdir()
    entry.write_bytes(entry.read_bytes()[:500])
    assert values().shape == (5, 18, 12)
    assert values(Recipe(families=("welch",))).shape == (5, 18, 8)
    write_labelled(record.path, 0, seizures=False, duration_s=12)
    assert values().shape == (6, 18, 12)
    assert len(runs) == 4

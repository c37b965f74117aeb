"""The splits leak only where a paper's do, and the measures are the usual ones."""

from typing import ClassVar

import numpy as np
import pytest
from sklearn import metrics
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression

from models.papers import _metrics, _significance, delm, kuswanto, silva
from models.papers._report import compare
from models.papers._silva_rows import find_cases, read_case
from models.papers._trials import Key, Method, Trial, run_trials
from tests.support.cohort import write_labelled
from tests.support.eeg import seizure_span

RNG = np.random.default_rng(0)
ROWS = RNG.normal(size=(300, 4)).astype(np.float32)
NOISY = ROWS[:, 0] + RNG.normal(size=300)
SPLIT = np.arange(200), np.arange(200, 300)


def outcome_of(labels, estimator, **settings):
    trial = Trial(
        "task", {"x": ROWS}, labels, [SPLIT], [Method("x", "c", estimator)], 7, **settings
    )
    return run_trials([trial]).as_published[Key("task", "x", "c")][0]


def test_a_method_is_fitted_to_the_training_rows_alone_with_the_runs_seed():
    class Spy(DummyClassifier):
        seen: ClassVar = []

        def fit(self, X, y):
            self.seen.append((X, self.random_state))
            return super().fit(X, y)

    result = outcome_of((NOISY > 0) * 1, Spy(), test_training=True)
    ((rows, seed),) = Spy.seen
    np.testing.assert_array_equal(rows, ROWS[:200])
    assert (seed, result.confusion.sum(), result.training_confusion.sum()) == (7, 100, 200)


def test_measures_of_two_classes_are_scikit_learns():
    labels = (NOISY > 0.5) * 1
    result = outcome_of(labels, LogisticRegression(), keep_scores=True)
    fitted = LogisticRegression().fit(ROWS[:200], labels[:200])
    truth, given = labels[200:], fitted.predict(ROWS[200:])
    assert {name: metric(result) for name, metric in silva.METRICS.items()} == pytest.approx(
        {
            "accuracy": metrics.accuracy_score(truth, given),
            "sensitivity": metrics.recall_score(truth, given),
            "specificity": metrics.recall_score(truth, given, pos_label=0),
            "mcc": metrics.matthews_corrcoef(truth, given),
            "roc_area": metrics.roc_auc_score(truth, fitted.decision_function(ROWS[200:])),
        }
    )
    assert _metrics.f_measure(result) == pytest.approx(metrics.f1_score(truth, given))


def test_measures_of_three_classes_are_scikit_learns():
    labels = np.digitize(NOISY, [-1, 0.5])
    result = outcome_of(labels, LogisticRegression())
    given = LogisticRegression().fit(ROWS[:200], labels[:200]).predict(ROWS[200:])
    precision, recall, f_measure, _ = metrics.precision_recall_fscore_support(labels[200:], given)
    found = [metric(result) for metric in _metrics.class_metrics("ABE").values()]
    assert found == pytest.approx([*recall, *precision])
    assert _metrics.f_measure(result) == pytest.approx(f_measure.mean())


def test_a_finding_has_the_mean_and_spread_of_its_runs_beside_the_leak_free_ones(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    always = [Method("x", "c", DummyClassifier(strategy="constant", constant=0))]
    labels = np.array([0, 1, 0, 0, 1, 1])
    trials = [
        Trial("t", {"x": ROWS}, labels, [(np.arange(2), np.array(test))], always, 0, leak_free)
        for test, leak_free in (([2, 3], False), ([3, 4], False), ([4, 5], True))
    ]
    published = {(Key("t", "x", "c"), "accuracy"): 0.9}
    (finding,) = compare(run_trials(trials), lambda _: {"accuracy": _metrics.accuracy}, published)
    assert finding.published == 0.9
    assert finding.measured == pytest.approx((0.75, 0.125**0.5, 2))
    assert finding.leak_free == (0, None, 1)


def test_nemenyis_p_is_five_percent_at_the_tabled_critical_difference():
    # For 3 classifiers the table's 2.343 gives a difference of 0.3313 in mean rank over 100 folds.
    scores = np.array([[1, 2, 3]] * 66 + [[2, 1, 3]] * 33 + [[1, 1, 3]])
    assert _significance.nemenyi(scores)[0, 1] == pytest.approx(0.05, abs=0.002)


def test_classifiers_that_never_differ_get_no_false_p_value():
    assert _significance.friedman(np.ones((10, 4))) == 1
    assert _significance.shapiro_wilk(np.ones((10, 2))) == [None, None]


def test_the_first_trees_of_a_forest_answer_as_the_smaller_forest():
    small, large = (
        RandomForestClassifier(trees, random_state=0).fit(ROWS[:200], NOISY[:200] > 0)
        for trees in (100, 120)
    )
    ((given, _),) = kuswanto.smaller_forests(20, large, ROWS[200:]).values()
    np.testing.assert_array_equal(given, small.predict(ROWS[200:]))


def test_a_split_by_segment_keeps_its_windows_together_and_tests_each_once():
    labels = np.repeat([0, 0, 1], 100 * 23)
    splits = [delm.split_by_segment(labels, 23, run) for run in range(5)]
    for train, test in splits:
        assert not set(train // 23) & set(test // 23)
        assert np.bincount(labels[test]).tolist() == [920, 460]
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(len(labels)))


def test_silvas_split_is_balanced_and_70_to_10():
    labels = np.repeat([0, 1], [500, 100])
    train, test = silva.split_at_random(silva.balance(labels, np.random.default_rng(0)))
    assert len({*train, *test}) == 160
    assert [np.bincount(labels[part]).tolist() for part in (train, test)] == [[70, 70], [10, 10]]


@pytest.mark.parametrize(("with_seizures", "folds"), [(1, 0), (2, 2), (7, 5)])
def test_a_split_by_record_has_no_recording_on_both_sides(with_seizures, folds):
    rng, source = np.random.default_rng(0), np.repeat(np.arange(9), 40)
    labels = ((np.arange(360) % 40 < 15) & (source < with_seizures)) * 1
    drawn = silva.balance(labels, rng)
    splits = silva.splits_by_record(drawn, source, rng)
    assert len(splits) == folds
    for train, test in splits:
        assert not set(source[train]) & set(source[test])
        assert {*train, *test} == set(drawn.flat)
        assert labels[test].any()


def test_silvas_rows_are_the_papers_vectors_wholly_in_or_out_of_a_seizure(tmp_path):
    for name in ("chb21_01_t00000", "chb21_01_t00500", "chb21_02"):
        write_labelled(tmp_path / f"{name}.edf", seed=0)
    case = read_case(find_cases(tmp_path)["chb21"])
    assert [case.tables[name].shape[1] for name in ("welch", "lpc")] == [552, 276]
    onset_s, stop_s = seizure_span(0)
    ends_s = np.arange(6, 71, 2)
    inside = np.sum((ends_s - 6 >= onset_s) & (ends_s <= stop_s))
    outside = np.sum((ends_s <= onset_s) | (ends_s - 6 >= stop_s))
    assert np.bincount(case.labels).tolist() == [3 * outside, 3 * inside]
    assert np.bincount(case.source).tolist() == [2 * (inside + outside), inside + outside]
    # Decibels and prediction coefficients have not changed places.
    assert np.abs(case.tables["lpc"]).max() < 4 < case.tables["welch"][:, ::8].min()

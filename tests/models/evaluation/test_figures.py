from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from detector.model.rules import AlarmRules
from models.datasets.records import Record
from models.evaluation.curves import epoch_roc, trade_off
from models.evaluation.figures import summarise
from models.evaluation.outcome import judge
from models.evaluation.scores import Scored
from models.training.thresholds import choose_settings

RULES = AlarmRules(threshold=0.5, smoothing=1, persistence=1, merge_s=4)


def scored(high=(), seizures=(), person="a", duration_s=3600, level=1.0, blind=(0, 0), **more):
    """Give a record whose outputs are at ``level`` within the ``high`` spans."""
    end_s = np.arange(2.0, duration_s + 1, 2)
    outputs = np.zeros(len(end_s))
    for first_s, last_s in high:
        outputs[(end_s >= first_s) & (end_s <= last_s)] = level
    outputs[(end_s < 6) | ((end_s > blind[0]) & (end_s <= blind[1]))] = np.nan
    record = Record(Path("r.edf"), "set", person, "r", duration_s, tuple(seizures), **more)
    return Scored(record, 2, 3, end_s, outputs)


def outcome(*args, **options):
    return judge(scored(*args, **options), RULES)


@pytest.mark.parametrize(
    ("high", "delay_s"),
    [((108, 120), 8), ((140, 150), 40), ((142, 150), None), ((80, 100), 0), ((80, 98), None)],
)
def test_a_seizure_is_caught_from_its_onset_to_ten_seconds_after_its_end(high, delay_s):
    found = outcome([high], [(100, 130)])
    assert found.delays_s == [delay_s]
    assert len(found.false_alarms) == (delay_s is None)


def test_sensitivity_is_a_mean_over_people_and_delay_a_median_over_seizures():
    spans = [(100, 130), (1000, 1030), (2000, 2030)]
    summary = summarise(
        [
            outcome([(104, 130), (1006, 1030), (2020, 2030)], spans),
            outcome([], spans[:1], person="b"),
            outcome([(500, 510)], person="healthy"),
        ]
    )
    assert (summary.caught, summary.seizures, summary.sensitivity) == (3, 4, 0.5)
    assert summary.median_delay_s == 6
    assert summary.people["set/b"].caught == 0
    assert summary.false_alarms_by_kind["seizure-free records"].count == 1


@pytest.mark.parametrize(("count", "interval"), [(0, (0, 3.689)), (2, (0.242, 7.225))])
def test_false_alarms_come_with_hours_and_the_exact_poisson_interval(count, interval):
    found = summarise([outcome([(100, 110), (900, 910)][:count])]).false_alarms
    assert (found.count, found.hours, found.interval_per_hour) == (count, 1, interval)


def test_blind_time_is_not_counted_as_quiet_time():
    summary = summarise([outcome(blind=(1000, 2800))])
    assert (summary.false_alarms.hours, summary.unscored_s) == (0.5, 1800)


def test_a_seizure_in_a_record_too_short_to_score_is_missed():
    summary = summarise([outcome([], [(0, 5)], duration_s=5)])
    assert (summary.caught, summary.seizures, summary.unscored_s) == (0, 1, 5)


def test_szcore_scores_events_and_samples():
    # The alarms' estimated spans are 110 to 140 s and 2000 to 2010 s.
    summary = summarise([outcome([(114, 140), (2004, 2010)], [(100, 140), (1000, 1040)])])
    assert dict(summary.szcore_event) == {
        "sensitivity": 0.5,
        "precision": 0.5,
        "f1": 0.5,
        "false_per_day": 24,
    }
    assert (summary.szcore_sample.sensitivity, summary.szcore_sample.precision) == (30 / 80, 0.75)


def test_the_curves_move_with_the_threshold():
    outcomes = [outcome([(102, 130)], [(100, 130)], level=0.9), outcome([(50, 60)], level=0.6)]
    assert epoch_roc(outcomes)[2] == 1
    points = [(round(rate, 1), caught) for rate, caught in trade_off(outcomes)]
    assert list(dict.fromkeys(points)) == [(0, 0), (0, 1), (0.5, 1)]


def test_each_threshold_is_the_lowest_that_keeps_to_its_share_of_false_alarms():
    levels = [0.99, 0.95, 0.9, 0.85, 0.8, 0.75, 0.7, 0.65]
    held_out = [scored([(100, 200)], level=level, duration_s=900) for level in levels]
    thresholds = {name: rules.threshold for name, rules in choose_settings(held_out, 1).items()}
    assert thresholds == pytest.approx({"low": 0.99, "standard": 0.9, "high": 0.7}, abs=0.008)
    counts = [sum(level >= threshold for level in levels) for threshold in thresholds.values()]
    assert counts == [6, 2, 0]


def test_the_minutes_after_a_seizure_have_a_budget_of_their_own():
    def threshold(*held_out):
        return choose_settings(held_out, 0.5)["standard"].threshold

    assert threshold(scored([(300, 320)], [(90, 100)], level=0.9)) == 0.5
    assert threshold(scored([(300, 320), (500, 520)], [(90, 100)], level=0.9)) > 0.9
    # Two silent hours after seizures buy no false alarm in ordinary EEG.
    silent = scored(duration_s=7200, follows_seizure=True)
    assert threshold(silent, scored([(3000, 3020)], [(90, 100)], level=0.9)) > 0.9


def test_szcore_counts_the_false_alarms_of_people_without_seizures():
    found = summarise([outcome([(104, 130)], [(100, 130)]), outcome([(500, 510)], person="well")])
    assert (found.szcore_event.precision, found.szcore_event.f1) == (0.5, 0.5)
    assert (found.people_with_false_alarms, found.people_tested) == (1, 2)


def test_an_alarm_that_is_always_on_is_given_as_the_baseline():
    found = summarise([outcome([], [(10, 40)], duration_s=60)])
    assert (found.szcore_event.f1, found.szcore_event_always_on.f1) == (0, 1)
    assert found.szcore_sample_always_on.precision == 0.5


def test_false_alarms_are_given_by_the_day_and_as_a_share_of_the_time():
    found = summarise([outcome([(100, 456)]), outcome([(100, 110)], follows_seizure=True)])
    ordinary = found.datasets["set"].ordinary_false_alarms
    assert (ordinary.count, ordinary.per_day, ordinary.time_in_alarm) == (1, 24, 0.1)
    assert found.false_alarms_after_seizures.count == 1


def test_an_alarm_from_long_before_the_onset_is_early_and_also_false():
    found = summarise([outcome([(20, 130)], [(100, 130)])])
    assert (found.caught, found.caught_early, found.false_alarms.count) == (1, 1, 1)


def test_unread_time_is_neither_quiet_time_nor_a_place_for_false_alarms():
    found = summarise([outcome([(100, 110), (2000, 2010)], unread=((1800, 3600),))])
    assert (found.false_alarms.count, found.false_alarms.hours) == (1, 0.5)
    assert found.szcore_event.false_per_day == 48


def test_seizures_are_told_apart_by_what_was_played_before_them():
    def after(high, follows_seizure):
        lead_in = scored(follows_seizure=follows_seizure).record
        return judge(replace(scored(high, [(0, 30)]), lead_in=lead_in), RULES)

    found = summarise([after([(10, 30)], True), after([], False)]).by_lead_in
    assert (found["post-seizure lead-in"].caught, found["interictal lead-in"].caught) == (1, 0)

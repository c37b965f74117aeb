import numpy as np
import pytest

from detector.engine.alarms import AlarmTracker
from detector.events import Event
from detector.model.rules import AlarmRules

RULES = AlarmRules(threshold=0.8, smoothing=1, persistence=2, release=0.5, merge_s=10)


def alarms(outputs, rules=RULES):
    """Give the ended alarms. None stands for an epoch that could not be scored."""
    tracker, changes = AlarmTracker(rules, 2), []
    for number, output in enumerate(outputs, 1):
        if output is None:
            tracker.interrupt()
        else:
            changes.append(tracker.step(2 * number, output))
    return [event for event in [*changes, tracker.finish()] if event and event.end_s is not None]


def test_an_alarm_has_onset_time_raised_end_and_confidence():
    assert alarms([0, 0, 0, 0.5, 0.9, 0.9, 0.95, 0.6, 0]) == [Event(4, 12, 16, 0.95)]


def test_a_score_must_persist():
    assert alarms([0, 1, 0, 1, 0.7, 1, 0]) == []


def test_evidence_does_not_persist_across_blindness():
    assert alarms([0, 1, None, 1, 0]) == []


def test_an_alarm_holds_under_the_threshold_that_raised_it():
    assert [event.end_s for event in alarms([1, 1, *[0.45] * 20, *[0.35] * 20])] == [44]


@pytest.mark.parametrize(("lull", "count"), [(4, 1), (5, 2)])
def test_a_lull_shorter_than_the_merge_time_makes_no_second_alarm(lull, count):
    assert len(alarms([1, 1, *[0] * lull, 1, 1])) == count


def test_blindness_does_not_end_an_alarm():
    assert [event.end_s for event in alarms([1, 1, *[None] * 100, 1])] == [206]


def test_over_five_minutes_of_blindness_part_two_seizures():
    assert [event.end_s for event in alarms([1, 1, *[None] * 151, 1, 1, 1])] == [4, 312]


def test_smoothing_lets_evidence_accumulate():
    rules = AlarmRules(threshold=0.8, smoothing=0.5, persistence=1)
    assert alarms([1, 1, 0], rules) == []
    assert [event.alarm_s for event in alarms([1, 1, 1], rules)] == [6]


def test_the_channels_that_drove_an_alarm_are_named_strongest_first():
    tracker = AlarmTracker(RULES, 2, ["A", "B", "C"])
    tracker.step(2, 0.0, np.array([9, 0, 0], np.float32))
    tracker.step(4, 0.9, np.array([0.1, 0.8, 0.9], np.float32))
    assert tracker.step(6, 0.9, np.array([0.1, 0.8, 1], np.float32)).channels == ("C", "B")

"""Choose the alarm thresholds from scores of records that the classifier never saw."""

from bisect import bisect_left
from collections.abc import Sequence

from detector.events import Sensitivity
from detector.model.rules import AlarmRules
from models.evaluation.curves import THRESHOLDS
from models.evaluation.outcome import Settings, judge
from models.evaluation.scores import Scored

# For each setting: its multiple of the allowed false alarms, and the lowest threshold that it
# may take. A few quiet minutes would otherwise allow any threshold.
_SETTINGS: dict[Sensitivity, tuple[float, float]] = {
    "high": (3.0, 0.35),
    "standard": (1.0, 0.5),
    "low": (0.25, 0.7),
}
# EEG just after a seizure is abnormal, and someone is already at the bed. So that time may have
# this many times the false alarms of ordinary background.
_AFTERMATH_WEIGHT = 10


def rules_at(threshold: float) -> AlarmRules:
    # The stack already spans 6 s, so more smoothing or persistence only adds delay.
    return AlarmRules(threshold=threshold, smoothing=0.85, persistence=1, release=0.5)


def choose_settings(held_out: Sequence[Scored], false_alarms_per_hour: float) -> Settings:
    """Take the lowest thresholds that keep to the allowed rate of false alarms."""
    hours = sum(judge(scored, rules_at(1)).free_hours for scored in held_out)
    hours += (_AFTERMATH_WEIGHT - 1) * sum(scored.record.aftermath_s for scored in held_out) / 3600

    def false_alarms(threshold: float) -> int:
        return sum(len(judge(scored, rules_at(threshold)).false_alarms) for scored in held_out)

    settings: Settings = {}
    at = 0
    for name, (multiple, lowest) in _SETTINGS.items():
        most = multiple * false_alarms_per_hour * hours
        start = max(at, bisect_left(THRESHOLDS, lowest))
        at = bisect_left(THRESHOLDS, True, start, key=lambda t: false_alarms(t) <= most)
        settings[name] = rules_at(THRESHOLDS[min(at, len(THRESHOLDS) - 1)])
    return settings

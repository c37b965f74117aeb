"""Match one record's alarms with its marked seizures."""

from dataclasses import dataclass

from detector.events import Event, Sensitivity
from detector.labels import Span
from detector.model.rules import AlarmRules
from models.evaluation.scores import Scored

Settings = dict[Sensitivity, AlarmRules]

# A seizure is caught when an alarm is on between its onset and this long after its end.
GRACE_S = 10.0


@dataclass(frozen=True)
class Outcome:
    """``delays_s`` has an entry for each of the record's seizures: None if it was missed."""

    scored: Scored
    rules: AlarmRules
    alarms: list[Event]
    delays_s: list[float | None]
    false_alarms: list[Event]

    @property
    def free_hours(self) -> float:
        """The time without seizures. Time in which the model was blind earns it no credit."""
        record = self.scored.record
        seizure_s = sum(end_s - onset_s for onset_s, end_s in record.seizures)
        return max(0.0, record.duration_s - self.scored.blind_s - seizure_s) / 3600


def _is_on(alarm: Event, seizure: Span) -> bool:
    return alarm.alarm_s <= seizure[1] + GRACE_S and (alarm.end_s or alarm.alarm_s) >= seizure[0]


def judge(scored: Scored, rules: AlarmRules) -> Outcome:
    alarms, seizures = scored.alarms(rules), scored.record.seizures
    delays_s = [
        next((max(0.0, a.alarm_s - seizure[0]) for a in alarms if _is_on(a, seizure)), None)
        for seizure in seizures
    ]
    false_alarms = [a for a in alarms if not any(_is_on(a, seizure) for seizure in seizures)]
    return Outcome(scored, rules, alarms, delays_s, false_alarms)

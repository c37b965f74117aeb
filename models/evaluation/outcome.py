"""Match one record's alarms with its marked seizures."""

from collections.abc import Sequence
from dataclasses import dataclass

from detector.events import Event, Sensitivity
from detector.labels import Span
from detector.labels.spans import subtract_spans
from detector.model.rules import AlarmRules
from models.evaluation.scores import Scored

Settings = dict[Sensitivity, AlarmRules]

# A seizure is caught when an alarm is on between its onset and this long after its end.
GRACE_S = 10.0
# An alarm that was raised earlier than this before the onset was also a false one.
EARLY_S = 30.0


@dataclass(frozen=True)
class Outcome:
    """``delays_s`` has an entry for each of the record's seizures: None if it was missed.

    ``early`` counts those that were caught by an alarm from before their onset. An alarm in time
    that nobody has read is neither true nor false, and is left out of ``alarms``.
    """

    scored: Scored
    rules: AlarmRules
    alarms: list[Event]
    delays_s: list[float | None]
    false_alarms: list[Event]
    early: int = 0

    def within(self, after_seizure: bool | None = None) -> tuple[list[Event], float]:
        """Give the false alarms and the hours: just after a seizure, at other times, or in all.

        Time in which the model was blind earns it no credit.
        """
        record = self.scored.record
        spans, aftermath = record.background, record.aftermath
        blind_share = min(1.0, self.scored.blind_s / max(_length_s(spans), 1e-9))
        if after_seizure is not None:
            spans = aftermath if after_seizure else subtract_spans(spans, aftermath)
        false = [
            alarm
            for alarm in self.false_alarms
            if after_seizure in (None, _is_in(alarm.alarm_s, aftermath))
        ]
        return false, _length_s(spans) * (1 - blind_share) / 3600

    def sounding_s(self, alarm: Event) -> float:
        """Say how long an alarm was on outside seizures. It outlasts its last high score."""
        off_s = min((alarm.end_s or 0) + self.rules.merge_s, self.scored.record.duration_s)
        return _length_s(subtract_spans([(alarm.alarm_s, off_s)], self.scored.record.seizures))


def _length_s(spans: Sequence[Span]) -> float:
    return sum(end_s - start_s for start_s, end_s in spans)


def _is_in(time_s: float, spans: Sequence[Span]) -> bool:
    return any(start_s < time_s <= end_s for start_s, end_s in spans)


def _is_on(alarm: Event, seizure: Span) -> bool:
    return alarm.alarm_s <= seizure[1] + GRACE_S and (alarm.end_s or alarm.alarm_s) >= seizure[0]


def judge(scored: Scored, rules: AlarmRules) -> Outcome:
    seizures, alarms, false_alarms = scored.record.seizures, [], []
    for alarm in scored.alarms(rules):
        onset_s = next((seizure[0] for seizure in seizures if _is_on(alarm, seizure)), None)
        unread = _is_in(alarm.alarm_s, scored.record.unread)
        if onset_s is not None or not unread:
            alarms.append(alarm)
        if not unread and (onset_s is None or alarm.alarm_s < onset_s - EARLY_S):
            false_alarms.append(alarm)
    firsts = [next((a for a in alarms if _is_on(a, seizure)), None) for seizure in seizures]
    pairs = list(zip(firsts, seizures, strict=True))
    delays_s = [None if a is None else max(0.0, a.alarm_s - seizure[0]) for a, seizure in pairs]
    early = sum(a is not None and a.alarm_s <= seizure[0] for a, seizure in pairs)
    return Outcome(scored, rules, alarms, delays_s, false_alarms, early)

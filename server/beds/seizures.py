"""A bed's seizure alarms: one a seizure, also across a restart of the stream or the server."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from detector.events import Event, Update
from detector.labels.spans import merge_spans
from server.alarms.clips import ClipStore
from server.alarms.ledger import Ledger
from server.alarms.records import END_UNSEEN, ending, instant, new_alarm
from server.beds.recent import RecentSignal
from server.beds.recorder import Recorder
from server.beds.trend import HOUR_S
from server.schemas import Alarm, AlarmKind, Span
from server.studies.live import LiveStudy

PROLONGED_S = 5 * 60
# After a longer blindness, what is found may be another seizure, and must sound again.
SAME_SEIZURE_GAP_S = 90
# An acknowledgement silences a seizure alarm for this long: a new seizure may lie under it.
SILENCED_S = 2 * 60
# A score that comes back to the threshold after this long may be a new seizure, and sounds at once.
_LULL_S = 30
_STILL_UP = "The score is still up 2 minutes after it was acknowledged. Look again."
_UP_AGAIN = "The score has risen again since it was acknowledged. This may be a new seizure."
# How long a fresh detector may score without finding the seizure that it took over.
_FIND_AGAIN_S = 30


@dataclass
class _Open:
    """The seizure in progress. Times are on the bed's clock, which a restart sets back."""

    alarm: Alarm
    onset_s: float
    seen_s: float
    confidence: float
    # When its score was last up. The alarm stays on for a while after that.
    high_s: float = -math.inf
    # When it was last at the threshold itself.
    over_s: float = -math.inf
    escalation: Alarm | None = None
    reminder: Alarm | None = None
    # Since when all of its alarms have been acknowledged.
    silenced_s: float | None = None
    may_escalate: bool = True
    # Set while the detector does not know of this seizure: the scoring left to find it in.
    search_s: float | None = None

    def own_s(self, at_s: float) -> float:
        """Give a time on the clock that the alarm was raised by."""
        return at_s + (self.alarm.onset_s - self.onset_s)

    @property
    def alarms(self) -> list[Alarm]:
        return [alarm for alarm in (self.alarm, self.escalation, self.reminder) if alarm]


class Seizures:
    """The caller keeps to one thread at a time."""

    def __init__(
        self,
        bed: str,
        ledger: Ledger,
        clips: ClipStore,
        study: LiveStudy,
        stamp: Callable[[Alarm], Alarm],
    ) -> None:
        self._bed, self._ledger, self._clips = bed, ledger, clips
        self._study, self._stamp = study, stamp
        self._open: _Open | None = None
        self._scored_s: float | None = None
        self._past: dict[str, tuple[float, float]] = {}
        self._recorders: list[Recorder] = []

    @property
    def in_progress(self) -> bool:
        return self._open is not None

    @property
    def prolonged(self) -> bool:
        return self._open is not None and self._open.escalation is not None

    @property
    def sounding(self) -> bool:
        """Whether the seizure in progress has an alarm that nobody has acknowledged."""
        alarms = self._open.alarms if self._open else []
        return not all(self._ledger.is_acknowledged(alarm.id) for alarm in alarms)

    def restore(self, alarms: Iterable[Alarm], now_s: float, outage_s: float) -> None:
        """Take over the last run's alarms, oldest first. It stopped ``outage_s`` ago."""
        now, seen_s = time.time(), now_s - outage_s
        for alarm in alarms:
            onset_s = min(now_s - (now - alarm.onset_time.timestamp()), seen_s)
            if alarm.study == self._study.id and alarm.study_onset_s is not None:
                onset_s = alarm.study_onset_s - self._study.offset_s
                seen_s = max(seen_s, min(onset_s + (alarm.end_s or 0) - alarm.onset_s, now_s))
            if alarm.kind == "seizure" and alarm.end_s is not None:
                self._past[alarm.id] = onset_s, min(onset_s + alarm.end_s - alarm.onset_s, seen_s)
            elif alarm.kind == "seizure":
                self._open = _Open(alarm, onset_s, seen_s, alarm.confidence or 0.0, seen_s, seen_s)
                self._open.may_escalate = outage_s <= SAME_SEIZURE_GAP_S
                self.lose_track(outage_s)
            elif alarm.kind == "prolonged_seizure" and alarm.end_s is None and self._open:
                self._open.escalation = alarm
            elif alarm.kind == "seizure_continues" and alarm.end_s is None and self._open:
                self._open.reminder = alarm
            elif alarm.end_s is None:
                self._ledger.end(alarm.id, **ending(alarm, instant(now - outage_s)))

    def shift(self, by_s: float) -> None:
        """Follow the bed's clock, which starts counting only with the first sample."""
        self._past = {key: (on + by_s, end + by_s) for key, (on, end) in self._past.items()}
        if self._open:
            self._open.onset_s += by_s
            self._open.seen_s += by_s
            self._open.high_s += by_s
            self._open.over_s += by_s

    def lose_track(self, blind_s: float) -> None:
        """Note that the detector has forgotten any seizure in progress. Its alarm stays on."""
        self.close_clips()
        if self._open:
            same = blind_s <= SAME_SEIZURE_GAP_S and self._open.search_s != 0
            self._open.search_s = _FIND_AGAIN_S if same else 0

    def follow(
        self,
        update: Update,
        epoch_s: float,
        signal: RecentSignal,
        clock: Callable[[float], float],
        **fields: object,
    ) -> None:
        """Take a detector's update. ``clock`` gives a Unix time, and ``fields`` go in an alarm."""
        scored = [epoch for epoch in update.epochs if epoch.score is not None]
        if scored and self._open:
            blind_s = scored[0].end_s - epoch_s - (self._scored_s or self._open.seen_s)
            if self._open.search_s == 0 or blind_s > SAME_SEIZURE_GAP_S:
                self._end(self._open.seen_s, clock, END_UNSEEN)
        if scored:
            self._scored_s = scored[-1].end_s
        for event in update.events:
            if event.end_s is None and self._open:
                self._open.search_s = None
            elif event.end_s is None:
                self._raise(event, signal, clock, fields)
            elif self._open:
                self._open.confidence = max(self._open.confidence, event.confidence)
                self._end(event.end_s, clock)
        if scored and self._open:
            if self._open.search_s is None:
                self._open.seen_s = scored[-1].end_s
            elif (left_s := self._open.search_s - epoch_s * len(scored)) > 0:
                self._open.search_s = left_s
            else:
                self._end(self._open.seen_s, clock, END_UNSEEN)
        self.collect_clips()

    def collect_clips(self) -> None:
        if self._recorders:
            self._recorders = [recorder for recorder in self._recorders if recorder.collect()]

    def escalate(self, now_s: float, blind: bool) -> None:
        seizure = self._open
        if seizure is None or seizure.escalation or now_s - seizure.onset_s < PROLONGED_S:
            return
        if seizure.may_escalate or seizure.search_s is None:
            detail = "The seizure began 5 minutes ago, and no end has been seen."
            detail += " The bed is not being scored." if blind else ""
            seizure.escalation = self._sound_again(seizure, "prolonged_seizure", detail, now_s)

    def remind(self, now_s: float, high: bool, over: bool) -> None:
        """Sound again if the score stays ``high`` after an acknowledgement, or rises anew.

        The alarm may be a false one that will not end, and would hide every real seizure.
        ``high`` is enough to hold an alarm, and ``over`` is enough to raise one.
        """
        if (seizure := self._open) is None:
            return
        if high:
            seizure.high_s = now_s
        anew = over and now_s - seizure.over_s > _LULL_S
        if over:
            seizure.over_s = max(seizure.over_s, now_s)
        if self.sounding:
            seizure.silenced_s = None
            return
        if seizure.silenced_s is None:
            seizure.silenced_s = now_s
        if anew or (high and now_s - seizure.silenced_s >= SILENCED_S):
            if seizure.reminder:
                self._ledger.end(
                    seizure.reminder.id, end_s=seizure.own_s(now_s), end_time=instant()
                )
            detail = _UP_AGAIN if anew else _STILL_UP
            seizure.reminder = self._sound_again(seizure, "seizure_continues", detail, now_s)

    def abandon(self, clock: Callable[[float], float]) -> None:
        """End a seizure in progress, because no signal will ever follow."""
        if self._open:
            self._end(self._open.seen_s, clock, END_UNSEEN)
        self.close_clips()

    def save_clips(self) -> None:
        for recorder in self._recorders:
            recorder.save()

    def close_clips(self) -> None:
        while self._recorders:
            self._recorders.pop().save(final=True)

    def spans(self, since_s: float) -> list[Span]:
        """Give the seizures as the detector saw them."""
        going_on = [(self._open.onset_s, self._open.seen_s)] if self._open else []
        found = (span for span in [*self._past.values(), *going_on] if span[1] > since_s)
        return [Span(onset_s=onset_s, end_s=end_s) for onset_s, end_s in found]

    def total_s(self, since_s: float) -> float:
        """Give the time in seizure, as people have corrected, rejected and added to it."""
        if not (self._past or self._open or self._study.corrections):
            return 0.0
        spans, offset_s = dict(self._past), self._study.offset_s
        if self._open:
            spans[self._open.alarm.id] = self._open.onset_s, self._open.high_s
        for key, corrected in self._study.corrections.items():
            own = spans.pop(key, None)
            if corrected and corrected[1] is not None:
                spans[key] = corrected[0] - offset_s, corrected[1] - offset_s
            elif corrected and own:
                spans[key] = corrected[0] - offset_s, own[1]
        recent = ((max(onset_s, since_s), end_s) for onset_s, end_s in spans.values())
        return sum(
            end_s - onset_s for onset_s, end_s in merge_spans(s for s in recent if s[1] > s[0])
        )

    def _raise(
        self,
        event: Event,
        signal: RecentSignal,
        clock: Callable[[float], float],
        fields: dict[str, object],
    ) -> None:
        alarm = new_alarm(
            "seizure",
            self._bed,
            "Seizure detected.",
            event.alarm_s,
            onset_s=event.onset_s,
            onset_time=instant(clock(event.onset_s)),
            alarm_time=instant(clock(event.alarm_s)),
            confidence=event.confidence,
            channels=event.channels,
            clip="recording",
            **fields,
        )
        alarm = self._stamp(alarm)
        # The EEG goes to the store first, so that no kill leaves an alarm without its clip.
        self._recorders.append(Recorder(alarm.id, event.onset_s, signal, self._clips))
        self._ledger.raise_alarm(alarm)
        at_s = event.alarm_s
        self._open = _Open(alarm, event.onset_s, at_s, event.confidence, at_s, at_s)

    def _sound_again(self, seizure: _Open, kind: AlarmKind, detail: str, now_s: float) -> Alarm:
        shared = {
            "onset_s",
            "onset_time",
            "channels",
            "model",
            "simulated",
            "replayed",
            "study",
            "study_onset_s",
        }
        alarm = new_alarm(
            kind,
            self._bed,
            detail,
            seizure.own_s(now_s),
            confidence=seizure.confidence,
            **seizure.alarm.model_dump(include=shared),
        )
        seizure.silenced_s = None
        self._ledger.raise_alarm(alarm)
        return alarm

    def _end(self, end_s: float, clock: Callable[[float], float], detail: str = "") -> None:
        assert self._open
        seizure, self._open = self._open, None
        for alarm in seizure.alarms:
            self._ledger.end(
                alarm.id,
                end_s=max(seizure.own_s(end_s), seizure.alarm.alarm_s),
                end_time=max(instant(clock(end_s)), alarm.alarm_time),
                confidence=seizure.confidence,
                detail=detail or alarm.detail,
            )
        for recorder in self._recorders:
            if recorder.alarm_id == seizure.alarm.id:
                recorder.end_at(end_s)
        self._past = {key: span for key, span in self._past.items() if span[1] > end_s - HOUR_S}
        self._past[seizure.alarm.id] = seizure.onset_s, end_s

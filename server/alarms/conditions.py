"""Technical alarms: at most one of a kind is open for a bed, for as long as its cause lasts."""

import time
from collections.abc import Callable, Iterable
from typing import Any

from server.alarms.ledger import Ledger
from server.alarms.records import ending, instant, new_alarm
from server.schemas import Alarm, AlarmKind

# A cause that keeps changing its words must not flood the log.
_REWORD_EVERY_S = 10.0


class Conditions:
    """Turns "is this so now?" into raisings and endings. The caller keeps to one thread at a time.

    ``inherited`` alarms, left open by the last run, are carried on rather than raised again.
    """

    def __init__(self, ledger: Ledger, bed: str | None, inherited: Iterable[Alarm]) -> None:
        self._ledger = ledger
        self._bed = bed
        self._open = {alarm.kind: alarm for alarm in inherited}
        self._reworded_at = -_REWORD_EVERY_S
        self._silenced_at: float | None = None
        # Adds to a new alarm what its bed knows.
        self.stamp: Callable[[Alarm], Alarm] = lambda alarm: alarm

    def __contains__(self, kind: AlarmKind) -> bool:
        return kind in self._open

    def detail(self, kind: AlarmKind) -> str | None:
        """Give the words of that kind's alarm, if one is on."""
        return self._open[kind].detail if kind in self._open else None

    def remind(
        self, kind: AlarmKind, reminder: AlarmKind, detail: str, at_s: float, after_s: float
    ) -> None:
        """Raise ``reminder`` each time that ``kind`` has gone on for so long, acknowledged."""
        if kind not in self._open:
            self._silenced_at = None
            self.clear(reminder)
        elif not self._ledger.is_acknowledged(self._open.get(reminder, self._open[kind]).id):
            self._silenced_at = None
        elif self._silenced_at is None:
            self._silenced_at = time.monotonic()
        elif time.monotonic() - self._silenced_at >= after_s:
            self.clear(reminder)
            self.hold(reminder, detail, at_s)

    def hold(
        self,
        kind: AlarmKind,
        detail: str,
        at_s: float = 0.0,
        channels: tuple[str, ...] = (),
        **fields: Any,
    ) -> None:
        alarm = self._open.get(kind)
        # Acknowledging one loose electrode must not silence the next.
        if alarm is None or set(channels) - set(alarm.channels):
            self.clear(kind)
            alarm = self.stamp(
                new_alarm(kind, self._bed, detail, at_s, channels=channels, **fields)
            )
            self._open[kind] = alarm
            self._ledger.raise_alarm(alarm)
        elif channels != alarm.channels or (
            detail != alarm.detail and time.monotonic() - self._reworded_at > _REWORD_EVERY_S
        ):
            self._reworded_at = time.monotonic()
            self._open[kind] = alarm.model_copy(update={"detail": detail, "channels": channels})
            self._ledger.update(alarm.id, detail=detail, channels=channels)

    def clear(self, *kinds: AlarmKind) -> None:
        for kind in kinds:
            if alarm := self._open.pop(kind, None):
                self._ledger.end(alarm.id, **ending(alarm, instant()))

    def clear_all(self) -> None:
        self.clear(*self._open)

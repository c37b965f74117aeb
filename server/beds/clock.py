"""A bed's two clocks, and the times when the server itself was not running."""

import time
from collections.abc import Callable

from server.alarms.ledger import Ledger
from server.alarms.records import instant, new_alarm
from server.schemas import Alarm

# A bed is polled and checked several times a second.
FROZEN_S = 3.0


class BedClock:
    """``time_s`` counts the signal, gaps included. ``end_time`` is the Unix time of that moment."""

    def __init__(self, start_s: float) -> None:
        self.time_s, self.end_time = start_s, time.time()
        self._ran_at: tuple[float, float] | None = None

    def advance(self, by_s: float) -> None:
        self.time_s += by_s
        self.end_time += by_s

    def unix_time(self, at_s: float) -> float:
        return self.end_time - (self.time_s - at_s)

    def frozen_s(self) -> float:
        """Note that the server runs now, and give the time that it has just stood still, if any.

        The monotonic clock stops while a laptop sleeps, and the wall clock can be set back.
        """
        now = time.monotonic(), time.time()
        before, self._ran_at = self._ran_at or now, now
        still_s = max(now[0] - before[0], now[1] - before[1])
        return still_s if still_s > FROZEN_S else 0.0


def record_freeze(
    ledger: Ledger, bed: str, at_s: float, frozen_s: float, stamp: Callable[[Alarm], Alarm]
) -> None:
    """Raise and end `unmonitored` for a freeze that began at ``at_s`` and is just over."""
    alarm = new_alarm(
        "unmonitored",
        bed,
        f"Not monitored for {frozen_s:.0f} s: the server was frozen or its computer was asleep.",
        round(at_s + frozen_s, 3),
        onset_s=at_s,
        onset_time=instant(time.time() - frozen_s),
    )
    ledger.raise_alarm(stamp(alarm))
    ledger.end(alarm.id, end_s=alarm.alarm_s, end_time=alarm.alarm_time)

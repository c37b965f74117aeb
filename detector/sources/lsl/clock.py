"""How old a stream's samples are, although its timestamps may stray from the clock.

Many programs count timestamps from the number of samples. Those fall behind for good at each
pause, and bit by bit if the amplifier is a little slow. But once everything has been read, the
newest sample is about as old as the network makes it, which shows how far they have strayed.
"""

import math

# A sender may begin with samples that it had stored up, which truly are old.
_TRUSTED_AT_FIRST_S = 10.0
# A first timestamp further than this from now is on some other clock than LSL's.
_FOREIGN_CLOCK_S = 60.0
# Less than this is the usual delay. More, for this long, is no burst that has yet to arrive.
_STRAYED_S, _LASTING_S = 0.5, 1.0


class StampOffset:
    """``offset_s`` is how much older than they are the timestamps make the samples look."""

    def __init__(self) -> None:
        self.offset_s = 0.0
        self._trusted_until: float | None = None
        self._late_since: float | None = None
        self._least_s = math.inf

    def observe(self, now: float, age_s: float) -> None:
        """Take the age, by its timestamp, of the newest sample that has arrived by ``now``."""
        if self._trusted_until is None:
            foreign = age_s > _FOREIGN_CLOCK_S
            self._trusted_until = now + (0 if foreign else _TRUSTED_AT_FIRST_S)
            self.offset_s = age_s if foreign else 0.0
        if age_s <= self.offset_s + _STRAYED_S:
            # A stream that runs faster than real time is stamped in the future: that is age 0.
            self.offset_s = max(0.0, min(self.offset_s, age_s))
            self._late_since = None
        elif self._late_since is None:
            self._late_since, self._least_s = now, age_s
        else:
            self._least_s = min(self._least_s, age_s)
            if now - self._late_since >= _LASTING_S:
                if now >= self._trusted_until:
                    self.offset_s = self._least_s
                self._late_since = None

"""How much of the last minute a bed has scored, and how much of it was filled in."""

from collections import deque

from detector.events import Epoch, EpochState

_WINDOW_S = 60.0
# One or two interruptions have alarms of their own. More are a pattern, which gets a steady one.
_INTERRUPTIONS = 3
_LOW_SHARE, _RECOVERED_SHARE = 0.75, 0.9
_SETBACKS = {
    ("scoring", "warming_up"),
    ("scoring", "too_few_channels"),
    ("warming_up", "too_few_channels"),
}


class Coverage:
    """Times are on the bed's clock. ``low`` is whether scoring keeps being interrupted."""

    def __init__(self) -> None:
        self.low = False
        # Each entry is a time and an amount.
        self._scored: deque[tuple[float, float]] = deque()
        self._bridged: deque[tuple[float, float]] = deque()
        self._interrupted: deque[tuple[float, float]] = deque()
        self._state: EpochState | None = None
        self._start_s: float | None = None
        self.scored_share = 1.0

    @property
    def bridged_share(self) -> float:
        return sum(length_s for _, length_s in self._bridged) / _WINDOW_S

    def on_gap(self, start_s: float, gap_s: float) -> None:
        if self._start_s is None:
            self._start_s = start_s
        self._state = None
        self._interrupted.append((start_s + gap_s, 1))
        self._update(start_s + gap_s)

    def on_epoch(self, epoch: Epoch, epoch_s: float) -> None:
        if self._start_s is None:
            self._start_s = epoch.end_s - epoch_s
        if epoch.bridged_s:
            self._bridged.append((epoch.end_s, epoch.bridged_s))
        if epoch.state == "scoring":
            self._scored.append((epoch.end_s, epoch_s))
        elif (self._state, epoch.state) in _SETBACKS:
            self._interrupted.append((epoch.end_s, 1))
        self._state = epoch.state
        self._update(epoch.end_s)

    def _update(self, now_s: float) -> None:
        assert self._start_s is not None
        for log in (self._scored, self._bridged, self._interrupted):
            while log and log[0][0] <= now_s - _WINDOW_S:
                log.popleft()
        if self.low or len(self._interrupted) >= _INTERRUPTIONS:
            scored_s = sum(length_s for _, length_s in self._scored)
            self.scored_share = scored_s / min(now_s - self._start_s, _WINDOW_S)
            self.low = self.scored_share < (_RECOVERED_SHARE if self.low else _LOW_SHARE)

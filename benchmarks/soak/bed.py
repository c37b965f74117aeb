"""One bed as seen from outside: its amplifier, and how much of its last minute was scored."""

from collections import deque

from benchmarks.soak.patients import RATE_HZ, Patient
from benchmarks.soak.script import Step
from detector.sources.derivations import DOUBLE_BANANA
from tests.support.lsl import unique_name
from tests.support.server import Amplifier

_MINUTE_S = 60
_TRICKLE_S = 0.125


class Bed:
    def __init__(self, patient: Patient) -> None:
        self.name, self.patient = unique_name(), patient
        self.amplifier = Amplifier(self.name, DOUBLE_BANANA, RATE_HZ)
        # The server's clock for it as last seen, and where that must get to with what was sent.
        self.time_s = self.due_s = 0.0
        # Steps since the signal came back from a pause, a freeze or a kill.
        self.steps_back = 0
        self._lost_s = self._trickled_s = 0.0
        # Newest first: each step's length, and whether it was scored.
        self._minute: deque[tuple[float, bool]] = deque(maxlen=_MINUTE_S)

    def send(self, step: Step) -> None:
        self._lost_s += step.lost_s
        self.due_s = self.time_s
        if count := step.samples_uv.shape[1]:
            self.amplifier.send(step.samples_uv, self._lost_s)
            self.due_s, self._lost_s = self.due_s + self._lost_s + count / RATE_HZ, 0.0

    def trickle(self) -> None:
        """Send a little, for a server that may not have rejoined the stream yet.

        A loss that is due waits for the next step, since the server must see all that is counted.
        """
        self.amplifier.send(self.patient.quiet(self._trickled_s, _TRICKLE_S))
        self._trickled_s += _TRICKLE_S

    def restart_amplifier(self) -> None:
        self.amplifier.close()
        self.amplifier = Amplifier(self.name, DOUBLE_BANANA, RATE_HZ)

    def start_minute(self) -> None:
        self._minute.clear()

    def count(self, step: Step, scored: bool) -> None:
        self._minute.appendleft((step.duration_s, scored))
        self.steps_back += 1

    @property
    def mostly_blind(self) -> bool:
        left_s, blind_s = float(_MINUTE_S), 0.0
        for duration_s, scored in self._minute:
            blind_s += 0 if scored else min(duration_s, left_s)
            left_s = max(left_s - duration_s, 0)
        return blind_s > _MINUTE_S / 2

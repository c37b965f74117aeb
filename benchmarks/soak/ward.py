"""Drives a server's beds through episodes, an epoch at a time, and checks the three rules."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import psutil
from numpy.random import default_rng

from benchmarks.soak.bed import Bed
from benchmarks.soak.screen import Json, Screen
from benchmarks.soak.script import CLEAN_STEPS, SEIZURE_STEPS, STEP_S, Script, write_script
from server.beds.clock import FROZEN_S
from server.beds.health import SIGNAL_LOST_S
from tests.support.lsl import wait_for
from tests.support.server import Server

Rule = Literal["blind", "seizure", "lost"]

# `bad_electrodes` and `falling_behind` do not say that seizures go undetected.
_SAY_BLIND = (
    *("signal_lost", "too_few_channels", "low_coverage", "samples_dropped"),
    *("wrong_rate", "bed_failed", "saturation"),
)
_SOUND = "seizure", "seizure_continues", "prolonged_seizure"
# For a message to be committed and arrive. Any longer, and the wait itself would raise an alarm.
_PATIENCE_S = 2.0
_FAULT_STEPS = 10, 76
_KILLS_A_SPELL = 2
_PAUSE_AND_FREEZE_EVERY = 4
# The model still looks at a seizure for this many steps after it.
_AFTERMATH_STEPS = 4


@dataclass
class Tally:
    """``checks`` counts the times that each rule applied, and ``broken`` describes its failures."""

    kills: int = 0
    signal_s: float = 0.0
    checks: Counter[Rule] = field(default_factory=Counter)
    broken: list[tuple[Rule, str]] = field(default_factory=list)
    false_seizures: list[str] = field(default_factory=list)


class Ward:
    def __init__(
        self, server: Server, screen: Screen, beds: Sequence[Bed], seed: int, warm_up: int
    ) -> None:
        """``warm_up`` is the number of steps that the model needs for its first score."""
        self._server, self._screen, self._beds = server, screen, beds
        self._seed, self._warm_up = seed, warm_up
        self.tally = Tally()
        self._episode = self._step = 0
        self._scripts: dict[Bed, Script] = {}
        self._reported: set[tuple[str, Bed]] = set()

    def run(self, kills: int) -> Tally:
        for bed in self._beds:
            # Giving the rate tells the server that a stream which is too fast is meant to be.
            self._server.add_bed(bed.name, lsl=bed.name, rate_hz=bed.amplifier.rate_hz)
        self._screen.connect()
        self._rejoin(self._beds)
        while self.tally.kills < kills:
            self._episode += 1
            self._run_episode(kills)
        self._audit(everything=True)
        self.tally.checks["lost"] = len(self._screen.messages)
        return self.tally

    def _run_episode(self, kills: int) -> None:
        # Each has a generator of its own, so that neither timing nor the model changes the faults.
        random, screen, beds = default_rng([self._seed, self._episode]), self._screen, self._beds
        spell = int(random.integers(*_FAULT_STEPS))
        self._scripts = {
            bed: write_script(own, bed.patient, spell)
            for bed, own in zip(beds, random.spawn(len(beds)), strict=True)
        }
        self._reported.clear()
        planned = [self._kill] * min(_KILLS_A_SPELL, kills - self.tally.kills)
        if self._episode % _PAUSE_AND_FREEZE_EVERY == 1:
            planned += [self._pause, self._freeze]
        outages = dict(zip(random.permutation(spell).tolist(), planned, strict=False))
        for self._step in range(spell + CLEAN_STEPS):
            screen.acknowledge()
            self._take_step(outages.get(self._step))

        since, kill_at_alarm = len(screen.messages), random.random() < 0.5
        for self._step in range(spell + CLEAN_STEPS, spell + CLEAN_STEPS + SEIZURE_STEPS):
            screen.acknowledge()
            self._take_step()
            sounded = all(screen.raised(bed.name, _SOUND, since) for bed in beds)
            if sounded and kill_at_alarm and self.tally.kills < kills:
                kill_at_alarm = False
                self._kill()
        for bed in beds:
            what = "hidden by an older alarm" if screen.is_on(bed.name, _SOUND) else "not detected"
            self._expect("seizure", bed, what, screen.raised, _SOUND, since)

    def _take_step(self, outage: Callable[[], None] | None = None) -> None:
        """An outage strikes while the step's samples are on their way."""
        since = len(self._screen.messages)
        steps = {bed: script.steps[self._step] for bed, script in self._scripts.items()}
        for bed, step in steps.items():
            bed.send(step)
        self.tally.signal_s += STEP_S * len(steps)
        if outage:
            outage()
        statuses = self._await_samples()
        self._screen.read()
        for bed, step in steps.items():
            sent = step.samples_uv.size > 0
            scored = sent and statuses[bed.name]["state"] == "scoring"
            bed.count(step, scored)
            # A loss takes no time here, so only the samples after it can tell the server of it.
            if sent and not scored and bed.mostly_blind and bed.steps_back > self._warm_up:
                what = f"{statuses[bed.name]['state']} with no alarm"
                self._expect("blind", bed, what, self._screen.is_on, _SAY_BLIND)
            lately = range(self._step - _AFTERMATH_STEPS, self._step + 1)
            if self._screen.raised(bed.name, ["seizure"], since) and not any(
                step < 0 or step in self._scripts[bed].seizing for step in lately
            ):
                self.tally.false_seizures.append(self._place(bed))

    def _await_samples(self) -> dict[str, Json]:
        """Wait until the server has taken all that was sent, and give its beds by name."""

        def taken() -> dict[str, Json] | None:
            statuses = self._statuses()
            late = (statuses[bed.name]["time_s"] < bed.due_s - 0.1 for bed in self._beds)
            return None if any(late) else statuses

        statuses: dict[str, Json] = wait_for(taken)
        for bed in self._beds:
            bed.time_s = statuses[bed.name]["time_s"]
        return statuses

    def _statuses(self) -> dict[str, Json]:
        return {bed["name"]: bed for bed in self._server.get("/v1/beds")["beds"]}

    def _kill(self) -> None:
        time.sleep(default_rng([self._seed, self.tally.kills]).uniform(0, 0.03))
        self._server.kill()
        self.tally.kills += 1
        self._screen.read()
        since = len(self._screen.messages)
        self._server.start()
        self._audit()
        self._screen.connect()
        for bed in self._beds:
            self._expect("blind", bed, "a kill unsaid", self._screen.raised, ["unmonitored"], since)
            # A fast stream's last minute may be under a second old, and so not yet on the disk.
            bed.start_minute()
            bed.time_s = 0.0
        self._rejoin(self._beds)

    def _freeze(self) -> None:
        process, since = psutil.Process(self._server.process.pid), len(self._screen.messages)
        process.suspend()
        try:
            time.sleep(FROZEN_S + 0.5)
        finally:
            process.resume()
        for bed in self._beds:
            self._expect(
                "blind", bed, "a freeze unsaid", self._screen.raised, ["unmonitored"], since
            )
            bed.steps_back = 0

    def _pause(self) -> None:
        """All amplifiers fall silent, and half of them come back as new streams."""
        self._await_samples()
        time.sleep(SIGNAL_LOST_S + 0.5)
        for bed in self._beds:
            self._expect("blind", bed, "silent with no alarm", self._screen.is_on, _SAY_BLIND)
            bed.steps_back = 0
        restarted = self._beds[::2]
        for bed in restarted:
            bed.restart_amplifier()
        self._rejoin(restarted)

    def _rejoin(self, beds: Sequence[Bed]) -> None:
        def all_heard() -> bool:
            statuses = self._statuses()
            unheard = [bed for bed in beds if statuses[bed.name]["time_s"] <= bed.time_s]
            for bed in unheard:
                bed.trickle()
            time.sleep(0.1)
            return not unheard

        wait_for(all_heard)
        for bed in beds:
            bed.due_s, bed.steps_back = 0.0, 0
        self._await_samples()

    def _expect(
        self, rule: Rule, bed: Bed, what: str, find: Callable[..., object], *wanted: object
    ) -> None:
        """Check a rule. The same failure again in one episode would add nothing."""
        if (what, bed) in self._reported:
            return
        self.tally.checks[rule] += 1
        self._screen.read()
        if not self._screen.wait(lambda: find(bed.name, *wanted), _PATIENCE_S):
            self._reported.add((what, bed))
            self.tally.broken.append((rule, f"{what}: {self._place(bed)}"))

    def _audit(self, everything: bool = False) -> None:
        losses = self._screen.audit(everything)
        self.tally.broken += [("lost", f"episode {self._episode}: {loss}") for loss in losses]

    def _place(self, bed: Bed) -> str:
        return (
            f"episode {self._episode}, second {self._step * STEP_S}, bed {self._beds.index(bed)} "
            f"({bed.patient.name}), with {'; '.join(self._scripts[bed].faults)}"
        )

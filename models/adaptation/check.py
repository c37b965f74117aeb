"""Set the adapted model beside the one in use, and decide whether it is better."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from detector.events import Event, Sensitivity
from detector.model.card import Card
from models.evaluation.outcome import Outcome, judge
from models.evaluation.scores import Scored

# A change in the mean delay counts from this much.
_EARLIER_S, _LATER_S = 2.0, 3.0
# The share of the simulated seizures that may be lost: a few are caught by a hair.
_PROBES_LOST = 0.07
# How many more stretches of simulated artefact may alarm; and if more real seizures are caught.
_PROBES_GAINED, _PROBES_GAINED_FOR_SEIZURES = 1, 6


@dataclass(frozen=True)
class Tally:
    """One model's results. ``delays_s`` has an entry for each seizure: None if it was missed."""

    delays_s: list[float | None]
    false_alarms: int
    unread_alarms: int
    simulated_caught: int
    simulated_false_alarms: int

    @property
    def caught(self) -> int:
        return sum(delay_s is not None for delay_s in self.delays_s)

    @property
    def mean_delay_s(self) -> float | None:
        return fmean(d for d in self.delays_s if d is not None) if self.caught else None


@dataclass(frozen=True)
class Comparison:
    """``new_unread_alarms`` are those of the adapted model alone, in EEG that nobody has read."""

    in_use: Tally
    adapted: Tally
    new_unread_alarms: int

    def _later_s(self) -> float:
        pairs = zip(self.in_use.delays_s, self.adapted.delays_s, strict=True)
        return fmean(
            [new - old for old, new in pairs if old is not None and new is not None] or [0]
        )

    def gains(self) -> list[str]:
        old, new = self.in_use, self.adapted
        found = {
            f"catches {new.caught} of {len(new.delays_s)} seizures, not {old.caught}": (
                new.caught > old.caught
            ),
            f"cuts false alarms from {old.false_alarms} to {new.false_alarms}": (
                new.false_alarms < old.false_alarms
            ),
            f"alarms {-self._later_s():.0f} s sooner": self._later_s() <= -_EARLIER_S,
        }
        return [text for text, holds in found.items() if holds]

    def harms(self, most_new_unread: int, catches_more: bool) -> list[str]:
        old, new = self.in_use, self.adapted
        pairs = zip(old.delays_s, new.delays_s, strict=True)
        spare = _PROBES_GAINED_FOR_SEIZURES if catches_more else _PROBES_GAINED
        lost = sum(before is not None and after is None for before, after in pairs)
        found = {
            f"misses {lost} of the seizures that are caught now": lost > 0,
            f"raises false alarms from {old.false_alarms} to {new.false_alarms}": (
                new.false_alarms > old.false_alarms
            ),
            f"alarms {self._later_s():.0f} s later": self._later_s() >= _LATER_S,
            f"raises {self.new_unread_alarms} new alarms in EEG that nobody has reviewed": (
                self.new_unread_alarms > most_new_unread
            ),
            f"catches only {new.simulated_caught} simulated seizures, not {old.simulated_caught}": (
                new.simulated_caught < (1 - _PROBES_LOST) * old.simulated_caught
            ),
            f"alarms on {new.simulated_false_alarms} stretches of simulated artefact or sleep, not "
            f"{old.simulated_false_alarms}": (
                new.simulated_false_alarms > old.simulated_false_alarms + spare
            ),
        }
        return [text for text, holds in found.items() if holds]


def _unread_alarms(outcome: Outcome) -> list[Event]:
    return [alarm for alarm in outcome.scored.alarms(outcome.rules) if alarm not in outcome.alarms]


def _overlap(one: Event, other: Event) -> bool:
    return one.onset_s <= (other.end_s or 0) and other.onset_s <= (one.end_s or 0)


def compare(
    records: Sequence[tuple[Scored, Scored]],
    probes: Sequence[tuple[Scored, Scored]],
    card: Card,
    setting: Sensitivity,
) -> Comparison:
    """Each pair has the scores of the model in use, and of the adapted one."""
    tallies, unread = [], []
    for side in range(2):
        real, simulated = (
            [judge(pair[side], card.rules(setting, pair[side].channels)) for pair in pairs]
            for pairs in (records, probes)
        )
        unread.append([_unread_alarms(outcome) for outcome in real])
        tallies.append(
            Tally(
                [delay_s for outcome in real for delay_s in outcome.delays_s],
                sum(len(outcome.false_alarms) for outcome in real),
                sum(map(len, unread[-1])),
                sum(d is not None for outcome in simulated for d in outcome.delays_s),
                sum(bool(o.false_alarms) for o in simulated if not o.delays_s),
            )
        )
    new = sum(
        not any(_overlap(alarm, old) for old in before)
        for before, after in zip(*unread, strict=True)
        for alarm in after
    )
    return Comparison(tallies[0], tallies[1], new)

"""What the engine gives back. All times count from the first sample, gaps included."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Sensitivity = Literal["low", "standard", "high"]
EpochState = Literal["scoring", "warming_up", "too_few_channels"]
Fault = Literal["flat", "railing", "invalid"]


@dataclass(frozen=True, slots=True)
class Event:
    """One seizure alarm.

    ``onset_s`` is the estimated start, ``alarm_s`` is when the alarm was raised, and ``end_s``
    is None while it lasts. ``confidence`` is the highest score so far, from 0 to 1, and
    ``channels`` are those that drove the alarm, strongest first.
    """

    onset_s: float
    alarm_s: float
    end_s: float | None
    confidence: float
    channels: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Epoch:
    """The verdict on one epoch. ``score`` is None, never 0, when it was not scored.

    ``faults`` names the electrodes or recorded pairs that were left out, and why.
    """

    end_s: float
    score: float | None
    state: EpochState
    faults: Mapping[str, Fault]


@dataclass(frozen=True, slots=True)
class Update:
    """What some samples completed.

    An alarm is in ``events`` twice in its life: when raised, with no ``end_s``, and when it
    has ended, with the same ``alarm_s``.
    """

    epochs: tuple[Epoch, ...] = ()
    events: tuple[Event, ...] = ()

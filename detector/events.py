"""What the engine gives back. All times count from the first sample, gaps included."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Sensitivity = Literal["low", "standard", "high"]
EpochState = Literal["scoring", "warming_up", "too_few_channels"]
Fault = Literal["flat", "railing", "invalid", "hum", "noise", "repeating", "too_large"]


@dataclass(frozen=True, slots=True)
class Event:
    """One seizure alarm.

    Attributes:
        onset_s: The seizure's estimated start.
        alarm_s: When the alarm was raised.
        end_s: The end of the last epoch that looked like a seizure; None while the alarm lasts.
        confidence: The highest score so far, from 0 to 1.
        channels: Those that drove the alarm, strongest first.
    """

    onset_s: float
    alarm_s: float
    end_s: float | None
    confidence: float
    channels: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Epoch:
    """The verdict on one epoch.

    Attributes:
        end_s: The time of its end.
        score: From 0 to 1. It is None, never 0, if the epoch was not scored: None is not calm.
        state: ``"scoring"``, or why not: ``"warming_up"`` or ``"too_few_channels"``.
        faults: The electrodes or recorded pairs that were left out, each with its cause:
            ``"flat"``, ``"railing"``, ``"invalid"``, ``"hum"``, ``"noise"``, ``"repeating"`` or
            ``"too_large"``.
        bridged_s: How much of the epoch was lost and filled in, for the input that lost most.
    """

    end_s: float
    score: float | None
    state: EpochState
    faults: Mapping[str, Fault]
    bridged_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Update:
    """What some samples completed.

    Attributes:
        epochs: The epochs that ended, oldest first.
        events: The alarms that changed. Each comes twice in its life: when raised, with no
            ``end_s``, and when it has ended, with the same ``alarm_s``.
    """

    epochs: tuple[Epoch, ...] = ()
    events: tuple[Event, ...] = ()

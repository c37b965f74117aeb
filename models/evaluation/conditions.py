"""The ways in which a record can reach a model that is under test."""

import random
from dataclasses import dataclass

from detector.model.card import is_limited
from detector.model.recipe import Recipe
from models.datasets.changes import ARTEFACT_S, ARTEFACTS, Change
from models.datasets.excerpts import UNCHANGED
from models.datasets.records import Record
from models.datasets.scalp import LIMITED_MONTAGES

_LOST = 4
_RANDOM_LOSSES = 20
# An artefact must come after at least this much clean EEG.
_CLEAN_S = 15.0


@dataclass(frozen=True)
class Condition:
    """With ``lead_in``, the model first sees up to a minute of the same person's seizure-free EEG,
    as it would at a bedside. ``lost`` are channels taken away.
    """

    name: str = "as recorded"
    lead_in: bool = False
    change: Change = UNCHANGED
    lost: tuple[str, ...] = ()

    def suits(self, record: Record) -> bool:
        if self.change.spread:
            return len(record.channels) == 1
        if self.change.is_brief and (
            record.seizures
            or record.follows_seizure
            or record.unread
            or record.duration_s < _CLEAN_S + ARTEFACT_S
        ):
            return False
        return (self.change == UNCHANGED and not self.lost) or not is_limited(record.channels)


AS_RECORDED = Condition()
LEAD_IN = Condition("after a lead-in", lead_in=True)
SPREAD = Condition("one channel mixed into 18", change=Change(spread=True))


def limited_montages(recipe: Recipe) -> list[Condition]:
    """Each montage of a card, derived from a full cap, after a lead-in."""
    named = LIMITED_MONTAGES.items() if recipe.is_sequence else ()
    return [Condition(f"with {name}", True, Change(montage=montage)) for name, montage in named]


def disturbances(recipe: Recipe, lead_in: bool) -> list[Condition]:
    """Wrong gain, hum, lost samples, artefacts, fewer channels, and four channels lost."""
    changes = {
        "gain halved": Change(gain=0.5),
        "gain doubled": Change(gain=2),
        "50 Hz hum": Change(hum_hz=50),
        "60 Hz hum": Change(hum_hz=60),
        "one sample lost every 7 s": Change(loss=(0, 7)),
        "0.1 s lost every second": Change(loss=(0.1, 1)),
        "0.5 s lost every 5 s": Change(loss=(0.5, 5)),
        "0.5 s lost every 2 s": Change(loss=(0.5, 2)),
    }
    brief = {name: Change(artefact=name) for name in ARTEFACTS}
    brief |= {f"gain stepping to {times} times": Change(gain_step=times) for times in (3, 5)}
    # Each chain of the double banana, and random sets.
    channels, chance = recipe.channels, random.Random(0)
    losses = [channels[at : at + _LOST] for at in range(0, len(channels) - _LOST + 1, _LOST)]
    if len(channels) > _LOST:
        losses += [tuple(chance.sample(channels, _LOST)) for _ in range(_RANDOM_LOSSES)]
    return [
        *(Condition(name, lead_in, change) for name, change in changes.items()),
        *(Condition(name, False, change) for name, change in brief.items()),
        SPREAD,
        *limited_montages(recipe),
        *(Condition(f"without {' '.join(lost)}", lead_in, lost=lost) for lost in losses),
    ]

"""Choose the alarm thresholds from scores of records that the classifier never saw."""

from bisect import bisect_left
from collections.abc import Sequence

from detector.events import Sensitivity
from detector.model.card import Card, LimitedMontage, like_montage
from detector.model.recipe import Recipe
from detector.model.rules import AlarmRules
from models.datasets.scalp import LIMITED_MONTAGES
from models.evaluation.curves import THRESHOLDS
from models.evaluation.outcome import Settings, judge
from models.evaluation.scores import Scored

# For each setting: its multiple of the allowed false alarms, the lowest threshold that it may take,
# and the sequence network's lowest. A few quiet minutes would otherwise allow any threshold. The
# network's scores are smoothed more, so a brief seizure needs a lower one.
_SETTINGS: dict[Sensitivity, tuple[float, float, float]] = {
    "high": (3.0, 0.35, 0.3),
    "standard": (1.0, 0.5, 0.4),
    "low": (0.25, 0.7, 0.7),
}
# EEG just after a seizure is abnormal, and someone is already at the bed. So that time has a
# budget of its own: one false alarm in each six minutes.
_AFTERMATH_PER_HOUR = 10.0
# One channel shows no field, so at the usual rate any rhythm would pass for a seizure.
_ONE_CHANNEL_SHARE = 0.2


def rules_at(threshold: float, recipe: Recipe | None = None) -> AlarmRules:
    # A stack already spans 6 s, so smoothing its score mostly adds delay. The sequence network
    # answers within an epoch or two, and gains by waiting for one more.
    smoothing = 0.5 if recipe and recipe.is_sequence else 0.85
    return AlarmRules(threshold=threshold, smoothing=smoothing, persistence=1, release=0.5)


def choose_settings(
    held_out: Sequence[Scored], false_alarms_per_hour: float, recipe: Recipe | None = None
) -> Settings:
    """Take the lowest thresholds that keep to both budgets. Neither can borrow from the other."""

    def affordable(threshold: float, multiple: float) -> bool:
        outcomes = [judge(scored, rules_at(threshold, recipe)) for scored in held_out]
        for after, per_hour in ((False, false_alarms_per_hour), (True, _AFTERMATH_PER_HOUR)):
            found = [outcome.within(after) for outcome in outcomes]
            hours = sum(its_hours for _, its_hours in found)
            if sum(len(alarms) for alarms, _ in found) > multiple * per_hour * hours:
                return False
        return True

    settings: Settings = {}
    at = 0
    for name, (multiple, lowest, lowest_for_sequence) in _SETTINGS.items():
        floor = lowest_for_sequence if recipe and recipe.is_sequence else lowest
        start = max(at, bisect_left(THRESHOLDS, floor))
        at = bisect_left(THRESHOLDS, True, start, key=lambda t: affordable(t, multiple))
        settings[name] = rules_at(THRESHOLDS[min(at, len(THRESHOLDS) - 1)], recipe)
    return settings


def with_thresholds(card: Card, held_out: Sequence[Scored], false_alarms_per_hour: float) -> Card:
    """Choose the card's alarm rules. Each limited montage gets its own, from records like it."""
    montages = list(LIMITED_MONTAGES.items()) if card.recipe.is_sequence else []
    groups: dict[int | None, list[Scored]] = {}
    for scored in held_out:
        like = like_montage(scored.channels, [channels for _, channels in montages])
        groups.setdefault(like, []).append(scored)
    limited = tuple(
        LimitedMontage(
            name=name,
            channels=channels,
            alarms=choose_settings(
                groups.get(at, []),
                false_alarms_per_hour * (_ONE_CHANNEL_SHARE if len(channels) == 1 else 1),
                card.recipe,
            ),
        )
        for at, (name, channels) in enumerate(montages)
    )
    alarms = choose_settings(groups.get(None, []), false_alarms_per_hour, card.recipe)
    return card.model_copy(update={"alarms": alarms, "montages": limited})

"""The alarm for too much time in seizure, however short each seizure is."""

from collections.abc import Callable

from server.alarms.conditions import Conditions
from server.beds.trend import HOUR_S

# The ACNS 2021 criterion for status epilepticus is 20% of any hour.
HOUR_LIMIT_S = 12 * 60
RECENT_S, RECENT_LIMIT_S = 300, 270
# Once raised, it lasts down to these, so that a burden near its limit sounds only once.
_HOUR_RELEASE_S, _RECENT_RELEASE_S = 10 * 60, 150
_OF_HOUR = "Seizures have filled 12 minutes of the last hour. This may be status epilepticus."
_OF_RECENT = "Seizures have filled 90% of the last 5 minutes."


def judge_burden(
    conditions: Conditions,
    seizure_s: Callable[[float], float],
    now_s: float,
    prolonged: bool,
    reviewed: bool,
) -> None:
    """Raise or end `high_burden`. ``seizure_s`` gives the time in seizure since a moment.

    ``reviewed`` says that a person has just changed the events, which ends it at its very limit.
    """
    standing = conditions.detail("high_burden")
    hour_s, recent_s = seizure_s(now_s - HOUR_S), seizure_s(now_s - RECENT_S)
    held = standing if not reviewed else None
    if hour_s >= (_HOUR_RELEASE_S if held == _OF_HOUR else HOUR_LIMIT_S):
        if standing != _OF_HOUR:
            # The graver finding sounds even if the lesser was acknowledged.
            conditions.clear("high_burden")
            conditions.hold("high_burden", _OF_HOUR, now_s)
    elif recent_s < (_RECENT_RELEASE_S if held else RECENT_LIMIT_S):
        conditions.clear("high_burden")
    elif not standing and not prolonged:
        conditions.hold("high_burden", _OF_RECENT, now_s)

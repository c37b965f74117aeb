"""Making an alarm, and naming the instants in it."""

import secrets
import time
from datetime import UTC, datetime
from typing import Any

from server.schemas import Alarm, AlarmKind

END_UNSEEN = "Seizure detected; monitoring was interrupted before its end."
_HIGH_PRIORITY = {"seizure", "prolonged_seizure", "seizure_continues", "saturation", "high_burden"}


def instant(unix_time: float | None = None) -> datetime:
    """Return that moment, or the present one."""
    return datetime.fromtimestamp(time.time() if unix_time is None else unix_time, UTC)


def new_alarm(
    kind: AlarmKind, bed: str | None, detail: str, at_s: float = 0.0, **fields: Any
) -> Alarm:
    """Make an alarm that begins now, at ``at_s`` on its bed's clock, unless ``fields`` differ."""
    now = instant()
    times: dict[str, Any] = {"onset_s": at_s, "alarm_s": at_s, "onset_time": now, "alarm_time": now}
    if kind in _HIGH_PRIORITY:
        # Clients rely on every urgent alarm having one, even if no score raised it.
        fields.setdefault("confidence", 0.0)
    return Alarm(
        id=secrets.token_hex(8),
        bed=bed,
        kind=kind,
        priority="high" if kind in _HIGH_PRIORITY else "technical",
        detail=detail,
        **times | fields,
    )


def ending(alarm: Alarm, end_time: datetime) -> dict[str, Any]:
    """Return the fields that end an alarm by the wall clock, when no sample marks its end."""
    end_time = max(end_time, alarm.onset_time)
    lasted_s = (end_time - alarm.onset_time).total_seconds()
    return {"end_time": end_time, "end_s": round(alarm.onset_s + lasted_s, 3)}

"""Seven days of one bed in a real server, fed fast: memory, and drift of the alarms' times."""

import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Finding, resident_mb
from benchmarks.recordings import recording
from server.storage import disk
from tests.support.server import Server

_DAY_S, _LAP_S = 86400, 720


def _size(path: Path) -> int:
    """The budget may delete a file just as it is counted."""
    return found.st_size if (found := disk.status(path)) else 0


def run(folder: Path) -> Iterator[Finding]:
    with Server(folder / "endurance", "--clips-mb", 100, "--studies-mb", 1000) as server:
        upload = server.upload(recording(folder, _LAP_S / 3600))["id"]
        server.add_bed("week", upload=upload, loop=True, speed=10_000)
        daily_mb, deadline = [], time.monotonic() + 1800
        with server.listen() as dashboard:
            while len(daily_mb) < 7 and time.monotonic() < deadline:
                message = dashboard.next()
                if message["type"] == "alarm.ended":
                    server.ask("POST", f"/v1/alarms/{message['alarm']['id']}/ack")
                if any(
                    b["time_s"] >= (len(daily_mb) + 1) * _DAY_S for b in message.get("beds", ())
                ):
                    daily_mb.append(resident_mb(server.process.pid))
        times_s = [alarm["alarm_s"] for alarm in server.alarms("week", "seizure")]
        study = server.get(f"/v1/studies/{server.bed('week')['study']}")
        behind = len(server.alarms(kind="recording_failed"))
        server.remove_bed("week")
        kept_mb = sum(_size(path) for path in server.data_dir.glob("studies/*/*")) / 1e6

    growth = daily_mb[6] / daily_mb[0]
    measured = f"{daily_mb[0]:.0f} MB after a day, {daily_mb[6]:.0f} MB after seven ({growth:.2f})"
    yield Finding("memory", measured, "flat, within 5%", growth < 1.05)
    measured = f"{study['scored_s'] / _DAY_S:.1f} days of trends, {kept_mb:.0f} of 1000 MB on disk"
    yield Finding("recording", f"{measured}; fell behind {behind} times")
    # The first day is left out: the bed's background is still settling in its first laps.
    within_s = [time_s % _LAP_S for time_s in times_s if _DAY_S <= time_s < 7 * _DAY_S]
    drift_s, laps = max(within_s) - min(within_s), 6 * _DAY_S // _LAP_S
    measured = f"{drift_s:g} s over {len(within_s)} alarms for {laps} seizures"
    yield Finding("drift", measured, "none", drift_s == 0 and len(within_s) == laps)

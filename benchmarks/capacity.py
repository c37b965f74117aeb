"""How many replayed beds one server keeps up with, at real time and with one dashboard."""

import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Finding, core_meter, resident_mb
from benchmarks.recordings import recording
from server.beds.ward import MAX_BEDS
from tests.support.server import Server

_STEP = 250
_SETTLE_S, _WATCH_S = 5, 15
_KEEPING_UP_S = 1.0


def run(folder: Path) -> Iterator[Finding]:
    with Server(folder / "capacity") as server:
        upload, ceiling = server.upload(recording(folder, 0.2, seizure=False))["id"], 0
        for count in range(_STEP, MAX_BEDS + 1, _STEP):
            for number in range(count - _STEP, count):
                server.add_bed(f"bed {number}", upload=upload, loop=True)
            time.sleep(_SETTLE_S)
            cores, until, lag_s = core_meter(server.process.pid), time.monotonic() + _WATCH_S, 0.0
            with server.listen() as dashboard:
                while time.monotonic() < until:
                    beds = dashboard.next().get("beds", [])
                    lag_s = max([lag_s, *(bed["lag_s"] for bed in beds)])
            keeps_up = lag_s < _KEEPING_UP_S and not server.alarms(kind="falling_behind")
            measured = (
                f"worst lag {lag_s:.2f} s, {cores():.2f} of a core, "
                f"{resident_mb(server.process.pid):.0f} MB"
            )
            target = (
                ("keeps up", keeps_up) if count == 500 or (count < 500 and not keeps_up) else ()
            )
            yield Finding(f"{count} beds", measured, *target)
            if not keeps_up:
                break
            ceiling = count
    yield Finding("ceiling", f"{ceiling} beds, in steps of {_STEP}")

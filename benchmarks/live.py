"""Real LSL beds that record, with dashboards: from an epoch's last sample to a client's message.

The time of that sample is the sender's own, so the server's estimate of it plays no part.
"""

import asyncio
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import httpx
import numpy as np
from websockets.asyncio.client import connect

from benchmarks.measure import Finding, core_meter
from benchmarks.recordings import recording
from server.storage import disk
from tests.support.lsl import unique_name
from tests.support.server import Server

_SECONDS = 60
_DASHBOARDS = 10
# The slowest hundredth is one alarm, so a single round says little.
_ROUNDS = 3


class _Arrival(NamedTuple):
    kind: str
    bed: str
    at_s: float
    time: float


async def _listen(url: str, arrivals: list[_Arrival]) -> None:
    async with connect(url, max_size=None, compression=None) as socket:
        async for text in socket:
            now, message = time.time(), json.loads(text)
            if message["type"] == "trend":
                bed = url.split("/")[-2]
                arrivals += [_Arrival("score", bed, end_s, now) for end_s in message["end_s"]]
            elif message["type"] == "alarm.raised" and message["alarm"]["kind"] == "seizure":
                alarm = message["alarm"]
                arrivals.append(_Arrival("alarm", alarm["bed"], alarm["alarm_s"], now))


async def _watch(url: str, beds: list[str], until: float) -> list[_Arrival]:
    """Each dashboard follows all beds' alarms, and one bed's traces and scores."""
    shown = beds[::-_DASHBOARDS]
    paths = [path for bed in shown for path in ("alarms/stream", f"beds/{bed}/signal")]
    arrivals: list[_Arrival] = []
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(_listen(f"ws{url[4:]}/v1/{p}", arrivals)) for p in paths]
        await asyncio.sleep(until - time.time())
        for task in tasks:
            task.cancel()
    return arrivals


def _keep_uploading(url: str, path: Path, until: float) -> None:
    while time.time() < until:
        with path.open("rb") as file:
            httpx.post(f"{url}/v1/score", content=file, timeout=1200).raise_for_status()


def _measure(
    folder: Path, count: int, spread_s: float = 0, upload: Path | None = None
) -> tuple[str, float, bool]:
    """Give a description, the larger of the scores' and alarms' p99, and whether none was lost."""
    beds = [unique_name() for _ in range(count)]
    command = [sys.executable, "-m", "benchmarks.amplifiers", str(_SECONDS), str(spread_s), *beds]
    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        sender = stack.enter_context(subprocess.Popen(command, **pipes))
        flags = [f"--lsl={bed}" for bed in beds]
        server = stack.enter_context(Server(folder / unique_name(), *flags))
        starts = dict(zip(beds, json.loads(sender.stdout.readline()), strict=True))
        cores, until = core_meter(server.process.pid), max(starts.values()) + _SECONDS + 1
        if upload:
            uploader = stack.enter_context(ProcessPoolExecutor(1))
            stack.callback(uploader.submit(_keep_uploading, server.url, upload, until).result)
        arrivals = asyncio.run(_watch(server.url, beds, until))
        used, states = cores(), server.get("/v1/beds")["beds"]
        kept = [server.get(f"/v1/studies/{bed['study']}/coverage")["recorded"] for bed in states]

    whole = all(bed["time_s"] == _SECONDS and not bed["dropped_samples"] for bed in states)
    whole &= all(spans == [{"onset_s": 0, "end_s": _SECONDS}] for spans in kept)
    whole &= {arrival.bed for arrival in arrivals if arrival.kind == "alarm"} == set(beds)
    parts, worst_ms = [], 0.0
    for wanted in ("score", "alarm"):
        late_ms = [1000 * (a.time - starts[a.bed] - a.at_s) for a in arrivals if a.kind == wanted]
        middle_ms, tail_ms = np.percentile(late_ms, [50, 99])
        parts.append(f"{len(late_ms)} {wanted}s, median {middle_ms:.0f} ms, p99 {tail_ms:.0f} ms")
        worst_ms = max(worst_ms, tail_ms)
    lost = "every sample scored and recorded" if whole else "SAMPLES LOST"
    return f"{'; '.join(parts)}; {lost}; {used:.2f} of a core", worst_ms, whole


def run(folder: Path) -> Iterator[Finding]:
    measured, alone_ms, _ = _measure(folder, 1)
    yield Finding("1 LSL bed", measured)
    day = recording(folder, 24)
    # Or else the system would still be writing it during the first rounds.
    with day.open("r+b") as file:
        disk.sync(file)
    for what, spread_s, upload, limit_ms, rounds in (
        ("100 LSL beds, 10 dashboards", 2, None, 100, _ROUNDS),
        ("the same during 24 h uploads", 2, day, 250, _ROUNDS),
        ("100 LSL beds whose epochs all end together", 0, None, 100, 1),
    ):
        for _ in range(rounds):
            measured, tail_ms, whole = _measure(folder, 100, spread_s, upload)
            measured += f"; p99 {tail_ms / alone_ms:.1f} times one bed's"
            yield Finding(what, measured, f"p99 under {limit_ms} ms", whole and tail_ms < limit_ms)

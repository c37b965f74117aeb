"""Learn from review on a study of 24 h, from the request to the verdict."""

import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.measure import Finding
from benchmarks.recordings import recording
from tests.support.learning import start_learning
from tests.support.lsl import wait_for
from tests.support.server import Server
from tests.support.studies import events_of

_HOURS, _JUDGED = 24, 4


def run(folder: Path) -> Iterator[Finding]:
    with Server(folder / "learning") as server:

        def worked_s() -> float:
            workers = psutil.Process(server.process.pid).children(recursive=True)
            return float(sum(sum(worker.cpu_times()[:2]) for worker in workers))

        with recording(folder, _HOURS).open("rb") as file:
            url = f"/v1/studies/{server.ask('POST', '/v1/studies', content=file)['id']}"
        wait_for(lambda: time.sleep(1) or server.get(url)["state"] != "scoring", 3600)
        for event in events_of(server, url)[:_JUDGED]:
            server.ask("PATCH", f"{url}/events/{event['id']}", json={"verdict": "true"})
        began, before_s = time.perf_counter(), worked_s()
        address = start_learning(server, url)
        wait_for(lambda: time.sleep(0.2) or server.get(address)["state"] != "learning", 3600)
        taken_s, found = time.perf_counter() - began, server.get(address)
        assert found["comparisons"], found["detail"]
        measured = f"{taken_s:.0f} s, with {worked_s() - before_s:.0f} s of processor time"
        yield Finding("24 h, from request to verdict", measured, "under 60 s", taken_s < 60)
        server.ask("DELETE", url)

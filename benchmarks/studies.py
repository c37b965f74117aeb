"""A study of 72 h: how long its pages, its trend, its report and its export take."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Finding, watching_memory
from benchmarks.recordings import recording
from tests.support.lsl import wait_for
from tests.support.server import Server

_HOURS, _PAGES = 72, 200


def run(folder: Path) -> Iterator[Finding]:
    path = recording(folder, _HOURS)
    with Server(folder / "studies") as server:

        def fetch_s(route: str, **params: object) -> float:
            began = time.perf_counter()
            with server.http.stream("GET", f"{url}/{route}", params=params) as response:
                response.raise_for_status()
                for _ in response.iter_raw():
                    pass
            return time.perf_counter() - began

        began = time.perf_counter()
        with path.open("rb") as file:
            url = f"/v1/studies/{server.ask('POST', '/v1/studies', content=file)['id']}"
        wait_for(lambda: time.sleep(1) or server.get(url)["state"] != "scoring", 3600)
        path.unlink()
        study = server.get(url)
        assert study["state"] == "done", study["detail"]
        measured = f"{time.perf_counter() - began:.0f} s, {study['event_count']} events"
        yield Finding("72 h, from upload to done", measured)

        starts_s = np.random.default_rng(0).uniform(0, study["duration_s"] - 60, _PAGES)
        for length_s in (10, 60):
            times_ms = [1000 * fetch_s("traces", start_s=s, duration_s=length_s) for s in starts_s]
            measured = f"median {np.median(times_ms):.0f} ms, slowest {max(times_ms):.0f} ms"
            yield Finding(f"a page of {length_s} s", measured, "under 200 ms", max(times_ms) < 200)
        times_s = [fetch_s("trend", points=2000) for _ in range(5)]
        measured = f"{min(times_s):.2f} to {max(times_s):.2f} s"
        yield Finding("the whole trend", measured, "under 1 s", max(times_s) < 1)
        for route in ("report", "export"):
            with watching_memory(server.process.pid) as readings_mb:
                taken_s = fetch_s(route)
            grown_mb = max(readings_mb) - readings_mb[0]
            yield Finding(f"the {route}", f"{taken_s:.1f} s, {grown_mb:.0f} MB more memory")
        server.ask("DELETE", url)

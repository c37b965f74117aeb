"""Long files, by `score` and by upload: time for each further hour, growth, and memory."""

import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Finding, best_s, watching_memory
from benchmarks.recordings import recording, scipy_welch
from tests.support.server import COMMAND, Server

_HOURS = 2.4, 24


def upload(server: Server, path: Path) -> None:
    with path.open("rb") as file:
        result = server.ask("POST", "/v1/score", content=file, timeout=1200)
    assert result["events"], "the recording's seizures were not found"


def _by_command(path: Path) -> tuple[float, float]:
    began = time.perf_counter()
    process = subprocess.Popen([*COMMAND, "score", path, "--json"], stdout=subprocess.DEVNULL)
    with watching_memory(process.pid) as readings_mb:
        assert process.wait() == 0
        return time.perf_counter() - began, max(readings_mb)


def _by_upload(path: Path) -> tuple[float, float]:
    with (
        Server(path.parent / "uploads") as server,
        watching_memory(server.process.pid) as readings_mb,
    ):
        began = time.perf_counter()
        upload(server, path)
        return time.perf_counter() - began, max(readings_mb)


def run(folder: Path) -> Iterator[Finding]:
    for kind in ("edf", "bdf"):
        for way, measure in (("score", _by_command), ("upload", _by_upload)):
            paths = [recording(folder, hours, kind) for hours in _HOURS]
            (short_s, _), (long_s, peak_mb) = map(measure, paths)
            what = f"24 h {kind.upper()} by {way}"
            yield Finding(what, f"{peak_mb:.0f} MB", "under 400 MB", peak_mb < 400)
            growth = f"{long_s:.1f} s, {long_s / short_s:.1f} times a tenth of it"
            yield Finding(what, growth, "at most 11 times", long_s / short_s <= 11)
            if way == "score":
                hour_s = (long_s - short_s) / (_HOURS[1] - _HOURS[0])
                scipy_s, single_s = best_s(scipy_welch, lambda: scipy_welch(single=True))
                ratio = f"{hour_s / scipy_s:.2f} of SciPy's time ({hour_s:.3f} s, {scipy_s:.3f} s)"
                yield Finding(f"each further hour of {kind.upper()}", ratio)
                times = hour_s / single_s
                ratio = f"{times:.2f} times ({single_s:.3f} s)"
                yield Finding("against SciPy in 32 bits", ratio, "at most 2", times <= 2)

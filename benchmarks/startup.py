"""How long `--help` takes, against an interpreter that does nothing."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measure import Finding, best_s
from tests.support.server import COMMAND


def run(_: Path) -> Iterator[Finding]:
    start = partial(subprocess.run, stdout=subprocess.DEVNULL, check=True)
    bare_s, help_s = best_s(
        partial(start, [sys.executable, "-c", ""]), partial(start, [*COMMAND, "--help"])
    )
    measured = f"{help_s:.2f} s, {help_s / bare_s:.0f} times a bare Python's {bare_s:.3f} s"
    yield Finding("--help", measured, "under 0.3 s", help_s < 0.3)

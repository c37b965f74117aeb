"""Run all benchmarks, or those named. The exit status is 1 if a target is missed."""

import argparse
import importlib
import os
import platform
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

NAMES = (
    "features",
    "files",
    "startup",
    "studies",
    "learning",
    "live",
    "capacity",
    "endurance",
    "soak",
)
# These measure the model's quality, take long, and run only when they are named.
ON_REQUEST = "ablations", "adaptation", "patterns"


def _at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if int(text) < least:
            raise argparse.ArgumentTypeError(f"give {least} or more")
        return int(text)

    return whole_number


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES + ON_REQUEST))
    soak = parser.add_argument_group("soak", argument_default=argparse.SUPPRESS)
    soak.add_argument("--seed", type=_at_least(0), help="chooses the faults")
    soak.add_argument("--kills", type=_at_least(1), help="it ends after this many")
    soak_options = vars(parser.parse_args())
    names = soak_options.pop("names") or NAMES
    if unknown := set(names) - {*NAMES, *ON_REQUEST}:
        parser.error(f"unknown benchmark {min(unknown)}: see --help")
    # The baselines get one thread, as the product does. This must precede numpy's import.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            print(f"\n{name}", flush=True)
            run = importlib.import_module(f"benchmarks.{name}").run
            for finding in run(Path(folder), **(soak_options if name == "soak" else {})):
                verdict = {True: "met", False: "MISSED", None: ""}[finding.met]
                target = f"  [{finding.target}: {verdict}]" if finding.target else ""
                print(f"  {finding.what}: {finding.measured}{target}", flush=True)
                missed |= verdict == "MISSED"
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

"""Run all benchmarks, or those named. The exit status is 1 if a target is missed."""

import argparse
import importlib
import os
import platform
import sys
import tempfile
from pathlib import Path

NAMES = "features", "files", "startup", "studies", "live", "capacity", "endurance"


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"unknown benchmark {min(unknown)}: choose from {', '.join(NAMES)}")
    # The baselines get one thread, as the product does. This must precede numpy's import.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            print(f"\n{name}", flush=True)
            for finding in importlib.import_module(f"benchmarks.{name}").run(Path(folder)):
                verdict = {True: "met", False: "MISSED", None: ""}[finding.met]
                target = f"  [{finding.target}: {verdict}]" if finding.target else ""
                print(f"  {finding.what}: {finding.measured}{target}", flush=True)
                missed |= verdict == "MISSED"
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

"""Start the command without clashing with a user's own `cli`, `models`, `replay` or `server`.

Only `detector` is installed where any program can import it. Our other packages are put first on
the path here, and so only in our own processes. Local workers inherit the path.

``python -m detector.launcher MODULE [ARGUMENTS]`` runs one of our modules in the same way.
"""

import runpy
import sys
from pathlib import Path

_IN_WHEEL = Path(__file__).parent / "_packages"
# The folder that holds cli/, models/, replay/ and server/.
PACKAGES = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[1]


def main(module: str = "cli") -> None:
    sys.path.insert(0, str(PACKAGES))
    runpy.run_module(module, run_name="__main__")


if __name__ == "__main__":
    main(sys.argv.pop(1))

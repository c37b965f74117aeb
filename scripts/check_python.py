"""Say plainly why this Python cannot install the package, before pip fails in a wall of text.

`make` runs this, with whichever Python 3 it found.
"""

import shutil
import sys
import sysconfig
from pathlib import Path

REMEDY = "Install Python 3.12 and run `make PYTHON=python3.12`, or use the uvx line in README.md."


def can_compile() -> bool:
    compiler = (sysconfig.get_config_var("CC") or "cc").split()[0]
    return bool(shutil.which(compiler)) and Path(sysconfig.get_path("include"), "Python.h").exists()


def main() -> None:
    version = sys.version_info[:2]
    this = f"Python {version[0]}.{version[1]}"
    if version < (3, 11):
        sys.exit(f"error: {this} is too old; 3.11 or later is needed. {REMEDY}")
    if version >= (3, 13):
        cause = f"pyedflib has no wheel for {this}, so pip must compile it"
        if not can_compile():
            sys.exit(f"error: {cause}, and a C compiler or Python's headers are missing. {REMEDY}")
        print(f"note: {cause}.")


if __name__ == "__main__":
    main()

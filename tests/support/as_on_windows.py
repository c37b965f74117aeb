"""Import the product and collect the tests, without what Windows lacks.

Only this repository's code gets the reduced `os`, `signal` and `sys`: libraries have their own
code for Windows, which cannot run here.
"""

import builtins
import importlib
import pkgutil
import re
import sys
from pathlib import Path

import pytest

PACKAGES = "cli", "detector", "models", "replay", "server"
ABSENT = {"fcntl", "grp", "pty", "pwd", "resource", "syslog", "termios", "tty"}
ABSENT_NAMES = {
    "os": r"fork|nice|[gs]etpriority|killpg|setsid|mkfifo|gete?[ug]id|chown|statvfs|sched_\w+"
    r"|fdatasync|p(read|write)|posix_\w+|getloadavg|uname|sysconf|O_(DIRECTORY|NONBLOCK|NOFOLLOW)",
    "signal": r"SIG(KILL|STOP|CONT|HUP|QUIT|ALRM|PIPE|CHLD|USR\d|XFSZ)|alarm|setitimer|pthread_\w+",
    "sys": r"abiflags",
}


class Reduced:
    def __init__(self, module):
        self._module = module

    def __getattr__(self, name):
        if re.fullmatch(ABSENT_NAMES[self._module.__name__], name):
            raise AttributeError(f"Windows has no {self._module.__name__}.{name}")
        changed = {("sys", "platform"): "win32", ("os", "name"): "nt"}
        return changed.get((self._module.__name__, name)) or getattr(self._module, name)


def reduce_imports(folder):
    real_import = builtins.__import__

    def reduced_import(name, globals=None, *rest, **named):
        file = Path((globals or {}).get("__file__") or "")
        if file.is_relative_to(folder) and "site-packages" not in file.parts:
            if name in ABSENT:
                raise ModuleNotFoundError(f"Windows has no {name}")
            if name in ABSENT_NAMES:
                return Reduced(sys.modules.get(name) or real_import(name))
        return real_import(name, globals, *rest, **named)

    builtins.__import__ = reduced_import


if __name__ == "__main__":
    checkout = Path(__file__).parents[2]
    reduce_imports(checkout)
    for package in PACKAGES:
        for module in pkgutil.walk_packages([str(checkout / package)], f"{package}."):
            importlib.import_module(module.name)
    quiet = "-qq", "-p", "no:cacheprovider", "--assert=plain"
    sys.exit(pytest.main(["--collect-only", *quiet, str(checkout / "tests")]))

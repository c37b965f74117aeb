"""Run the command in a process of its own, without importing the libraries anew each time.

Those imports take seconds, which is most of a short command. So one process imports them, and
forks for each command. The product itself is imported afresh after the fork.
"""

import gc
import importlib
import json
import locale
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

TIMEOUT_S = 500
# None of these starts a thread, or reads a variable that tests set.
_LIBRARIES = (
    "httpx",
    "numpy",
    "onnx",
    "pydantic",
    "pywt",
    "rich.progress",
    "scipy.signal",
    "scipy.stats",
    "skl2onnx",
    "sklearn.ensemble",
    "typer",
)


class Command:
    """Call it with the command's arguments and `subprocess.run`'s options."""

    def __init__(self):
        self._forker = None
        self._lock = threading.Lock()

    def __call__(self, *args, **options):
        args = list(map(str, args))
        if sys.platform != "linux" or set(options) - {"cwd"}:
            command = [sys.executable, "-m", "cli", *args]
            options = {"timeout": TIMEOUT_S, **options}
            return subprocess.run(command, capture_output=True, text=True, **options)
        with self._lock, tempfile.TemporaryDirectory() as folder:
            outputs = [str(Path(folder, name)) for name in ("stdout", "stderr")]
            try:
                status = self._ask([args, str(options.get("cwd", Path.cwd())), outputs])
            except BaseException:
                self.close()  # Or else the next test would get this one's answer.
                raise
            texts = [Path(path).read_text(locale.getpreferredencoding()) for path in outputs]
        return subprocess.CompletedProcess(args, status, *texts)

    def _ask(self, request):
        self._forker = self._forker or subprocess.Popen(
            [sys.executable, "-P", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        print(json.dumps([*request, dict(os.environ)]), file=self._forker.stdin, flush=True)
        return int(self._forker.stdout.readline())

    def close(self):
        if self._forker and sys.platform == "linux":
            with self._forker:
                os.killpg(self._forker.pid, signal.SIGKILL)
            self._forker = None


def _fork_for_each_request():
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    for name in _LIBRARIES:
        importlib.import_module(name)
    gc.freeze()
    for line in sys.stdin:
        if child := os.fork():
            print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
            continue
        sys.argv[1:], cwd, outputs, env = json.loads(line)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        for descriptor, path in enumerate(outputs, 1):
            os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), descriptor)
        os.chdir(cwd)
        os.environ.clear()
        os.environ.update(env)
        signal.alarm(TIMEOUT_S)
        runpy.run_module("cli", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    _fork_for_each_request()

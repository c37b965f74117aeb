"""Start `python -m MODULE` in a process of its own, without importing its libraries each time.

Those imports are most of a short command, and of a server's start. So on Linux one process
imports them, and forks for each start.
"""

import gc
import importlib
import json
import os
import runpy
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path


class Forker:
    """The ``preloaded`` modules must start no thread, and read no variable that tests set."""

    def __init__(self, *preloaded):
        self._preloaded, self._parent, self._lock = preloaded, None, threading.Lock()

    def start(self, module, args, stdout, stderr, cwd=None):
        """The outputs are paths, which are appended to. The result is used as a `Popen` is."""
        args = [module, *map(str, args)]
        if sys.platform == "linux":
            request = [args, str(cwd or Path.cwd()), [str(stdout), str(stderr)], dict(os.environ)]
            return _Fork(self, self.ask(request))
        with stdout.open("a") as out, stderr.open("a") as errors:
            command = [sys.executable, "-m", *args]
            return subprocess.Popen(command, stdout=out, stderr=errors, cwd=cwd)

    def ask(self, request):
        with self._lock:
            # In a session of its own, Linux lets no other test starve a low-priority worker.
            self._parent = self._parent or subprocess.Popen(
                [sys.executable, "-P", __file__, *self._preloaded],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                start_new_session=True,
            )
            try:
                print(json.dumps(request), file=self._parent.stdin, flush=True)
                return json.loads(self._parent.stdout.readline())
            except BaseException:
                self.close()  # Or else the next request would get this one's answer.
                raise

    def close(self):
        if self._parent:
            with self._parent:
                os.killpg(self._parent.pid, signal.SIGKILL)
            self._parent = None


class _Fork:
    def __init__(self, forker, pid):
        self._forker, self.pid, self.returncode = forker, pid, None

    def poll(self):
        if self.returncode is None:
            self.returncode = self._forker.ask(self.pid)
        return self.returncode

    def wait(self, timeout):
        deadline = time.monotonic() + timeout
        while self.poll() is None:
            if time.monotonic() > deadline:
                raise subprocess.TimeoutExpired(f"process {self.pid}", timeout)
            time.sleep(0.02)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _fork_for_each_request():
    """Answer a request to start with a process's id, and an id with its exit status, if any."""
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    gc.disable()
    for name in sys.argv[1:]:
        importlib.import_module(name)
    gc.freeze()
    gc.enable()
    for request in map(json.loads, sys.stdin):
        if isinstance(request, int):
            ended, status = os.waitpid(request, os.WNOHANG)
            print(json.dumps(os.waitstatus_to_exitcode(status) if ended else None), flush=True)
        elif child := os.fork():
            print(child, flush=True)
        else:
            _become(*request)
    # The tests have gone without a word, so nobody else would stop what they started.
    os.killpg(0, signal.SIGKILL)


def _become(args, cwd, outputs, env):
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o644), descriptor)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    time.tzset()
    sys.argv[:] = args
    runpy.run_module(args[0], run_name="__main__", alter_sys=True)
    sys.exit()


if __name__ == "__main__":
    _fork_for_each_request()

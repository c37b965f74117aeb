"""A real Dask scheduler and worker processes, on loopback."""

import subprocess
import sys
from contextlib import ExitStack, contextmanager

from distributed import Client

_HIDDEN = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@contextmanager
def running(*args, python=sys.executable, **options):
    with subprocess.Popen([python, "-m", *map(str, args)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def dask_cluster(home, workers, **options):
    """Give a client, and the processes by name. They work in ``home``."""
    shared = *_HIDDEN, "--scheduler-file", home / "scheduler.json"
    commands = {"scheduler": ("scheduler", *shared, "--port", 0)} | {
        name: ("worker", *shared, "--no-nanny", "--nthreads", 1, "--name", name) for name in workers
    }
    options = {"cwd": home, "stderr": subprocess.DEVNULL, **options}
    with ExitStack() as stack:
        processes = {
            name: stack.enter_context(running("dask", *command, **options))
            for name, command in commands.items()
        }
        with Client(scheduler_file=str(shared[-1]), timeout=120, set_as_default=False) as client:
            client.wait_for_workers(len(workers), timeout=120)
            yield client, processes

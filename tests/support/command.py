"""Run the command in a process of its own, which imports the product afresh."""

import locale
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.forks import Forker

TIMEOUT_S = 500
_LIBRARIES = (
    "fastapi",
    "httpx",
    "joblib",
    "matplotlib.backends.backend_agg",
    "matplotlib.figure",
    "numpy",
    "onnx",
    "pydantic_settings",
    "pywt",
    "rich.progress",
    "scipy.signal",
    "scipy.stats",
    "skl2onnx",
    "sklearn.ensemble",
    "sklearn.neural_network",
    "typer",
    "uvicorn",
)


class Command:
    """Call it with the command's arguments and `subprocess.run`'s options."""

    def __init__(self):
        self._forker = Forker(*_LIBRARIES)

    def __call__(self, *args, **options):
        if set(options) - {"cwd"}:
            command = [sys.executable, "-m", "cli", *map(str, args)]
            options = {"timeout": TIMEOUT_S, **options}
            return subprocess.run(command, capture_output=True, text=True, **options)
        with tempfile.TemporaryDirectory() as folder:
            outputs = [Path(folder, name) for name in ("stdout", "stderr")]
            process = self._forker.start("cli", args, *outputs, **options)
            try:
                status = process.wait(TIMEOUT_S)
            finally:
                process.kill()
            texts = [path.read_text(locale.getpreferredencoding()) for path in outputs]
        return subprocess.CompletedProcess(args, status, *texts)

    def close(self):
        self._forker.close()

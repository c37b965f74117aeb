"""Call a library so that its failures are one line, and its chatter stays off the terminal."""

import importlib
import io
import logging
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from detector.errors import InputError
from detector.sources.libraries.confinement import confined
from detector.text import printable

# Both libraries keep state in globals, and so do the ways of listening to them.
_ONE_AT_A_TIME = threading.RLock()


def load_library(module: str, format_name: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"reading {format_name} needs the formats extra: "
            'pip install "seizure-detector[formats]"'
        ) from None


def _brief(message: object, path: Path) -> str:
    """Leave out the folder, which may be a temporary one or the server's."""
    text = str(message)
    for folder in (repr(str(path.parent))[1:-1], str(path.parent)):
        text = text.replace(folder + os.sep, "").replace(folder, "")
    return printable(text)[:300]


@contextmanager
def library_call(format_name: str, path: Path, folder: Path | None) -> Iterator[None]:
    """Word whatever a damaged file makes a library raise. ``folder`` is for `confined`."""
    with _ONE_AT_A_TIME, confined(folder):
        try:
            yield
        except InputError:
            raise
        except MemoryError:
            raise InputError("it is damaged, or too large for memory; export it as EDF") from None
        except Exception as error:
            raise InputError(
                f"it cannot be read as {format_name} ({type(error).__name__}: "
                f"{_brief(error, path)}); copy it again with all its files, or export it as EDF"
            ) from None


class _Listener(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.messages: list[object] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@contextmanager
def complaints(library: str, path: Path) -> Iterator[list[str]]:
    """Collect a library's warnings and logged errors. The list is filled when the block ends."""
    found: list[str] = []
    listener, logger = _Listener(), logging.getLogger(library)
    logger.addHandler(listener)
    try:
        with warnings.catch_warnings(record=True) as caught, redirect_stdout(io.StringIO()):
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", RuntimeWarning)
            yield found
    finally:
        logger.removeHandler(listener)
    messages = [*(warning.message for warning in caught), *listener.messages]
    found += dict.fromkeys(_brief(message, path) for message in messages)

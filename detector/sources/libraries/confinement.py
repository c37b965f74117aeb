"""Keep a library within one folder while it reads files that came from someone else.

Headers name other files: BrainVision its data and markers, EEGLAB its ``.fdt``, FIF its next part.
Python's audit hook sees every file that Python code opens, whichever field of a header named it.
It does not see what compiled libraries open, so no format that needs one is read this way.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any

from detector.errors import InputError

_OPENING = {"open", "os.listdir", "os.scandir"}
_FORBIDDEN = {
    *("pickle.find_class", "socket.connect", "socket.getaddrinfo"),
    *("subprocess.Popen", "os.system", "os.exec", "os.posix_spawn", "os.spawn"),
}
# These open the libraries' own code and settings, never a path from a header.
_LOADERS = "importlib", "_frozen_importlib", "linecache", "mne.utils.config"

# The folder, and whether anything was refused.
_ACTIVE: ContextVar[tuple[Path, list[str]] | None] = ContextVar("confinement", default=None)


@contextmanager
def confined(folder: Path | None) -> Iterator[None]:
    """Let this thread open nothing outside ``folder``, which holds no links. None allows all."""
    if folder is None:
        yield
        return
    _install_hook()
    refused: list[str] = []
    token = _ACTIVE.set((folder, refused))
    try:
        yield
    finally:
        _ACTIVE.reset(token)
        # The library may have caught the refusal, or have reworded it with the path in it.
        if refused:
            raise InputError(
                "it refers to a file that did not come with it; "
                "zip it with its other files, and name them in its header without a folder"
            )


@cache
def _install_hook() -> None:
    sys.addaudithook(_audit)


def _audit(event: str, args: tuple[Any, ...]) -> None:
    if (event not in _OPENING and event not in _FORBIDDEN) or not (active := _ACTIVE.get()):
        return
    folder, refused = active
    if event in _OPENING and (isinstance(args[0], int) or _is_within(args[0] or ".", folder)):
        return
    if not _is_loading_code():
        refused.append(event)
        raise PermissionError("outside the recording's folder")


def _is_within(path: str | bytes, folder: Path) -> bool:
    # By name first: on Windows, resolving \\host\share would contact that host.
    named = Path(os.path.abspath(os.fsdecode(path)))  # noqa: PTH100
    return named.is_relative_to(folder) and Path(os.fsdecode(path)).resolve().is_relative_to(folder)


def _is_loading_code() -> bool:
    """Look through the library's calls, back as far as the call that we made."""
    frame: FrameType | None = sys._getframe(2)
    while frame and not (module := frame.f_globals.get("__name__", "")).startswith("detector."):
        if module.startswith(_LOADERS):
            return True
        frame = frame.f_back
    return False

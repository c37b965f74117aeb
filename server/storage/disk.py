"""Syncing, replacing and setting aside files, in the same way on every system."""

import os
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

_REPLACE_ATTEMPTS = 20


def sync(file: IO[bytes]) -> None:
    """Return once the file's content would outlast a power cut."""
    file.flush()
    if sys.platform == "darwin":
        import fcntl

        # There fsync stops at the drive's own cache. Some file systems offer nothing better.
        with suppress(OSError):
            fcntl.fcntl(file, fcntl.F_FULLFSYNC)
            return
    os.fsync(file.fileno())


def replace(draft: Path, path: Path) -> None:
    """Rename in one step. Windows refuses while the old file is being read, so wait for that."""
    for _ in range(_REPLACE_ATTEMPTS - 1):
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(0.05)
    draft.replace(path)


def set_aside(*paths: Path) -> None:
    """Move those that exist into a new folder beside them, named ``damaged-TIME-...``."""
    if found := [path for path in paths if os.path.lexists(path)]:
        prefix = time.strftime("damaged-%Y%m%dT%H%M%SZ-", time.gmtime())
        folder = Path(tempfile.mkdtemp(prefix=prefix, dir=found[0].parent))
        try:
            for path in found:
                replace(path, folder / path.name)
        finally:
            with suppress(OSError):
                folder.rmdir()  # Only if nothing could be moved.


def status(path: Path) -> os.stat_result | None:
    """Give None for a file that is not there, or cannot be reached."""
    try:
        return path.stat()
    except OSError:
        return None


def has_content(path: Path) -> bool:
    found = status(path)
    return found is not None and found.st_size > 0 and path.is_file()

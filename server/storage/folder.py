"""The data folder: where each thing lives, and the lock that gives it to one server."""

import shutil
import sqlite3
from pathlib import Path

from detector.errors import InputError


class DataFolder:
    def __init__(self, root: Path) -> None:
        self.root = root = root.expanduser().resolve()
        self.database = root / "state.sqlite"
        self.unsaved_seq = root / "unsaved.seq"
        self.clips = root / "clips"
        self.models = root / "models"
        self.recordings = root / "recordings"
        self.uploads = root / "uploads"
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = _lock(root / "server.lock")
            if not self.database.exists():
                self._check_unused()
            # What a killed server left half received.
            shutil.rmtree(self.uploads, ignore_errors=True)
            for folder in (self.clips, self.models, self.recordings, self.uploads):
                folder.mkdir(exist_ok=True)
        except (OSError, sqlite3.Error) as error:
            raise InputError(
                f"{root} cannot be used as the data folder ({error}). Choose another --data-dir."
            ) from error

    def close(self) -> None:
        self._lock.close()

    def _check_unused(self) -> None:
        """The server deletes from these folders, so it must not take over somebody's own."""
        for folder in (self.clips, self.recordings, self.uploads):
            if folder.is_dir() and any(folder.iterdir()):
                self.close()
                raise InputError(
                    f"{folder} holds files, but {self.database.name} is not beside it. "
                    "Move them away, or choose another --data-dir."
                )


def _lock(path: Path) -> sqlite3.Connection:
    """Take SQLite's file lock, which every system releases when the process dies."""
    lock = sqlite3.connect(path, timeout=0.5, isolation_level=None, check_same_thread=False)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        lock.close()
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        raise InputError(
            f"Another server is using {path.parent}. Stop it, or choose another --data-dir."
        ) from error
    return lock

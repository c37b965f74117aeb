"""The data folder: where each thing lives, and the lock that gives it to one server."""

import shutil
import sqlite3
from contextlib import suppress
from pathlib import Path

from detector.errors import InputError
from server.storage import disk

_HEX = "[0-9a-f]"
CLIP_PATTERN = f"*/{'[0-9]' * 8}T{'[0-9]' * 6}Z_{_HEX * 16}.edf"
RECORDING_PATTERN = f"upload-{_HEX * 32}*"


class DataFolder:
    """``was_used`` says whether a server has kept anything here, whatever the database says."""

    def __init__(self, root: Path) -> None:
        self.root = root = root.expanduser().resolve()
        self.database = root / "state.sqlite"
        self.unsaved_seq = root / "unsaved.seq"
        self.clips = root / "clips"
        self.models = root / "models"
        self.recordings = root / "recordings"
        self.uploads = root / "uploads"
        self.studies = root / "studies"
        self._subfolders = self.clips, self.models, self.recordings, self.studies, self.uploads
        self._lock_path = root / "server.lock"
        try:
            self._take_lock()
            self.was_used = (
                disk.has_content(self.unsaved_seq)
                or any(self.clips.glob(CLIP_PATTERN))
                or any(self.recordings.glob(RECORDING_PATTERN))
            )
            if not self.was_used and not disk.has_content(self.database):
                self._check_unused()
        except (OSError, sqlite3.Error) as error:
            raise InputError(
                f"{root} cannot be used as the data folder ({error}). Choose another --data-dir."
            ) from error
        # What a killed server left half received.
        shutil.rmtree(self.uploads, ignore_errors=True)
        self.mend()

    def close(self) -> None:
        self._lock.close()

    def mend(self) -> bool:
        """Put back the lock and the folders that were removed, and say whether the lock is ours.

        Raises InputError if another server has taken the folder meanwhile.
        """
        found = disk.status(self._lock_path)
        if found is None or found.st_ino != self._lock_inode:
            old = self._lock
            try:
                self._take_lock()
            except (OSError, sqlite3.Error):
                return False
            old.close()
        for folder in self._subfolders:
            # On a full disk, each use of the folder reports its own failure.
            with suppress(OSError):
                if folder.is_file():
                    disk.set_aside(folder)
                folder.mkdir(exist_ok=True)
        return True

    def _take_lock(self) -> None:
        self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            self._lock = _lock(self._lock_path)
        except sqlite3.Error as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_NOTADB and not self._lock_path.is_dir():
                raise
            disk.set_aside(self._lock_path)
            self._lock = _lock(self._lock_path)
        self._lock_inode = self._lock_path.stat().st_ino

    def _check_unused(self) -> None:
        """The server deletes from these folders, so it must not take over somebody's own."""
        for folder in (self.clips, self.recordings, self.uploads):
            if folder.is_file() or (folder.is_dir() and any(folder.iterdir())):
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
    except sqlite3.Error as error:
        lock.close()
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        raise InputError(
            f"Another server is using {path.parent}. Stop it, or choose another --data-dir."
        ) from error
    return lock

"""Keeps the SQLite file usable, whatever happens to it.

Every fault takes the same way out. What can be read is copied into memory, which serves reads
while commits are refused. Then the file is opened again or, if it is damaged, written anew.
"""

import logging
import os
import secrets
import shutil
import sqlite3
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote

from detector.errors import InputError
from server.errors import Refused
from server.storage import disk, tables
from server.storage.salvage import is_damage, salvage

_T = TypeVar("_T")
_log = logging.getLogger(__name__)
# Python also fails to decode SQLite's own message, when that quotes damaged text.
_FAILURES = (sqlite3.Error, ValueError)
_CHECKPOINT = "PRAGMA wal_checkpoint(PASSIVE)"
_EMPTY_LOG = "PRAGMA wal_checkpoint(TRUNCATE)"


class Damage(sqlite3.DatabaseError):
    """Its text completes the sentence "The database ..."."""


class DatabaseFile:
    """Safe from any thread. Reads have a connection of their own, so they delay no commit.

    ``was_used`` says that a server has run in this folder, so that a missing file is a loss.
    ``notices`` gathers a line for the ward about each loss, for the caller to take.
    """

    _writer: sqlite3.Connection
    _reader: sqlite3.Connection

    def __init__(self, path: Path, was_used: bool) -> None:
        self._path = path
        self._files = [path.with_name(path.name + end) for end in ("", "-wal", "-shm")]
        self._write_lock, self._read_lock = threading.Lock(), threading.Lock()
        self._mending = threading.RLock()
        self._fault: Exception | None = None
        self._damaged = self._in_memory = self._needs_check = self._closed = False
        self._states: list[os.stat_result | None] = [None] * len(self._files)
        self.notices: deque[str] = deque()
        self.identity = 0
        self.is_new = not was_used and not disk.has_content(path)
        try:
            self._use(*self._open(was_used))
        except _FAILURES as error:
            try:
                self._start_in_memory(error, was_used)
            except _FAILURES as refusal:
                raise InputError(
                    f"{path} cannot be opened ({refusal}). Close any program that holds it, "
                    "restore it from a backup, or choose another --data-dir."
                ) from refusal
            self.mend()

    def close(self) -> None:
        # A long repair must not hold up a stop, and leaves the files as they were.
        if self._mending.acquire(timeout=0.5):
            with self._read_lock, self._write_lock:
                self._closed = True
                self._disconnect()
            self._mending.release()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Save all of the block or none, and end once it is on the disk."""
        with self._write_lock:
            self._notice_changes()
            if self._fault:
                reason = "the database is being rebuilt" if self._damaged else str(self._fault)
                raise sqlite3.OperationalError(reason)
            try:
                with self._writer:
                    yield self._writer
                    summary = _summary(self._writer)
                self._summary = summary
            except _FAILURES as error:
                self._note(error)
                raise
            finally:
                self._remember_files()

    def checkpoint(self, truncate: bool = False) -> None:
        """Move the write-ahead log into the main file, which people are less apt to delete.

        ``truncate`` also empties the log, where deleted rows could still be read.
        """
        with suppress(*_FAILURES), self.transaction() as database:
            database.execute(_EMPTY_LOG if truncate else _CHECKPOINT).fetchall()

    def read(self, query: Callable[[sqlite3.Connection], _T], wait: bool = True) -> _T:
        """On meeting damage, ``wait`` to answer from what is left, or else refuse with a 503."""
        try:
            with self._read_lock:
                if self._in_memory or not self._fault:
                    self._regrow_index()
                    return query(self._reader)
        except _FAILURES as error:
            self._note(error)
        try:
            if wait:
                self._move_to_memory()
                with self._read_lock:
                    return query(self._reader)
        except _FAILURES as error:
            _log.error("The database cannot be read: %s", error)
        raise Refused(503, "The database cannot be read just now. Ask again in a moment.")

    def mend(self) -> None:
        """Look for faults, and get over them if the disk allows. May take many seconds."""
        with self._mending:
            if self._closed:
                return
            with self._write_lock:
                self._notice_changes()
            try:
                if self._needs_check and not self._fault:
                    with closing(_connect(self._path, "ro")) as database:
                        _check_pages(database)
                    self._needs_check = False
                    # Damage to the log itself would show only at the next start.
                    self.checkpoint()
                if self._fault:
                    self._move_to_memory()
                    self._move_to_disk()
            except (*_FAILURES, OSError) as error:
                self._note(error)

    def _note(self, error: Exception) -> None:
        if is_damage(error) and not self._damaged:
            self._fault, self._damaged = error, True
            if self._in_memory:
                self._tell(set())
        elif self._in_memory:
            self._fault = error

    def _open(self, was_used: bool) -> tuple[sqlite3.Connection, sqlite3.Connection]:
        """Give a writer and a reader. Nothing is written until the file has been found whole."""
        if disk.has_content(self._path):
            with closing(_connect(self._path, "ro")) as database:
                if self._version(database) <= 0 and was_used:
                    raise Damage("was replaced by another file")
                _check_pages(database)
        elif was_used:
            raise Damage("was missing or empty")
        with ExitStack() as on_failure:
            writer = on_failure.enter_context(closing(_connect(self._path, "rwc")))
            writer.execute("PRAGMA journal_mode = WAL")
            tables.migrate(writer)
            self._identify(writer)
            writer.execute(_CHECKPOINT).fetchall()
            reader = on_failure.enter_context(closing(_connect(self._path, "ro")))
            # Only with its first read does it take its share of the file.
            _summary(reader)
            on_failure.pop_all()
        return writer, reader

    def _version(self, database: sqlite3.Connection) -> int:
        if (version := tables.version(database)) > tables.FORMAT_VERSION:
            raise InputError(
                f"{self._path} has format {version}, and this release reads up to "
                f"{tables.FORMAT_VERSION}. Upgrade seizure-detector, or choose another --data-dir."
            )
        return version

    def _identify(self, database: sqlite3.Connection) -> None:
        stored = int(tables.mark(database, tables.IDENTITY) or 0)
        self.identity = self.identity or stored or 1 + secrets.randbits(52)
        if stored != self.identity:
            with database:
                row = tables.IDENTITY, self.identity
                database.execute("REPLACE INTO marks VALUES (?, ?)", row)

    def _use(self, writer: sqlite3.Connection, reader: sqlite3.Connection) -> None:
        self._summary = _summary(writer)
        self._data_version = _data_version(writer)
        self._writer, self._reader = writer, reader
        self._states = [disk.status(path) for path in self._files]
        self._fault, self._in_memory, self._needs_check = None, False, False

    def _disconnect(self) -> None:
        # The last to close folds the log into the main file, unless it can only read.
        # A damaged file, or one that somebody put there, is to stay as it was found.
        first, last = (self._writer, self._reader) if self._fault else (self._reader, self._writer)
        self._regrow_index()
        first.close()
        last.close()

    def _remember_files(self) -> None:
        for place, (path, old) in enumerate(zip(self._files, self._states, strict=True)):
            if (new := disk.status(path)) and old and new.st_ino == old.st_ino:
                self._states[place] = new

    def _notice_changes(self) -> None:
        """SQLite goes on writing to a file that was deleted or replaced, and reports nothing."""
        if self._fault or self._closed:
            return
        try:
            self._regrow_index()
            version = _data_version(self._writer)
            changed = by_sqlite = version != self._data_version
            for path, old in zip(self._files, self._states, strict=True):
                new = disk.status(path)
                if old is None:
                    continue
                if new is None or new.st_ino != old.st_ino:
                    raise Damage(f"file {path.name} was deleted or replaced while in use")
                if new.st_size < old.st_size and not by_sqlite:
                    raise Damage(f"file {path.name} was emptied or overwritten while in use")
                changed |= path in self._files[:2] and new.st_mtime_ns != old.st_mtime_ns
            if changed:
                # Our own connections would answer from their caches.
                with closing(_connect(self._path, "ro")) as database:
                    if _summary(database) != self._summary:
                        raise Damage("was overwritten while in use")
                self._data_version, self._needs_check = version, True
                self._remember_files()
        except _FAILURES as error:
            self._note(error)

    def _regrow_index(self) -> None:
        """The -shm file is mapped into memory, where touching a part that was cut off is fatal."""
        path, old = self._files[2], self._states[2]
        new = old and disk.status(path)
        if old and new and new.st_ino == old.st_ino and new.st_size < old.st_size:
            with suppress(OSError):
                os.truncate(path, old.st_size)

    def _start_in_memory(self, error: Exception, was_used: bool) -> None:
        if getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_NOTADB and not was_used:
            raise error  # It may be somebody's own file.
        with ExitStack() as opened:
            source = None
            if disk.has_content(self._path):
                mode = "ro" if is_damage(error) else "rw"
                source = opened.enter_context(closing(_connect(self._path, mode)))
                if not is_damage(error):
                    # This needs no -shm file, for which a full disk has no room.
                    source.execute("PRAGMA locking_mode = EXCLUSIVE")
                    self._version(source)
            copy, lost = salvage(source)
        self._identify(copy)
        self._writer = self._reader = copy
        self._summary, self._in_memory = _summary(copy), True
        self._fault, self._damaged = error, is_damage(error) or (was_used and bool(lost))
        if self._damaged:
            self._tell(lost)

    def _move_to_memory(self) -> None:
        with self._mending:
            if self._in_memory or not self._fault or self._closed:
                return
            with self._write_lock:
                through_seq = self._summary[0]
            # The writer's cache may hold pages that the disk has lost.
            copy, lost = salvage(self._writer, through_seq)
            self._identify(copy)
            with self._read_lock:
                self._disconnect()
                self._writer = self._reader = copy
                self._summary, self._in_memory = _summary(copy), True
            # Whoever takes the notice saves the beds and studies again, from memory.
            self._tell(lost - {"beds", "studies"})

    def _move_to_disk(self) -> None:
        if self._damaged:
            self._write_anew()
            self._damaged = False
        writer, reader = self._open(was_used=False)
        with ExitStack() as on_failure:
            on_failure.callback(reader.close)
            on_failure.callback(writer.close)
            if _summary(writer) != self._summary:
                raise Damage("was replaced while in use")
            copy = self._writer
            with self._read_lock, self._write_lock:
                self._use(writer, reader)
            on_failure.pop_all()
        copy.close()

    def _write_anew(self) -> None:
        draft = self._path.with_name(f"{self._path.name}.new")
        pages, page_bytes = self._writer.execute(
            "SELECT * FROM pragma_page_count, pragma_page_size"
        ).fetchone()
        if shutil.disk_usage(draft.parent).free < pages * page_bytes:
            raise OSError("the disk is full")
        try:
            draft.unlink(missing_ok=True)
            with closing(_connect(draft, "rwc")) as target:
                target.execute("PRAGMA journal_mode = OFF")
                self._writer.backup(target, pages=256)
            with draft.open("r+b") as file:
                disk.sync(file)
            disk.set_aside(*self._files)
            disk.replace(draft, self._path)
        finally:
            draft.unlink(missing_ok=True)

    def _tell(self, lost: set[str]) -> None:
        cause = self._fault if isinstance(self._fault, Damage) else "is damaged"
        names = ", ".join(sorted(lost)) or "none"
        finding = " ".join(str(self._fault).split())
        _log.error("%s: %s. Tables that lost rows: %s.", self._path, finding, names)
        if "beds" in lost:
            outcome = "BEDS MAY BE MISSING: check that every patient is listed."
        elif lost - {"marks"}:
            outcome = "Part of the alarm history may be missing, or of the studies."
        else:
            outcome = "It was rebuilt from what the server holds."
        self.notices.append(
            f"The database {cause}. {outcome} Any old files are set aside in the data folder."
        )


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    # Path.as_uri would make a Windows share's server the URI's host, which SQLite refuses.
    name = quote(os.fsencode(path.absolute().as_posix().removeprefix("/")), safe="/:")
    # Should another program hold the file, an alarm goes out unsaved rather than late.
    database = sqlite3.connect(
        f"file:///{name}?mode={mode}", timeout=0.25, check_same_thread=False, uri=True
    )
    if mode == "rwc":
        try:
            database.execute("PRAGMA synchronous = FULL")
            # On macOS a plain sync stops at the drive's own cache.
            database.execute("PRAGMA fullfsync = ON")
            # A deleted study's notes must not stay in the file's free pages.
            database.execute("PRAGMA secure_delete = ON")
        except BaseException:
            database.close()
            raise
    return database


def _check_pages(database: sqlite3.Connection) -> None:
    (finding,) = database.execute("PRAGMA integrity_check(1)").fetchone()
    if finding != "ok":
        raise sqlite3.DatabaseError(finding)


def _data_version(database: sqlite3.Connection) -> int:
    """A number that changes whenever another connection commits."""
    return int(database.execute("PRAGMA data_version").fetchone()[0])


def _summary(database: sqlite3.Connection) -> tuple[int, float]:
    """Enough to tell the file from an older copy: the last seq, and the size of the beds."""
    (beds,) = database.execute("SELECT total(length(body)) FROM beds").fetchone()
    return tables.last_seq(database), beds

"""Gives each alarm message a ``seq`` that no message has had, even before a restore.

Numbers go up by one for as long as the database provably holds the last one sent. The proof is a
small file beside it. Without that proof they jump to the clock, in milliseconds since 1970, which
is ahead of all that an earlier history can have used.
"""

import os
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from server.storage import disk
from server.storage.disk_worker import DiskWorker

_FORMAT = 2
_UNTOUCHED_WITHIN_MS = 1000
# For a machine whose clock has been set back.
_BLIND_JUMP = 10**6


class _Note(NamedTuple):
    """``sent`` has reached clients, and ``committing`` may have reached the database since.

    A copy of the file has another ``inode``, or was changed later than ``written_ms``.
    """

    format: int
    identity: int
    sent: int
    committing: int
    inode: int
    written_ms: int


class Numbering:
    """The caller keeps to one thread at a time.

    ``unsaved_through`` is the last seq sent if the database ends before it, and otherwise 0.
    """

    def __init__(self, path: Path, identity: int, saved_seq: int, from_one: bool) -> None:
        self._path, self._identity = path, identity
        self._sent = self._last = saved_seq
        self._jump_due = self._behind = False
        self._worker = DiskWorker("numbering")
        note, untouched = _read(path)
        ours = note if note and note.identity == identity else None
        self.unsaved_through = ours.sent if ours and ours.sent > saved_seq else 0
        self.written_time = note.written_ms / 1000 if note else None
        if not from_one and not (ours and untouched and saved_seq in (ours.sent, ours.committing)):
            self._last = max(saved_seq, note.committing if note else 0)
            self._jump()
        # Written now, because a full disk still lets a file be overwritten in place.
        self._write(saved_seq)

    def take(self) -> int:
        self._last += 1
        return self._last

    def avoid(self, seq: int) -> None:
        """A client has had ``seq``. If we never sent it, keep clear of that history's numbers."""
        if self._last < seq < _now_ms():
            self._jump()
            self._write(self._sent)

    def before_commit(self, seq: int) -> None:
        self._write(seq)

    def before_sending(self, seq: int, saved: bool) -> None:
        if seq == self._last:
            self._jump_due = False
        self._sent, self._behind = seq, not saved
        self._write(seq, durable=not saved)

    def _jump(self) -> None:
        now_ms = _now_ms()
        self._last = now_ms if now_ms > self._last else self._last + _BLIND_JUMP
        # Until a message has carried the jump into the database, a restart must make it again.
        self._jump_due = True

    def _write(self, committing: int, durable: bool = False) -> None:
        # On a slow disk, later messages may go out before their notes are written.
        proves = not (self._jump_due or self._behind)
        self._worker.attempt(partial(self._write_note, self._sent, committing, proves, durable))

    def _write_note(self, sent: int, committing: int, proves: bool, durable: bool) -> None:
        try:
            with self._path.open("r+b" if self._path.exists() else "wb") as file:
                inode = os.fstat(file.fileno()).st_ino if proves else 0
                note = _Note(_FORMAT, self._identity, sent, committing, inode, _now_ms())
                file.write(b" ".join(b"%020d" % number for number in note))
                file.truncate()
                if durable:
                    disk.sync(file)
        except OSError:
            # No note makes the next start jump, where an old one would not.
            with suppress(OSError):
                self._path.unlink()


def _now_ms() -> int:
    return time.time_ns() // 1_000_000


def _read(path: Path) -> tuple[_Note | None, bool]:
    """Give the note, and whether this is the very file that the last run wrote."""
    try:
        with path.open("rb") as file:
            note, found = _Note(*map(int, file.read(200).split())), os.fstat(file.fileno())
    except (OSError, ValueError, TypeError):
        return None, False
    if note.format != _FORMAT or note.committing > 2**52:
        return None, False
    changed_ms = 1000 * max(found.st_ctime, found.st_mtime)
    in_time = abs(changed_ms - note.written_ms) < _UNTOUCHED_WITHIN_MS
    return note, in_time and note.inode == found.st_ino != 0

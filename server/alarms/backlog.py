"""What the ledger has yet to save, and the one commit that may be under way."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass, field, replace

from server.schemas import AlarmMessage
from server.storage import tables
from server.storage.database import Store
from server.storage.disk_worker import DiskWorker

_STUCK_S = 5.0


@dataclass
class Changes:
    """``chores`` are done before the commit, and ``answers`` given once it has landed or failed."""

    beds: dict[str, str | None] = field(default_factory=dict)
    studies: dict[str, str | None] = field(default_factory=dict)
    marks: dict[str, float] = field(default_factory=dict)
    chores: list[Callable[[], None]] = field(default_factory=list)
    answers: list[Callable[[], None]] = field(default_factory=list)


@dataclass(frozen=True)
class _Commit:
    changes: Changes
    through_seq: int
    began: float
    outcome: Future[None]


class Backlog:
    """Only `messages` is safe from other threads than the ledger's."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.next = Changes()
        self._messages: list[AlarmMessage] = []
        self._due: list[Callable[[], None]] = []
        self._commit: _Commit | None = None
        self._saved_seq = 0
        self._worker = DiskWorker("commits")
        self._lock = threading.Lock()

    @property
    def is_waiting(self) -> bool:
        """Whether the next commit should not be put off."""
        return bool(self.next.beds or self.next.studies or self._commit)

    def messages(self) -> list[AlarmMessage]:
        """Give those that were sent and are not yet known to be saved."""
        with self._lock:
            return list(self._messages)

    def keep(self, sent: Sequence[AlarmMessage]) -> None:
        with self._lock:
            self._messages = [m for m in (*self._messages, *sent) if m.seq > self._saved_seq]

    def save(self, staged: Sequence[AlarmMessage]) -> bool:
        """Say whether all is on the disk now. Raises if the disk refuses, or has long hung."""
        if not self._settle():
            return False
        changes, self.next = self.next, Changes()
        messages = [*self.messages(), *staged]
        outcome = self._worker.attempt(lambda: self._write(messages, changes))
        through_seq = messages[-1].seq if messages else self._saved_seq
        self._commit = _Commit(changes, through_seq, time.monotonic(), outcome)
        return self._settle()

    def wait(self) -> None:
        if self._commit:
            wait([self._commit.outcome])

    def answer(self, nothing_changed: bool = False) -> None:
        """Give the answers that need wait for the disk no longer."""
        if nothing_changed:
            self._release(self.next)
        while self._due:
            self._due.pop(0)()

    def _write(self, messages: Sequence[AlarmMessage], changes: Changes) -> None:
        for chore in changes.chores:
            chore()
        marks = changes.marks | {tables.ALIVE_TIME: time.time()}
        self._store.commit(messages, changes.beds, marks, changes.studies)

    def _settle(self) -> bool:
        """Take the last commit's outcome, or say that it has none yet."""
        if (commit := self._commit) is None:
            return True
        if not commit.outcome.done():
            if time.monotonic() - commit.began < _STUCK_S:
                return False
            self._release(commit.changes, self.next)
            raise TimeoutError("the disk does not answer")
        self._commit, old, new = None, commit.changes, self.next
        self._release(old)
        if error := commit.outcome.exception():
            self._release(new)
            beds, studies = old.beds | new.beds, old.studies | new.studies
            self.next = replace(new, beds=beds, studies=studies, marks=old.marks | new.marks)
            raise error
        self._saved_seq = commit.through_seq
        self.keep([])
        return True

    def _release(self, *every: Changes) -> None:
        for changes in every:
            self._due += changes.answers
            changes.answers = []

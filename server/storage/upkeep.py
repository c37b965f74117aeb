"""The data folder's regular chores: mending what was damaged, and pruning old history."""

import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from server.storage import tables
from server.storage.database import Store
from server.storage.folder import DataFolder

DEFAULT_HISTORY_DAYS = 365
_PRUNE_EVERY_S = 3600
# Checking or copying a large database is slow, and may fail again and again on a full disk.
_REST_FACTOR = 5


class Upkeep:
    """`run` is to be called a few times a second, from one thread.

    ``history_days`` is None unless the operator chose it. ``delivered_seq`` gives the last message
    that nobody is still owed.
    """

    def __init__(
        self,
        folder: DataFolder,
        store: Store,
        history_days: float | None,
        delivered_seq: Callable[[], int],
    ) -> None:
        self._folder, self._store = folder, store
        self._history_days, self._delivered_seq = history_days, delivered_seq
        self._mend_at = self._prune_at = time.monotonic()
        self._pruned_through = 0

    def run(self) -> None:
        began = time.monotonic()
        if self._folder.mend() and began >= self._mend_at:
            self._store.file.mend()
            self._mend_at = began + _REST_FACTOR * (time.monotonic() - began)
        if self._history_days != 0 and began >= self._prune_at:
            # The ledger tells the ward of a database that takes no writes.
            with suppress(sqlite3.Error, ValueError):
                self._prune()

    def _prune(self) -> None:
        """Do one page, so that an alarm's commit never waits long."""
        days, first_seq = self._history_days, 0
        if days is None:
            days, first_seq = DEFAULT_HISTORY_DAYS, int(self._store.mark(tables.FORMAT_1_SEQ) or 0)
        older_than = datetime.now(UTC) - timedelta(days)
        after = max(self._pruned_through, first_seq)
        reached = self._store.prune(older_than, first_seq, after, self._delivered_seq())
        self._pruned_through = reached or 0
        if reached is None:
            self._prune_at = time.monotonic() + _PRUNE_EVERY_S

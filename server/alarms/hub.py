"""Hands published messages to any number of readers, each at its own pace."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Callable
from contextlib import suppress
from functools import partial
from itertools import takewhile
from typing import Protocol, TypeVar

from server.alarms.ledger import Ledger
from server.alarms.records import instant
from server.errors import Refused
from server.schemas import AlarmMessage, Bed, CatchUp, Heartbeat, Snapshot

_T = TypeVar("_T")
_HEARTBEAT_S = 1.0
_RECENT = 512
_PAGE = 32


class Beds(Protocol):
    def statuses(self) -> list[Bed]: ...

    async def gather_statuses(self) -> list[Bed]: ...


class Hub:
    """Lives on the event loop.

    A reader's queue is its place in the log and one page of it. So a stalled reader costs no
    memory and loses nothing: when it wakes, it reads on from the disk.
    """

    def __init__(self, ledger: Ledger, beds: Beds) -> None:
        self._ledger = ledger
        self._beds = beds
        self.seq = ledger.last_seq
        self.current = {alarm.id: alarm for alarm in ledger.inherited if alarm.current}
        self._recent: deque[tuple[int, str]] = deque(maxlen=_RECENT)
        self._news = asyncio.Event()
        self._beats = 0
        self._statuses: list[Bed] = []
        self._heartbeat = (-1, -1, "")

    def publish(self, messages: list[AlarmMessage]) -> None:
        for message in messages:
            self.seq = message.seq
            self._recent.append((message.seq, message.model_dump_json()))
            if message.alarm.current:
                self.current[message.alarm.id] = message.alarm
            else:
                self.current.pop(message.alarm.id, None)
        self._wake()

    def forget_recent(self) -> None:
        """Have readers take past messages from the disk, where notes have just been erased."""
        self._recent.clear()

    async def beat(self) -> None:
        while True:
            await asyncio.sleep(_HEARTBEAT_S)
            self._statuses = await self._beds.gather_statuses()
            # A heartbeat promises that an alarm would get through. Silence makes clients say so.
            if self._ledger.responsive:
                self._beats += 1
                self._wake()

    async def log_after(self, seq: int) -> AsyncGenerator[tuple[int, str]]:
        """Yield every alarm message after ``seq``, for ever."""
        while True:
            while seq >= self.seq:
                await self._news.wait()
            page, seq = await self._page_after(seq)
            for entry in page:
                yield entry

    async def stream(self, after: int | None) -> AsyncGenerator[str]:
        """Yield what was missed, a snapshot, and from then on alarm messages and heartbeats."""
        seq = self.seq if after is None else min(after, self.seq)
        beats = None
        catch_up: CatchUp = "complete"
        if after is not None:
            self._ledger.avoid_seq(after)
        while True:
            if seq < self.seq:
                page, seq = await self._page_after(seq)
                for _, text in page:
                    yield text
            elif after is not None:
                # Asked last, since reading the log may be what finds a part of it lost.
                catch_up, after = await _from_disk(partial(self._ledger.catch_up, after)), None
            elif beats is None:
                beats = self._beats
                beds, alarms = self._beds.statuses(), list(self.current.values())
                snapshot = Snapshot(
                    seq=seq, time=instant(), beds=beds, alarms=alarms, catch_up=catch_up
                )
                yield snapshot.model_dump_json()
            elif beats < self._beats:
                beats = self._beats
                yield self._shared_heartbeat()
            else:
                await self._news.wait()

    async def _page_after(self, seq: int) -> tuple[list[tuple[int, str]], int]:
        """Return the next messages, and the ``seq`` up to which that is all of them."""
        published = self.seq
        if self._recent and self._recent[0][0] <= seq + 1:
            newer = takewhile(lambda entry: entry[0] > seq, reversed(self._recent))
            return list(newer)[::-1], published
        page = await _from_disk(partial(self._ledger.messages_after, seq, _PAGE))
        page = [entry for entry in page if entry[0] <= published]
        return page, page[-1][0] if len(page) == _PAGE else published

    def _shared_heartbeat(self) -> str:
        if self._heartbeat[:2] != (self._beats, self.seq):
            text = Heartbeat(seq=self.seq, time=instant(), beds=self._statuses).model_dump_json()
            self._heartbeat = self._beats, self.seq, text
        return self._heartbeat[2]

    def _wake(self) -> None:
        self._news.set()
        self._news = asyncio.Event()


async def _from_disk(read: Callable[[], _T]) -> _T:
    """Wait out a database that cannot be read just now."""
    while True:
        with suppress(Refused):
            return await asyncio.to_thread(read)
        await asyncio.sleep(0.5)

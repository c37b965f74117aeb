"""A client that acknowledges every alarm at once, and holds the server to all that it has seen."""

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, suppress
from typing import Any

from websockets.exceptions import ConnectionClosed

from tests.support.server import Server

Json = dict[str, Any]
# Once they are set, these never change.
_SETTLED = "bed", "kind", "alarm_time", "end_time", "acknowledged_time", "study"


class Screen:
    """Acknowledging at once is the worst case: no alarm is left sounding to cover a later one."""

    def __init__(self, server: Server) -> None:
        self._server, self._connection = server, ExitStack()
        self.messages: list[Json] = []
        self._open: dict[str, Json] = {}
        self._unacknowledged: list[str] = []
        self._answers: list[Json] = []
        self._audited = 0

    def connect(self) -> None:
        """Catch up on all that was missed."""
        self.close()
        after = self.messages[-1]["seq"] if self.messages else 0
        self._listener = self._connection.enter_context(self._server.listen(after=after))
        while (message := self._listener.next())["type"] != "snapshot":
            self._take(message)

    def close(self) -> None:
        self._connection.close()

    def read(self) -> None:
        """Take what has arrived, even from a server that has since been killed."""
        with suppress(TimeoutError, ConnectionClosed):
            while True:
                self._take(self._listener.next(0))
        self._listener.messages.clear()

    def acknowledge(self) -> None:
        while self._unacknowledged:
            answer = self._server.http.post(f"/v1/alarms/{self._unacknowledged.pop()}/ack")
            if answer.is_success:
                self._answers.append(answer.json())

    def wait(self, condition: Callable[[], object], patience_s: float) -> bool:
        deadline = time.monotonic() + patience_s
        while not condition() and time.monotonic() < deadline:
            time.sleep(0.005)
            self.read()
        return bool(condition())

    def is_on(self, bed: str, kinds: Collection[str]) -> bool:
        return any(a["bed"] == bed and a["kind"] in kinds for a in self._open.values())

    def raised(self, bed: str, kinds: Collection[str], since: int) -> list[Json]:
        """List those raised from that place in ``messages`` on."""
        alarms = (m["alarm"] for m in self.messages[since:] if m["type"] == "alarm.raised")
        return [alarm for alarm in alarms if alarm["bed"] == bed and alarm["kind"] in kinds]

    def audit(self, everything: bool = False) -> Iterator[str]:
        """Say what the server no longer has, of what was seen since the last audit."""
        first = 0 if everything else self._audited
        seen, self._audited = self.messages[first:], len(self.messages)
        with self._server.listen(after=self.messages[first - 1]["seq"] if first else 0) as log:
            log.until("snapshot")
        kept = log.changes()[: len(seen)]
        if kept != seen:
            lost = [message["seq"] for message in seen if message not in kept]
            yield f"the log differs from what was sent, at {lost[:5] or 'its order'}"
        answers, self._answers = self._answers, []
        for alarm in [*{m["alarm"]["id"]: m["alarm"] for m in seen}.values(), *answers]:
            if loss := self._find_loss(alarm):
                yield f"the {alarm['kind']} alarm {alarm['id']} has lost {loss}"

    def _find_loss(self, alarm: Json) -> str | None:
        url = f"/v1/alarms/{alarm['id']}"
        now = self._server.http.get(url).json()
        if changed := [key for key in _SETTLED if alarm[key] not in (None, now.get(key))]:
            return f"its {', '.join(changed)}"
        if alarm["kind"] == "seizure":
            clip = self._server.http.get(f"{url}/clip").json()
            if clip.get("end_s", -1) < alarm["alarm_s"] - 1:
                return f"the EEG up to its alarm at {alarm['alarm_s']} s: {clip}"
        return None

    def _take(self, message: Json) -> None:
        if alarm := message.get("alarm"):
            self.messages.append(message)
            self._open[alarm["id"]] = alarm
            if alarm["end_time"]:
                del self._open[alarm["id"]]
            if message["type"] == "alarm.raised":
                self._unacknowledged.append(alarm["id"])

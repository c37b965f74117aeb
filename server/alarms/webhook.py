"""Posts alarm messages to the operator's URL: in order, at least once, also over a restart."""

import asyncio
import itertools
import logging

import httpx

from server.alarms.conditions import Conditions
from server.alarms.hub import Hub
from server.alarms.ledger import Ledger
from server.schemas import AlarmMessage

MARK = "webhook_seq"
NO_WEBHOOK = -1

_log = logging.getLogger(__name__)
_TIMEOUT_S = 5.0
_LONGEST_WAIT_S = 10.0
_PATIENCE = 3
# The receiver dislikes this very message; asking for ever would hold back all later ones.
_REJECTIONS = {400, 409, 413, 422}


class Webhook:
    def __init__(self, url: str, hub: Hub, ledger: Ledger, delivered_seq: float | None) -> None:
        self._url = url
        self._hub = hub
        self._ledger = ledger
        # A newly set webhook is not sent the history.
        is_new = delivered_seq is None or delivered_seq == NO_WEBHOOK
        self.delivered_seq = hub.seq if is_new else int(delivered_seq or 0)
        ledger.set_mark(MARK, self.delivered_seq)
        inherited = [alarm for alarm in ledger.inherited if alarm.kind == "webhook_failed"]
        self._conditions = Conditions(ledger, None, inherited)

    async def run(self) -> None:
        # Loading the certificate store takes long enough to delay an alarm.
        client = await asyncio.to_thread(httpx.AsyncClient, timeout=None)
        async with client:
            async for seq, text in self._hub.log_after(self.delivered_seq):
                message = AlarmMessage.model_validate_json(text)
                # Updates carry reviewers' notes, and a webhook need not hear of its own failure.
                if message.type != "alarm.updated" and message.alarm.kind != "webhook_failed":
                    await self._deliver(client, seq, text)
                self.delivered_seq = seq
                self._ledger.set_mark(MARK, seq)

    async def _deliver(self, client: httpx.AsyncClient, seq: int, text: str) -> None:
        for attempt in itertools.count(1):
            status, problem = await self._post(client, text)
            if problem is None:
                self._conditions.clear("webhook_failed")
                return
            if attempt >= _PATIENCE:
                detail = f"The webhook is not taking alarms ({problem}). Check its receiver."
                self._conditions.hold("webhook_failed", detail)
                if status in _REJECTIONS:
                    _log.warning("The webhook rejected message %d (%s); going on.", seq, problem)
                    return
            await asyncio.sleep(min(0.25 * 2 ** min(attempt, 8), _LONGEST_WAIT_S))

    async def _post(self, client: httpx.AsyncClient, text: str) -> tuple[int | None, str | None]:
        """Return the status and what went wrong, never with the URL, which may hold a secret."""
        headers = {"content-type": "application/json"}
        try:
            async with (
                asyncio.timeout(_TIMEOUT_S),
                client.stream("POST", self._url, content=text, headers=headers) as response,
            ):
                status = response.status_code
                return status, None if response.is_success else f"HTTP {status}"
        except (httpx.HTTPError, OSError) as error:
            return None, type(error).__name__

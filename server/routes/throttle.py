"""Slows token guesses to one a second from each address, without turning the right token away."""

import asyncio
import hashlib
import logging
import time
from typing import Literal

Verdict = Literal["right", "wrong", "throttled"]

_log = logging.getLogger(__name__)
_TURN_S = 1.0
_FREE_GUESSES = 10
_LONGEST_QUEUE = 3
# Any further strangers share one allowance, so that many addresses gain a guesser little.
_MOST_ADDRESSES = 16
_OTHERS = "other addresses"
_REMEMBERED = 1024
_LOG_EVERY_S = 60


class Throttle:
    """Lives on the event loop.

    Once an address has used up its free guesses, each of its attempts waits its turn, right or
    wrong: an answer that came sooner for the right token would let the guessing go on.
    """

    def __init__(self) -> None:
        self._next_turn: dict[str, float] = {}
        # Both are sets that keep their order, so that the oldest can be forgotten.
        self._known_wrong: dict[str, None] = {}
        self._trusted_addresses: dict[str, None] = {}
        self._logged_at = -float("inf")

    async def check(self, address: str, attempt: str, is_right: bool) -> Verdict:
        digest = hashlib.sha256(attempt.encode(errors="replace")).hexdigest()
        # A program that keeps sending last month's token is not guessing.
        if not is_right and digest in self._known_wrong:
            return "wrong"
        now = time.monotonic()
        earliest = now - (_FREE_GUESSES - 1) * _TURN_S
        self._next_turn = {key: turn for key, turn in self._next_turn.items() if turn > earliest}
        has_own = address in self._next_turn or address in self._trusted_addresses
        key = address if has_own or len(self._next_turn) < _MOST_ADDRESSES else _OTHERS
        turn = self._next_turn.get(key, earliest)
        if turn - now > _LONGEST_QUEUE * _TURN_S:
            return "throttled"
        self._next_turn[key] = turn + _TURN_S
        if turn > now:
            if now - self._logged_at > _LOG_EVERY_S:
                self._logged_at = now
                _log.warning("Many wrong tokens have come from %r, and are slowed down.", key)
            await asyncio.sleep(turn - now)
        if is_right:
            self._next_turn[key] = self._next_turn.get(key, earliest) - _TURN_S
            _remember(self._trusted_addresses, address)
            return "right"
        _remember(self._known_wrong, digest)
        return "throttled" if turn > now else "wrong"


def _remember(items: dict[str, None], item: str) -> None:
    items[item] = None
    if len(items) > _REMEMBERED:
        del items[next(iter(items))]

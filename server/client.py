"""A client of the alarm stream that misses nothing. It needs no other part of the server."""

import asyncio
import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import InvalidStatus, InvalidURI, WebSocketException

from detector.errors import InputError

# The server beats every second.
_SILENCE_S = 5


def follow(url: str, token: str | None, after: int | None) -> Iterator[dict[str, Any]]:
    """Yield the server's messages for ever, and one of type ``lost`` for each outage.

    Raises InputError if the server refuses us, or cannot be reached to begin with.
    """
    address = _stream_address(url)
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    reached = connected = False
    while True:
        query = "" if after is None else f"?after={after}"
        try:
            with _connected(
                address + query, headers, _SILENCE_S * (1 if reached else 4)
            ) as receive:
                reached = connected = True
                while True:
                    message = json.loads(receive())
                    after = message["seq"]
                    yield message
        except (OSError, WebSocketException, ValueError) as error:
            if isinstance(error, InvalidStatus) and error.response.status_code == 401:
                raise InputError(
                    "The token is missing or wrong. Set SEIZURE_DETECTOR_TOKEN or --token."
                ) from None
            if not reached:
                # An invalid header's error would quote the token.
                told = isinstance(error, OSError | InvalidStatus | InvalidURI)
                raise InputError(
                    f"Cannot follow {address}: {error if told else type(error).__name__}. "
                    "Check the address, and that the server is running."
                ) from None
        if connected:
            connected = False
            yield {"type": "lost"}
        time.sleep(1)


@contextmanager
def _connected(
    address: str, headers: dict[str, str], patience_s: float
) -> Iterator[Callable[[], str | bytes]]:
    """Give a function that waits for the next message.

    The library's threaded client reads and writes one TLS connection from two threads. Under
    TLS 1.3 that now and then hangs its handshake for ever, whatever the timeout.
    """

    async def open_socket() -> ClientConnection:
        return await connect(
            address,
            additional_headers=headers,
            open_timeout=patience_s,
            close_timeout=0.1,
            # The heartbeats tell a lost server sooner.
            ping_interval=None,
            max_size=None,
        )

    with asyncio.Runner() as runner:
        socket = runner.run(open_socket())
        try:
            yield lambda: runner.run(asyncio.wait_for(socket.recv(), _SILENCE_S))
        finally:
            runner.run(socket.close())


def _stream_address(url: str) -> str:
    """Take the dashboard's address, or the stream's own."""
    schemes = {"http": "ws", "https": "wss", "ws": "ws", "wss": "wss"}
    try:
        parts = urlsplit(url if "://" in url else f"http://{url}")
        return f"{schemes[parts.scheme]}://{parts.netloc.rpartition('@')[2]}/v1/alarms/stream"
    except (KeyError, ValueError):
        raise InputError(
            "That is no server's address. Give one like http://127.0.0.1:8000"
        ) from None

"""The two WebSockets. Clients only listen; docs/api.md describes the messages."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from typing import Annotated

from fastapi import APIRouter, Query, WebSocket, WebSocketDisconnect

from server.beds.feed import watch_bed
from server.metrics import CLIENTS
from server.schemas import MontageName
from server.service import TheService

router = APIRouter(prefix="/v1")

_BED_REMOVED = 4404


@router.websocket("/alarms/stream")
async def stream_alarms(
    socket: WebSocket, service: TheService, after: Annotated[int | None, Query(ge=0)] = None
) -> None:
    await _relay(socket, service.hub.stream(after), "alarms")


@router.websocket("/beds/{bed:path}/signal")
async def stream_signal(
    socket: WebSocket,
    service: TheService,
    bed: str,
    traces: bool = True,
    montage: MontageName = "longitudinal",
    ecg: bool = False,
) -> None:
    await _relay(socket, watch_bed(service.ward.get(bed), traces, montage, ecg), "signal")


async def _relay(socket: WebSocket, messages: AsyncGenerator[str], stream: str) -> None:
    """Send until either side ends. A send waits while the client is not reading."""

    async def speak() -> None:
        with suppress(WebSocketDisconnect, RuntimeError):
            async with aclosing(messages):
                async for text in messages:
                    await socket.send_text(text)
            await socket.close(_BED_REMOVED, "The bed was removed.")

    await socket.accept()
    speaker = asyncio.create_task(speak())
    listener = asyncio.create_task(_until_hang_up(socket))
    try:
        with CLIENTS.labels(stream).track_inprogress():
            done, _ = await asyncio.wait([speaker, listener], return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        speaker.cancel()
        listener.cancel()


async def _until_hang_up(socket: WebSocket) -> None:
    while (await socket.receive())["type"] != "websocket.disconnect":
        pass

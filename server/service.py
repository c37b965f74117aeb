"""The server's parts, put together, started and stopped."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from typing import Annotated, cast

from fastapi import Depends
from starlette.requests import HTTPConnection

from detector.model.file import load_model
from server.alarms import webhook
from server.alarms.clips import ClipStore
from server.alarms.hub import Hub
from server.alarms.ledger import Ledger
from server.alarms.records import ending, instant
from server.beds.record import BedRecord
from server.beds.ward import Ward
from server.catalog import ModelCatalog
from server.metrics import ALARMS
from server.schemas import AlarmMessage
from server.settings import Settings
from server.storage.database import Store
from server.storage.folder import DataFolder
from server.studies.uploads import UploadStore

_log = logging.getLogger(__name__)


class Service:
    def __init__(self, settings: Settings, cleanup: ExitStack) -> None:
        self.settings = settings
        default = load_model(settings.model)
        self.folder = folder = DataFolder(settings.data_dir)
        cleanup.callback(folder.close)
        self.models = ModelCatalog(folder.models, default)
        self.store = Store(folder.database)
        cleanup.callback(self.store.close)
        self.ledger = Ledger(self.store, folder.unsaved_seq)
        self.clips = ClipStore(folder.clips, round(settings.clips_mb * 1e6), self.ledger)
        self.ward = Ward(
            folder, self.store, self.ledger, self.clips, self.models, settings.sensitivity
        )
        self.hub = Hub(self.ledger, self.ward.statuses)
        self.uploads = UploadStore(
            folder.uploads, round(settings.upload_mb * 1e6), settings.uploads
        )

        loop = asyncio.get_running_loop()
        self.ledger.start(lambda messages: loop.call_soon_threadsafe(self._publish, messages))
        cleanup.callback(self.ledger.stop)
        cleanup.callback(self.clips.close)
        cleanup.callback(self.ward.stop)

    def _publish(self, messages: list[AlarmMessage]) -> None:
        self.hub.publish(messages)
        for message in messages:
            if message.type == "alarm.raised":
                alarm = message.alarm
                ALARMS.labels(alarm.kind).inc()
                _log.info("%s: %s: %s", alarm.bed or "server", alarm.kind, alarm.detail)


@asynccontextmanager
async def running(settings: Settings, beds: list[BedRecord]) -> AsyncIterator[Service]:
    with ExitStack() as cleanup:
        service = Service(settings, cleanup)
        hub, ledger = service.hub, service.ledger
        chores = [hub.beat, service.uploads.expire]
        if settings.webhook:
            delivered = service.store.mark(webhook.MARK)
            chores.append(webhook.Webhook(str(settings.webhook), hub, ledger, delivered).run)
        else:
            ledger.set_mark(webhook.MARK, webhook.NO_WEBHOOK)
            for alarm in ledger.inherited:
                if alarm.kind == "webhook_failed":
                    ledger.end(alarm.id, **ending(alarm, instant()))
        service.ward.start(beds)
        tasks = [asyncio.create_task(chore()) for chore in chores]
        try:
            yield service
        finally:
            for task in tasks:
                task.cancel()
            await service.uploads.close()


async def _service(connection: HTTPConnection) -> Service:
    return cast(Service, connection.app.state.service)


TheService = Annotated[Service, Depends(_service)]

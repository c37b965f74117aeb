"""The server's parts, put together, started and stopped."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import ExitStack, asynccontextmanager
from typing import Annotated, cast

from fastapi import Depends
from starlette.requests import HTTPConnection

from detector.model.file import load_model
from server.adaptations.learner import Learner
from server.adaptations.runner import AdaptationRunner
from server.adaptations.store import AdaptationStore
from server.alarms import webhook
from server.alarms.clips import ClipStore
from server.alarms.hub import Hub
from server.alarms.ledger import Ledger
from server.alarms.records import ending, instant
from server.alarms.supervisor import Supervisor
from server.beds.record import BedRecord
from server.beds.ward import Ward
from server.catalog import ModelCatalog
from server.metrics import ALARMS
from server.schemas import MAX_SEQ, AlarmMessage
from server.settings import Settings
from server.storage.database import Store
from server.storage.folder import DataFolder
from server.storage.numbering import Numbering
from server.storage.upkeep import Upkeep
from server.studies.files import FileStudies
from server.studies.old_clips import OldClips
from server.studies.store import Studies
from server.studies.uploads import UploadStore

_log = logging.getLogger(__name__)
_UPKEEP_S = 0.25


class Service:
    def __init__(
        self, settings: Settings, cleanup: ExitStack, learner: Learner | None = None
    ) -> None:
        self.settings = settings
        default = load_model(settings.model)
        self.folder = folder = DataFolder(settings.data_dir)
        cleanup.callback(folder.close)
        self.models = ModelCatalog(folder.models, default)
        self.store = store = Store(folder.database, folder.was_used)
        cleanup.callback(store.close)
        # A webhook's receiver may remember the numbers of a folder that has been deleted whole.
        from_one = store.file.is_new and not settings.webhook
        numbering = Numbering(folder.unsaved_seq, store.file.identity, store.last_seq(), from_one)
        self.ledger = ledger = Ledger(store, numbering)
        self.supervisor = supervisor = Supervisor(ledger)
        self.clips = ClipStore(folder.clips, round(settings.clips_mb * 1e6), ledger, supervisor)
        self.studies = Studies(folder.studies, settings, store, ledger, self.clips)
        self.ward = Ward(
            folder,
            store,
            ledger,
            self.clips,
            self.studies,
            self.models,
            settings.sensitivity,
            supervisor,
        )
        self.hub = Hub(self.ledger, self.ward)
        self.uploads = UploadStore(
            folder.uploads, round(settings.upload_mb * 1e6), settings.uploads
        )
        self.files = FileStudies(self.studies, self.uploads, self.models, store)
        self.adaptations = AdaptationStore(self.studies, self.ward, self.models)
        self.learning = AdaptationRunner(
            self.adaptations, self.uploads.workers, folder.uploads, learner
        )

        loop = asyncio.get_running_loop()
        self.ledger.start(lambda messages: loop.call_soon_threadsafe(self._publish, messages))
        cleanup.callback(self.ledger.stop)
        cleanup.callback(self.clips.close)
        cleanup.callback(self.studies.recorder.close)
        cleanup.callback(self.ward.stop)
        cleanup.callback(supervisor.stop)

    def _publish(self, messages: list[AlarmMessage]) -> None:
        self.hub.publish(messages)
        for message in messages:
            if message.type == "alarm.raised":
                alarm = message.alarm
                ALARMS.labels(alarm.kind).inc()
                _log.info("%s: %s: %s", alarm.bed or "server", alarm.kind, alarm.detail)


@asynccontextmanager
async def running(
    settings: Settings, beds: list[BedRecord], learner: Learner | None = None
) -> AsyncIterator[Service]:
    with ExitStack() as cleanup:
        service = Service(settings, cleanup, learner)
        supervisor = service.supervisor
        chores: dict[str, Callable[[], Awaitable[None]]] = {
            "heartbeats": service.hub.beat,
            "upload expiry": service.uploads.expire,
            "supervisor": supervisor.watch,
        }
        if hook := _webhook(service):
            chores["webhook"] = hook.run
        service.ward.start(beds)
        service.studies.start(supervisor)
        service.files.resume()
        old_clips = OldClips(service.studies.records, service.store, service.ledger, service.clips)
        if not old_clips.done:
            supervisor.repeat("old clips", old_clips.run, _UPKEEP_S)
        upkeep = Upkeep(
            service.folder,
            service.store,
            settings.history_days,
            lambda: hook.delivered_seq if hook else MAX_SEQ,
        )
        supervisor.repeat("storage upkeep", upkeep.run, _UPKEEP_S)
        # A kill just after the start must not lose the record of the outage before it.
        await asyncio.wait([asyncio.wrap_future(service.studies.records.saved())], timeout=2)
        tasks = [asyncio.create_task(supervisor.keep(*chore)) for chore in chores.items()]
        try:
            yield service
        finally:
            for task in tasks:
                task.cancel()
            await service.learning.close()
            await service.files.close()
            await service.uploads.close()


def _webhook(service: Service) -> webhook.Webhook | None:
    ledger = service.ledger
    if url := service.settings.webhook:
        return webhook.Webhook(str(url), service.hub, ledger, service.store.mark(webhook.MARK))
    ledger.set_mark(webhook.MARK, webhook.NO_WEBHOOK)
    for alarm in ledger.inherited:
        if alarm.kind == "webhook_failed":
            ledger.end(alarm.id, **ending(alarm, instant()))
    return None


async def _service(connection: HTTPConnection) -> Service:
    return cast(Service, connection.app.state.service)


TheService = Annotated[Service, Depends(_service)]

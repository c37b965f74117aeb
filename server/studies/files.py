"""Studies of uploaded files, from their last byte to their scores. It lives on the event loop."""

import asyncio
import shutil
import sqlite3
from contextlib import suppress

from starlette.requests import Request

from detector.errors import DetectorError
from detector.events import Sensitivity
from detector.sources.options import InputOptions
from server.catalog import ModelCatalog, patient_warnings
from server.errors import Refused, for_requests
from server.storage import disk
from server.storage.database import Store
from server.studies.ingest import UPLOAD_FILE, Ingested, StudyJob
from server.studies.job import Received
from server.studies.receive import safe_name
from server.studies.record import StudyRecord, WaitingFile
from server.studies.store import Studies
from server.studies.uploads import UploadStore


class FileStudies:
    def __init__(
        self, studies: Studies, uploads: UploadStore, models: ModelCatalog, store: Store
    ) -> None:
        self._studies, self._uploads, self._models, self._store = studies, uploads, models, store
        self._records = studies.records
        self._tasks = uploads.study_tasks

    def resume(self) -> None:
        """Score again the files whose scoring a stop or a kill cut short."""
        for record in self._records.all():
            if record.state == "scoring":
                self._start(record)

    async def take(
        self,
        request: Request,
        name: str | None,
        label: str,
        model: str | None,
        sensitivity: Sensitivity,
        options: InputOptions,
    ) -> str:
        """Receive a recording, keep it, start scoring it, and give its study's id."""
        warnings = patient_warnings(await asyncio.to_thread(self._models.get, model))
        _, path, received = await self._uploads.receive(request)
        waiting = WaitingFile(
            model=model,
            sensitivity=sensitivity,
            options=options,
            ending=received.ending,
            key_hex=received.key.hex() if received.key else None,
        )
        name = safe_name(name or received.name)
        record = StudyRecord(
            state="scoring",
            source="upload",
            source_name=name,
            label=label,
            waiting=waiting,
            warnings=warnings,
        )
        folder = self._records.folder(record.id)

        def keep() -> None:
            try:
                folder.mkdir(parents=True)
                shutil.move(path, folder / UPLOAD_FILE)
                with (folder / UPLOAD_FILE).open("r+b") as file:
                    disk.sync(file)
            except OSError as error:
                shutil.rmtree(folder, ignore_errors=True)
                path.unlink(missing_ok=True)
                raise Refused(413, f"The upload cannot be kept: {error.strerror}.") from None

        await asyncio.to_thread(keep)
        self._start(self._records.add(record))
        await asyncio.wrap_future(self._records.saved())
        return record.id

    async def cancel(self, study_id: str) -> None:
        if task := self._tasks.get(study_id):
            task.cancel()
            await asyncio.wait([task])

    async def close(self) -> None:
        await asyncio.gather(*map(self.cancel, list(self._tasks)))

    def _start(self, record: StudyRecord) -> None:
        self._tasks[record.id] = task = asyncio.create_task(self._score(record))
        task.add_done_callback(lambda _: self._tasks.pop(record.id))

    async def _score(self, record: StudyRecord) -> None:
        assert record.waiting
        waiting, folder, progress = (
            record.waiting,
            self._records.folder(record.id),
            self._studies.progress,
        )
        key = bytes.fromhex(waiting.key_hex) if waiting.key_hex else None
        try:
            job = StudyJob(
                folder / UPLOAD_FILE,
                record.source_name,
                await asyncio.to_thread(self._models.get, waiting.model),
                waiting.sensitivity,
                waiting.options,
                Received(None, waiting.ending, key, self._uploads.limit_bytes),
                self._studies.budget.limit_bytes,
            )
            found = await self._uploads.workers.run(
                job, lambda done: progress.update({record.id: round(done, 3)})
            )
            await asyncio.to_thread(self._finish, record.id, found)
        except (DetectorError, OSError, sqlite3.Error) as error:
            await asyncio.to_thread(shutil.rmtree, folder, ignore_errors=True)
            detail = for_requests(str(error))
            self._records.update(record.id, state="failed", detail=detail, waiting=None)
        finally:
            progress.pop(record.id, None)

    def _finish(self, study_id: str, found: Ingested) -> None:
        with self._studies.review.lock:
            if self._records.find(study_id):
                stale = dict.fromkeys(self._store.events(study_id))
                self._store.save_events(study_id, stale | {e.id: e for e in found.events})
                self._records.update(study_id, state="done", waiting=None, **found.fields)
                self._records.saved().result()
        with suppress(OSError):
            (self._records.folder(study_id) / UPLOAD_FILE).unlink()
        self._studies.budget.recount_soon()

"""Every upload from its first byte to its removal."""

import asyncio
import secrets
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from starlette.requests import Request

from detector.errors import DetectorError
from server.catalog import patient_warnings
from server.errors import Refused, for_requests
from server.metrics import UPLOADS
from server.schemas import Upload
from server.studies.job import Received, Scored, ScoreJob, unpacked_folder
from server.studies.receive import receive
from server.studies.workers import Workers
from server.wording import for_staff, has_limited_coverage

KEPT_FOR_S = 10 * 60
MOST_KEPT = 16


class HeldUpload:
    def __init__(self, upload_id: str, job: ScoreJob, workers: Workers) -> None:
        self.id, self.job = upload_id, job
        self.used_at = time.monotonic()
        self.scored: Scored | None = None
        self.failure: str | None = None
        self._progress = 0.0
        self.task = asyncio.create_task(self._score(workers))

    def describe(self) -> Upload:
        return Upload(
            id=self.id,
            file=self.job.name,
            state="done" if self.scored else "failed" if self.failure else "scoring",
            progress=1.0 if self.scored else round(self._progress, 3),
            detail=self.failure,
            result=self.scored.result if self.scored else None,
            warnings=patient_warnings(self.job.model),
            message=self.failure and for_staff(self.failure),
            limited_coverage=has_limited_coverage(
                self.scored.result.warnings if self.scored else ()
            ),
        )

    def require_scored(self) -> Scored:
        if self.scored is None:
            raise Refused(409, self.failure or "The upload is still being scored. Ask again soon.")
        return self.scored

    async def _score(self, workers: Workers) -> None:
        try:
            self.scored = await workers.run(self.job, self._note_progress)
            self.job = replace(self.job, options=self.scored.options)
        except (DetectorError, OSError) as error:
            self.failure = for_requests(str(error))
            await _remove(self.job.path)

    def _note_progress(self, fraction: float) -> None:
        self._progress = fraction


class UploadStore:
    """Lives on the event loop."""

    def __init__(self, folder: Path, limit_bytes: int, most_at_once: int) -> None:
        self._folder, self.limit_bytes, self._most_at_once = folder, limit_bytes, most_at_once
        self.workers = Workers()
        # The files that are being scored as studies count against the same limit.
        self.study_tasks: dict[str, asyncio.Task[None]] = {}
        self._held: dict[str, HeldUpload] = {}
        self._receiving = 0
        UPLOADS.set_function(self._busy)

    async def take(
        self, request: Request, make_job: Callable[[Path, Received], ScoreJob]
    ) -> HeldUpload:
        """Receive a recording and start scoring it."""
        upload_id, path, received = await self.receive(request)
        upload = HeldUpload(upload_id, make_job(path, received), self.workers)
        self._held[upload_id] = upload
        return upload

    async def receive(self, request: Request) -> tuple[str, Path, Received]:
        """Give a new id, the file that has arrived, and what it is."""
        if self._busy() >= self._most_at_once:
            detail = f"{self._most_at_once} uploads are under way, which is the limit. Try again."
            raise Refused(429, detail)
        upload_id = secrets.token_hex(16)
        path = self._folder / f"upload-{upload_id}.edf"
        self._receiving += 1
        try:
            return upload_id, path, await receive(request, path, self.limit_bytes)
        except BaseException:
            await _remove(path)
            raise
        finally:
            self._receiving -= 1

    def get(self, upload_id: str) -> HeldUpload:
        if upload_id not in self._held:
            raise Refused(404, "There is no such upload, or it has expired. Send the file again.")
        upload = self._held[upload_id]
        upload.used_at = time.monotonic()
        return upload

    async def discard(self, upload: HeldUpload) -> None:
        self._held.pop(upload.id, None)
        upload.task.cancel()
        await asyncio.wait([upload.task])
        await _remove(upload.job.path)

    async def expire(self) -> None:
        while True:
            await asyncio.sleep(1)
            finished = (upload for upload in self._held.values() if upload.task.done())
            for place, upload in enumerate(sorted(finished, key=lambda held: -held.used_at)):
                if place >= MOST_KEPT or time.monotonic() - upload.used_at > KEPT_FOR_S:
                    await self.discard(upload)

    async def close(self) -> None:
        await asyncio.gather(*map(self.discard, list(self._held.values())))
        self.workers.close()

    def _busy(self) -> int:
        scoring = sum(not held.task.done() for held in list(self._held.values()))
        return self._receiving + scoring + len(self.study_tasks)


async def _remove(path: Path) -> None:
    # Freeing gigabytes takes a while. On Windows it fails while the file is open; the next
    # start then clears the folder.
    def remove() -> None:
        shutil.rmtree(unpacked_folder(path), ignore_errors=True)
        with suppress(OSError):
            path.unlink()

    await asyncio.shield(asyncio.to_thread(remove))

"""Starts, follows and stops the jobs that learn. It lives on the event loop."""

import asyncio
import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from detector.errors import DetectorError
from server.adaptations.files import AdaptationRecord
from server.adaptations.job import AdaptJob
from server.adaptations.learner import Learner
from server.adaptations.store import AdaptationStore
from server.errors import Refused
from server.studies.workers import Workers


class _Running(NamedTuple):
    adaptation_id: str
    task: asyncio.Task[None]


class AdaptationRunner:
    """``scratch`` is a folder that each start of the server empties."""

    def __init__(
        self, store: AdaptationStore, workers: Workers, scratch: Path, learner: Learner | None
    ) -> None:
        self._store, self._workers, self._scratch, self._learner = store, workers, scratch, learner
        self._running: dict[str, _Running] = {}
        self._starting = asyncio.Lock()
        # One job at a time leaves a worker for uploads, and one export on the disk.
        self._turn = asyncio.Lock()

    async def start(self, study_id: str) -> str:
        """Give the new adaptation's id."""
        if self._learner is None:
            raise Refused(409, "This server cannot learn. Start it with `seizure-detector serve`.")
        async with self._starting:
            if (last := self._running.get(study_id)) and not last.task.done():
                found = await asyncio.to_thread(self._store.get, study_id, last.adaptation_id)
                if found.state == "learning":
                    raise Refused(409, "It is learning from this study already. Wait for that.")
                await asyncio.wait([last.task])
            record, contents, scoring = await asyncio.to_thread(self._store.begin, study_id)
            name, scratch = f"own-{record.id[:8]}", self._scratch / f"learning-{record.id}"
            job = AdaptJob(
                self._learner, contents, scoring.model, scoring.sensitivity, name, scratch
            )
            task = asyncio.create_task(self._learn(study_id, record, job))
            self._running[study_id] = _Running(record.id, task)
            task.add_done_callback(lambda _: self._forget(study_id))
        return record.id

    async def stop(self, study_id: str, adaptation_id: str | None = None) -> None:
        """Stop the study's job, or only that one, and return once its export has gone."""
        running = self._running.get(study_id)
        if running and adaptation_id in (None, running.adaptation_id):
            running.task.cancel()
            await asyncio.wait([running.task])

    async def close(self) -> None:
        await asyncio.gather(*map(self.stop, list(self._running)))

    def _forget(self, study_id: str) -> None:
        self._store.progress.pop(self._running.pop(study_id).adaptation_id)

    async def _learn(self, study_id: str, record: AdaptationRecord, job: AdaptJob) -> None:
        def note(done: float) -> None:
            if record.id in self._store.progress:
                self._store.progress[record.id] = round(done, 3)

        try:
            async with self._turn:
                try:
                    found = await self._workers.run(job, note, "Learning")
                finally:
                    # A worker that was killed could not do it.
                    await asyncio.shield(asyncio.to_thread(shutil.rmtree, job.scratch, True))
            await asyncio.to_thread(self._store.finish, study_id, record, job.name, found)
        except (DetectorError, OSError) as error:
            # The study may have been deleted, or the disk be full.
            with suppress(Refused):
                await asyncio.to_thread(self._store.fail, study_id, record, str(error))

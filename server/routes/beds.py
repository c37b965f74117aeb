"""The beds, and the streams and models that one can be given."""

import asyncio
import secrets
import shutil
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Query

from detector.sources.lsl.discovery import discover_streams
from server.beds.record import BedRecord, reading
from server.beds.trend import HOUR_S
from server.catalog import patient_warnings
from server.errors import Refused
from server.schemas import Bed, BedChange, BedList, ModelList, NewBed, Stream, StreamList, Trend
from server.service import Service, TheService
from server.studies.job import ScoreJob

router = APIRouter(prefix="/v1", tags=["beds"])


@router.get("/beds")
def list_beds(service: TheService) -> BedList:
    return BedList(beds=service.ward.statuses())


@router.post("/beds", status_code=201)
async def add_bed(service: TheService, bed: NewBed) -> Bed:
    if bed.upload is None:
        return (await asyncio.to_thread(service.ward.add, BedRecord(request=bed))).status()
    upload = service.uploads.get(bed.upload)
    await asyncio.wait([upload.task])
    upload.require_scored()
    return await asyncio.to_thread(_add_replay, service, bed, upload.job)


@router.patch("/beds/{bed:path}")
def change_bed(service: TheService, bed: str, change: BedChange) -> Bed:
    """The bed warms up again. A seizure alarm in progress stays on."""
    return service.ward.change(bed, change).status()


@router.delete("/beds/{bed:path}", status_code=204)
def remove_bed(service: TheService, bed: str) -> None:
    """Its alarms end, and stay in the history with their clips."""
    service.ward.remove(bed)


@router.get("/trends/{bed:path}")
def read_trend(
    service: TheService,
    bed: str,
    duration_s: Annotated[float, Query(gt=0, le=HOUR_S)] = HOUR_S,
    spectra: bool = False,
) -> Trend:
    return service.ward.get(bed).read_trend(0, duration_s, spectra)[0]


@router.get("/streams")
def list_streams() -> StreamList:
    """Listens for about a second, within the server's LSL scope."""
    return StreamList(streams=[Stream(**asdict(found)) for found in discover_streams()])


@router.get("/models")
def list_models(service: TheService) -> ModelList:
    catalog = service.models
    warnings = {name: patient_warnings(model) for name, model in catalog.loadable()}
    return ModelList(
        default=catalog.default.name,
        models=catalog.names(),
        default_warnings=patient_warnings(catalog.default),
        warnings={name: found for name, found in warnings.items() if found},
    )


def _add_replay(service: Service, bed: NewBed, job: ScoreJob) -> Bed:
    """The bed gets a file of its own, since the upload will expire."""
    kept = service.folder.recordings / f"upload-{secrets.token_hex(16)}.edf"
    # It is read as the upload was, unless the request says otherwise.
    bed = bed.model_copy(update=reading(job.options) | bed.model_dump(exclude_unset=True))
    try:
        _link_or_copy(job.path, kept)
        record = BedRecord(request=bed, path=Path(kept.name), file=job.name)
        return service.ward.add(record).status()
    except BaseException:
        with suppress(OSError):
            kept.unlink()
        raise


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except OSError:
        try:
            shutil.copyfile(source, target)
        except OSError as error:
            detail = f"The recording cannot be kept: {error.strerror}. Send it again."
            raise Refused(409, detail) from error

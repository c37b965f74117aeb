"""The alarm history: listing, acknowledging, reviewing, exporting, and each alarm's clip."""

import asyncio
from pathlib import Path
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from server.alarms.export import export
from server.alarms.ledger import Pending
from server.errors import Refused
from server.routes.shared import CSV, EDF, TSV, By, DurationS, StartS, download, gives
from server.schemas import MAX_SEQ, Alarm, AlarmKind, AlarmPage, Clip, Review, Traces
from server.service import Service, TheService
from server.storage import clip_files, disk
from server.storage.database import AlarmFilter

router = APIRouter(prefix="/v1/alarms", tags=["alarms"])

_NO_CLIP = {
    None: "Only seizure alarms keep their EEG.",
    "recording": "The clip is being written. Ask again in a moment.",
    "ready": "The clip's file has been removed from the data folder, or emptied.",
    "deleted": "The clip was deleted to stay under the disk limit. Raise --clips-mb to keep more.",
    "failed": "The clip could not be written. The server's log says why.",
}


@router.get("")
def list_alarms(
    service: TheService,
    bed: str | None = None,
    kind: AlarmKind | None = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    before: Annotated[int, Query(ge=0, le=MAX_SEQ)] = MAX_SEQ,
    study: str | None = None,
) -> AlarmPage:
    found = service.ledger.history(AlarmFilter(bed, kind, before, study), limit + 1)
    return AlarmPage(
        alarms=[alarm for _, alarm in found[:limit]],
        next=found[limit - 1][0] if len(found) > limit else None,
    )


@router.get("/export", **gives(CSV, TSV))
async def export_alarms(
    service: TheService,
    format: Literal["csv", "tsv"] = "csv",
    bed: str | None = None,
    kind: AlarmKind | None = None,
) -> Response:
    delimiter, media_type = (",", CSV) if format == "csv" else ("\t", TSV)
    table = export(service.ledger, AlarmFilter(bed, kind), delimiter)
    return download(table, media_type, f"alarms.{format}")


@router.get("/{id}")
async def read_alarm(service: TheService, id: str) -> Alarm:
    return await _found(service.ledger.alarm(id))


@router.post("/{id}/ack")
async def acknowledge_alarm(service: TheService, id: str, by: By = None) -> Alarm:
    """Acknowledging twice changes nothing, and sends no second message."""
    return await _found(service.ledger.acknowledge(id, by or None))


@router.put("/{id}/review")
async def review_alarm(service: TheService, id: str, review: Review, by: By = None) -> Alarm:
    """The verdict is its study's event's, and its clip's label. Reviewing does not acknowledge."""
    alarm = await _found(service.ledger.alarm(id))
    if alarm.kind == "seizure" and (study := service.studies.records.find(alarm.study)):
        change = service.studies.review.change
        await asyncio.to_thread(change, study.id, id, review.model_dump(), 0, by or None)
        return await _found(service.ledger.alarm(id))
    alarm = await _found(service.ledger.update(id, verdict=review.verdict, note=review.note))
    await asyncio.shield(asyncio.wrap_future(service.clips.relabel(id)))
    return alarm


@router.get("/{id}/clip")
async def read_clip(service: TheService, id: str) -> Clip:
    return await asyncio.to_thread(clip_files.read_span, *await _clip(service, id))


@router.get("/{id}/traces")
async def read_clip_traces(
    service: TheService, id: str, start_s: StartS, duration_s: DurationS = 10
) -> Traces:
    path, alarm = await _clip(service, id)
    return await asyncio.to_thread(clip_files.read_traces, path, alarm, start_s, duration_s)


@router.get("/{id}/clip.edf", **gives(EDF))
async def download_clip(service: TheService, id: str) -> Response:
    path, alarm = await _clip(service, id)
    return download(await asyncio.to_thread(clip_files.labelled_copy, path, alarm), EDF, path.name)


async def _found(pending: Pending) -> Alarm:
    alarm = await asyncio.wrap_future(pending)
    if alarm is None:
        raise Refused(404, "There is no such alarm. GET /v1/alarms lists them.")
    return alarm


async def _clip(service: Service, alarm_id: str) -> tuple[Path, Alarm]:
    alarm = await _found(service.ledger.alarm(alarm_id))
    path = service.clips.path(alarm)
    if not disk.has_content(path):
        raise Refused(404, _NO_CLIP[alarm.clip])
    return path, alarm

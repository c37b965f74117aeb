"""Scoring a file: in one request, or as an upload that is kept a while to be looked at."""

import asyncio
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from detector.events import Event, Sensitivity
from detector.labels.szcore import events_name, format_alarms
from detector.labels.wording import DETECTOR_NOTE
from detector.sources.channel_map import parse_channel_map, parse_channels
from detector.sources.edf.header import read_header
from detector.sources.names import recording_stem
from detector.sources.opening import named_errors, open_binary
from detector.sources.options import InputOptions
from detector.sources.recording import open_recording
from server.errors import Refused
from server.routes.shared import EDF, TSV, DurationS, StartS, download, gives
from server.schemas import Input, Line, ScoreResult, Timeline, Traces, Upload
from server.service import Service, TheService
from server.storage.annotate import annotated
from server.studies.job import Received, ScoreJob
from server.studies.receive import safe_name
from server.studies.uploads import HeldUpload
from server.traces import encode, read_excerpt

router = APIRouter(prefix="/v1", tags=["uploads"])

_FILE = {"type": "string", "format": "binary"}
_FORM = {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
FILE_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "content": {EDF: {"schema": _FILE}, "multipart/form-data": {"schema": _FORM}},
    }
}


class ScoreQuery(Input):
    name: str | None = Field(None, max_length=1000, description="What to call the file.")
    model: Line | None = Field(None, description="From /v1/models.")
    sensitivity: Sensitivity | None = None
    unit: Line | None = Field(None, description="uV, mV or V, whatever the file says.")
    channel_map: str | None = Field(None, description="As 'label=name,label=name'.")
    channels: str | None = Field(None, description="All labels in order, with commas between.")

    def options(self) -> InputOptions:
        """Read the text itself: unlike the flags', it never names a file."""
        channel_map = parse_channel_map(self.channel_map) if self.channel_map else {}
        channels = parse_channels(self.channels) if self.channels else None
        return InputOptions(self.unit, channel_map, channels)


_Query = Annotated[ScoreQuery, Query()]


@router.post("/score", openapi_extra=FILE_BODY)
async def score(service: TheService, request: Request, query: _Query) -> ScoreResult:
    """Answers once the file is scored, and keeps nothing."""
    upload = await _take(service, request, query, with_timeline=False)
    # With the body read, all that is left to receive is the client's hanging up.
    hang_up = asyncio.ensure_future(request.receive())
    try:
        await asyncio.wait([upload.task, hang_up], return_when=asyncio.FIRST_COMPLETED)
    finally:
        hang_up.cancel()
        await service.uploads.discard(upload)
    if upload.scored is None:
        raise Refused(422, upload.failure or "Scoring was cut short. Send the file again.")
    return upload.scored.result


@router.post("/uploads", status_code=202, openapi_extra=FILE_BODY)
async def add_upload(service: TheService, request: Request, query: _Query) -> Upload:
    """Answers once the file is received. It is kept until 10 minutes after its last use."""
    return (await _take(service, request, query, with_timeline=True)).describe()


@router.get("/uploads/{id}")
async def read_upload(service: TheService, id: str) -> Upload:
    return service.uploads.get(id).describe()


@router.delete("/uploads/{id}", status_code=204)
async def remove_upload(service: TheService, id: str) -> None:
    await service.uploads.discard(service.uploads.get(id))


@router.get("/uploads/{id}/timeline", response_model=Timeline)
async def read_timeline(service: TheService, id: str) -> Response:
    scored = service.uploads.get(id).require_scored()
    return Response(scored.timeline_json, media_type="application/json")


@router.get("/uploads/{id}/traces")
async def read_upload_traces(
    service: TheService, id: str, start_s: StartS, duration_s: DurationS = 10
) -> Traces:
    job, _ = _scored(service, id)

    def read() -> Traces:
        with open_recording(job.path, job.model.channels, job.options, job.name) as recording:
            excerpt = read_excerpt(recording, start_s, duration_s)
        return encode(excerpt, model_channels=job.model.channels)

    return await asyncio.to_thread(read)


@router.get("/uploads/{id}/events.tsv", **gives(TSV))
async def download_events(service: TheService, id: str) -> Response:
    job, result = _scored(service, id)
    events = [Event(**event.model_dump()) for event in result.events]
    return download([format_alarms(events, result.duration_s)], TSV, events_name(job.name))


@router.get("/uploads/{id}/annotated.edf", **gives(EDF))
async def download_annotated(service: TheService, id: str) -> Response:
    """All the file's signals, unchanged, with a note for each event. All but EDF come as BDF+."""
    job, result = _scored(service, id)
    notes = [(event.onset_s, event.end_s - event.onset_s, DETECTOR_NOTE) for event in result.events]

    def read_format() -> str:
        # Once the download has begun, it is too late to say that the file is gone.
        with named_errors(job.name), open_binary(job.path) as file:
            return read_header(file).format[:3].lower()

    name = f"{recording_stem(job.name)}_annotated.{await asyncio.to_thread(read_format)}"
    return download(annotated(job.path, notes), EDF, name)


def _scored(service: Service, upload_id: str) -> tuple[ScoreJob, ScoreResult]:
    upload = service.uploads.get(upload_id)
    return upload.job, upload.require_scored().result


async def _take(
    service: Service, request: Request, query: ScoreQuery, with_timeline: bool
) -> HeldUpload:
    options = query.options()
    model = await asyncio.to_thread(service.models.get, query.model)
    sensitivity = query.sensitivity or service.settings.sensitivity

    def make_job(path: Path, received: Received) -> ScoreJob:
        name = safe_name(query.name or received.name)
        return ScoreJob(path, name, model, sensitivity, options, received, with_timeline)

    return await service.uploads.take(request, make_job)

"""Studies: their EEG and trends, their review, and what is handed over."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from detector.labels.szcore import events_name, format_labels
from detector.sources.names import recording_stem
from server.alarms.records import instant
from server.errors import Refused
from server.priority import giving_way
from server.routes.shared import EDF, TSV, By, DurationS, StartS, download, gives
from server.routes.uploads import FILE_BODY, ScoreQuery
from server.schemas import (
    MAX_SEQ,
    Coverage,
    EventChange,
    EventList,
    Label,
    MontageName,
    NewEvent,
    NewPatient,
    NewSpan,
    ReviewedList,
    ReviewedSpan,
    Span,
    Study,
    StudyChange,
    StudyEvent,
    StudyPage,
    StudyTrend,
    Traces,
)
from server.service import Service, TheService
from server.studies.annotated import annotated_study
from server.studies.export import bids_zip
from server.studies.record import StudyRecord
from server.studies.report.page import report
from server.studies.segments import recorded_spans
from server.studies.trend_file import read_rows, summarise, unscored_spans
from server.traces import encode

router = APIRouter(prefix="/v1", tags=["studies"])

_ZIP, _HTML = "application/zip", "text/html"


class StudyQuery(ScoreQuery):
    label: Label = ""


@router.get("/studies")
def list_studies(
    service: TheService,
    bed: str | None = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    before: Annotated[int, Query(ge=0, le=MAX_SEQ)] = MAX_SEQ,
) -> StudyPage:
    studies = service.studies
    found = [r for r in studies.records.all()[::-1] if bed in (None, r.bed) and r.number < before]
    return StudyPage(
        studies=[studies.describe(record) for record in found[:limit]],
        next=found[limit - 1].number if len(found) > limit else None,
    )


@router.post("/studies", status_code=202, openapi_extra=FILE_BODY)
async def add_study(
    service: TheService, request: Request, query: Annotated[StudyQuery, Query()]
) -> Study:
    """Answers once the file is received and safe on the disk. It is scored after that."""
    sensitivity = query.sensitivity or service.settings.sensitivity
    study_id = await service.files.take(
        request, query.name, query.label, query.model, sensitivity, query.options()
    )
    return await asyncio.to_thread(read_study, service, study_id)


@router.post("/beds/{bed:path}/studies", status_code=201)
def new_patient(service: TheService, bed: str, patient: NewPatient | None = None) -> Study:
    """Ends the bed's study and its alarms, and starts the next with nothing learnt."""
    return read_study(service, service.ward.new_patient(bed, patient or NewPatient()))


@router.get("/studies/{id}")
def read_study(service: TheService, id: str) -> Study:
    return service.studies.describe(service.studies.records.get(id))


@router.patch("/studies/{id}")
def change_study(service: TheService, id: str, change: StudyChange) -> Study:
    studies = service.studies
    if change.label is not None:
        studies.records.update(id, label=change.label)
    if change.same_patient and (live := studies.recorder.live.get(id)):
        live.confirm_patient()
    studies.records.saved().result()
    return read_study(service, id)


@router.delete("/studies/{id}", status_code=204)
async def remove_study(service: TheService, id: str) -> None:
    """Its EEG, trends, events, alarms, clips and notes all go. It must not be recording."""
    await service.files.cancel(id)
    if service.studies.records.get(id).state != "recording":
        await service.learning.stop(id)
    await asyncio.to_thread(service.studies.delete, id)
    service.hub.forget_recent()


@router.get("/studies/{id}/traces")
def read_study_traces(
    service: TheService,
    id: str,
    start_s: StartS = 0,
    duration_s: DurationS = 10,
    montage: MontageName = "longitudinal",
    ecg: bool = False,
) -> Traces:
    excerpt = service.studies.excerpt(id, start_s, duration_s)
    return encode(excerpt, montage, ecg, service.studies.records.get(id).model_channels)


@router.get("/studies/{id}/trend")
def read_study_trend(
    service: TheService,
    id: str,
    start_s: StartS = 0,
    duration_s: Annotated[float | None, Query(gt=0, le=1e9)] = None,
    points: Annotated[int, Query(ge=1, le=10_000)] = 1000,
) -> StudyTrend:
    """The span is cut to the study's own."""
    end_s = service.studies.readable(id).duration_s
    stop_s = end_s if duration_s is None else start_s + duration_s
    start_s, stop_s = (min(max(at_s, 0), end_s) for at_s in (start_s, stop_s))
    rows = read_rows(service.studies.records.folder(id), start_s, stop_s)
    return summarise(rows, start_s, stop_s - start_s, points)


@router.get("/studies/{id}/coverage")
def read_coverage(service: TheService, id: str) -> Coverage:
    end_s, folder = service.studies.readable(id).duration_s, service.studies.records.folder(id)
    recorded, unscored = (
        [Span(onset_s=onset_s, end_s=min(stop_s, end_s)) for onset_s, stop_s in spans]
        for spans in (recorded_spans(folder), unscored_spans(read_rows(folder), end_s))
    )
    return Coverage(recorded=recorded, unscored=unscored)


@router.get("/studies/{id}/events")
def list_events(service: TheService, id: str) -> EventList:
    return EventList(events=service.studies.events(id))


@router.post("/studies/{id}/events", status_code=201)
def add_event(
    service: TheService, id: str, event: NewEvent | None = None, by: By = None
) -> StudyEvent:
    return service.studies.review.add(id, event or NewEvent(), _duration_s(service, id), by or None)


@router.patch("/studies/{id}/events/{event}")
def change_event(
    service: TheService, id: str, event: str, change: EventChange, by: By = None
) -> StudyEvent:
    fields = change.model_dump(exclude_unset=True)
    return service.studies.review.change(id, event, fields, _duration_s(service, id), by or None)


@router.delete("/studies/{id}/events/{event}", status_code=204)
def remove_event(service: TheService, id: str, event: str) -> None:
    """Only an event that a person added can be deleted."""
    service.studies.review.remove(id, event)


@router.get("/studies/{id}/reviewed")
def list_reviewed(service: TheService, id: str) -> ReviewedList:
    return ReviewedList(reviewed=service.studies.records.get(id).reviewed)


@router.post("/studies/{id}/reviewed")
def mark_reviewed(service: TheService, id: str, span: NewSpan, by: By = None) -> ReviewedList:
    """Says that a person has read this EEG, and that it holds no seizure but its events."""
    onset_s, end_s = _within(service, id, span)
    read = ReviewedSpan(onset_s=onset_s, end_s=end_s, by=by or None, time=instant())
    service.studies.review.mark_reviewed(id, read)
    return list_reviewed(service, id)


@router.delete("/studies/{id}/reviewed")
def unmark_reviewed(
    service: TheService, id: str, span: Annotated[NewSpan, Query()]
) -> ReviewedList:
    service.studies.review.unmark_reviewed(id, *_within(service, id, span))
    return list_reviewed(service, id)


@router.get("/studies/{id}/report", **gives(_HTML))
def read_report(service: TheService, id: str) -> Response:
    return StreamingResponse(giving_way(report(service.studies.contents(id))), media_type=_HTML)


@router.get("/studies/{id}/export", **gives(_ZIP))
def export_study(service: TheService, id: str) -> Response:
    return download(bids_zip(service.studies.contents(id)), _ZIP, f"study-{id}.zip")


@router.get("/studies/{id}/events.tsv", **gives(TSV))
def download_study_events(service: TheService, id: str) -> Response:
    """A row for every moment of the study, with whether a person has read it."""
    contents = service.studies.contents(id)
    table = format_labels(contents.labels(), contents.record.clock(0))
    return download([table], TSV, events_name(f"{_stem(contents.record)}.edf"))


@router.get("/studies/{id}/annotated.edf", **gives(EDF))
def download_annotated_study(service: TheService, id: str) -> Response:
    """All the EEG that is kept, with a note for each event that was not rejected."""
    contents = service.studies.contents(id)
    blocks, ending = annotated_study(contents)
    return download(blocks, EDF, f"{_stem(contents.record)}_annotated.{ending}")


def _stem(record: StudyRecord) -> str:
    """An upload's downloads are named to lie beside its file."""
    return recording_stem(record.source_name) if record.source == "upload" else f"study-{record.id}"


def _duration_s(service: Service, study_id: str) -> float:
    return service.studies.readable(study_id, written=False).duration_s


def _within(service: Service, study_id: str, span: NewSpan) -> tuple[float, float]:
    duration_s = _duration_s(service, study_id)
    if live := service.studies.recorder.live.get(study_id):
        # Samples that are late may yet fill the time since the last, and nobody has read those.
        duration_s = round(live.end_s, 3)
    end_s = duration_s if span.end_s is None else min(span.end_s, duration_s)
    if end_s <= span.onset_s:
        raise Refused(422, f"The span is empty, or after the study's end at {duration_s:g} s.")
    return span.onset_s, end_s

"""Parameters and responses that several routes have in common."""

from collections.abc import Iterable
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import Query
from fastapi.responses import StreamingResponse

from server.priority import giving_way
from server.schemas import Label, Problem

EDF = "application/octet-stream"
CSV = "text/csv"
TSV = "text/tab-separated-values"

StartS = Annotated[float, Query(ge=-1e9, le=1e9)]
DurationS = Annotated[float, Query(gt=0, le=60)]
By = Annotated[Label | None, Query(description="The name of the person at the screen.")]


def gives(*media_types: str) -> dict[str, Any]:
    """Describe a download in the OpenAPI document."""
    return {
        "response_class": StreamingResponse,
        "responses": {
            200: {"content": {media_type: {} for media_type in media_types}},
            "4XX": {"model": Problem, "description": "Refused"},
        },
    }


def download(parts: Iterable[bytes | str], media_type: str, name: str) -> StreamingResponse:
    escaped = quote(name, safe="")
    disposition = f"attachment; filename=\"{escaped}\"; filename*=UTF-8''{escaped}"
    return StreamingResponse(
        giving_way(parts), headers={"content-disposition": disposition}, media_type=media_type
    )

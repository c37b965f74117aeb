"""The dashboard's files."""

import mimetypes
from pathlib import Path

from fastapi import APIRouter
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

_DASHBOARD = Path(__file__).parent.parent / "dashboard"

# Windows' registry may call scripts plain text, which browsers then refuse to run.
mimetypes.add_type("text/javascript", ".js")

router = APIRouter(include_in_schema=False)
static_files = StaticFiles(directory=_DASHBOARD)


@router.api_route("/", methods=["GET", "HEAD"])
async def dashboard() -> FileResponse:
    return FileResponse(_DASHBOARD / "index.html")


def login_page(status: int) -> FileResponse:
    return FileResponse(_DASHBOARD / "login.html", status)

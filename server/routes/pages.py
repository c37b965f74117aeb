"""The dashboard's files, and the interactive page of the API."""

import mimetypes
from pathlib import Path

import fastapi_offline
from fastapi import APIRouter
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

_DASHBOARD = Path(__file__).parent.parent / "dashboard"
_SWAGGER_UI = Path(fastapi_offline.__file__).parent / "static"

# Windows' registry may call scripts plain text, which browsers then refuse to run.
mimetypes.add_type("text/javascript", ".js")

router = APIRouter(include_in_schema=False)
static_files = StaticFiles(directory=_DASHBOARD)


@router.api_route("/", methods=["GET", "HEAD"])
async def dashboard() -> FileResponse:
    return FileResponse(_DASHBOARD / "index.html")


@router.get("/docs")
async def docs() -> FileResponse:
    return FileResponse(_DASHBOARD / "docs.html")


@router.get("/docs/swagger-ui-bundle.js")
async def docs_script() -> FileResponse:
    return FileResponse(_SWAGGER_UI / "swagger-ui-bundle.js")


@router.get("/docs/swagger-ui.css")
async def docs_styles() -> FileResponse:
    return FileResponse(_SWAGGER_UI / "swagger-ui.css")


def login_page(status: int) -> FileResponse:
    return FileResponse(_DASHBOARD / "login.html", status)

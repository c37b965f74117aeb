"""The web application: routes, the guard before them, and one form for every refusal."""

from importlib.metadata import version
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic.json_schema import models_json_schema
from starlette.exceptions import HTTPException

from detector.errors import DetectorError
from server.errors import Refused, describe_invalid, for_requests, problem
from server.routes import adaptations, alarms, beds, login, pages, sockets, status, studies, uploads
from server.routes.access import Access, Guard
from server.schemas import AlarmMessage, Heartbeat, Problem, Snapshot
from server.settings import Settings


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """Add what no route declares: the WebSocket messages, and the token."""
        document = super().openapi()
        _, messages = models_json_schema(
            [(model, "serialization") for model in (AlarmMessage, Snapshot, Heartbeat)],
            ref_template="#/components/schemas/{model}",
        )
        components = document["components"]
        components["schemas"] = messages["$defs"] | components["schemas"]
        components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{}, {"token": []}]
        return document


def create_app(settings: Settings) -> FastAPI:
    """Its ``state.service`` must be set before the first request."""
    app = _App(
        title="Seizure detector",
        summary="Research software, not a medical device.",
        version=version("seizure-detector"),
        # Both pages load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        responses={"4XX": {"model": Problem, "description": "Refused"}},
    )
    token = settings.token.get_secret_value() if settings.token else None
    app.state.access = Access(token, settings.allow_host)
    app.add_middleware(Guard, access=app.state.access)
    app.add_exception_handler(DetectorError, _refuse)
    app.add_exception_handler(HTTPException, _refuse)
    app.add_exception_handler(RequestValidationError, _refuse)
    for module in (alarms, beds, studies, adaptations, uploads, sockets, status, login, pages):
        app.include_router(module.router)
    app.mount("/static", pages.static_files)
    return app


async def _refuse(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, RequestValidationError):
        detail = describe_invalid(error.errors())
        if detail.startswith("body") and "json" not in request.headers.get("content-type", ""):
            detail = "The body must be JSON. Send it with 'Content-Type: application/json'."
        return JSONResponse(problem(detail), 422)
    if isinstance(error, HTTPException):
        return JSONResponse(problem(error.detail), error.status_code, error.headers)
    if isinstance(error, Refused):
        return JSONResponse(problem(str(error)), error.status)
    return JSONResponse(problem(for_requests(str(error))), 422)

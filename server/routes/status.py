"""How the server itself is doing."""

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from server import metrics
from server.schemas import Health
from server.service import TheService

router = APIRouter(tags=["status"])


@router.get("/healthz")
async def health(service: TheService) -> Health:
    """Needs no token. A degraded server answers 200 too: a restart would lose unsaved alarms."""
    ledger = service.ledger
    return Health(status="ok" if ledger.responsive and not ledger.server_at_fault else "degraded")


@router.get("/metrics", response_class=PlainTextResponse)
def read_metrics(service: TheService) -> Response:
    text = metrics.render(service.ward.statuses(), list(service.hub.current.values()))
    return Response(text, media_type=CONTENT_TYPE_LATEST)

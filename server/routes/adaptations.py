"""Learning from a study's review, and using what was learnt."""

import asyncio

from fastapi import APIRouter, Response

from server.routes.shared import download, gives
from server.schemas import Adaptation, AdaptationChange, AdaptationList, AdaptationTrend
from server.service import TheService

router = APIRouter(prefix="/v1/studies/{id}/adaptations", tags=["adaptations"])

_ONNX = "application/octet-stream"


@router.post("", status_code=202)
async def add_adaptation(service: TheService, id: str) -> Adaptation:
    """Starts `adapt` on the study as it now stands. Nothing changes until its model is used."""
    adaptation = await service.learning.start(id)
    return await asyncio.to_thread(read_adaptation, service, id, adaptation)


@router.get("")
def list_adaptations(service: TheService, id: str) -> AdaptationList:
    """The newest is kept, with the one in use and those that Undo leads back to."""
    return AdaptationList(adaptations=service.adaptations.all(id))


@router.get("/{adaptation}")
def read_adaptation(service: TheService, id: str, adaptation: str) -> Adaptation:
    return service.adaptations.get(id, adaptation)


@router.patch("/{adaptation}")
def change_adaptation(
    service: TheService, id: str, adaptation: str, change: AdaptationChange
) -> Adaptation:
    """Use, or Undo. The study's bed follows at its next epoch. No past score or event changes."""
    service.adaptations.set_in_use(id, adaptation, change.in_use)
    return read_adaptation(service, id, adaptation)


@router.delete("/{adaptation}", status_code=204)
async def remove_adaptation(service: TheService, id: str, adaptation: str) -> None:
    """Stops its learning, or discards its result. It must not be in use."""
    await service.learning.stop(id, adaptation)
    await asyncio.to_thread(service.adaptations.discard, id, adaptation)


@router.get("/{adaptation}/trend", response_model=AdaptationTrend)
def read_adaptation_trend(service: TheService, id: str, adaptation: str) -> Response:
    """Both models over all the EEG that was kept, including what the adapted one was taught."""
    content = service.adaptations.read(id, adaptation, ".trend")
    return Response(content, media_type="application/json")


@router.get("/{adaptation}/model.onnx", **gives(_ONNX))
def download_adapted_model(service: TheService, id: str, adaptation: str) -> Response:
    content = service.adaptations.read(id, adaptation, ".onnx")
    return download([content], _ONNX, f"{read_adaptation(service, id, adaptation).model}.onnx")

"""Routes for whoever runs the service."""

from fastapi import APIRouter, Response
from sqlalchemy import select

from trackmean.api.bodies import json_response
from trackmean.api.problems import problem
from trackmean.api.service import Running
from trackmean.store.tables import scenes

router = APIRouter(tags=["operation"])


@router.get("/healthz")
async def healthz() -> Response:
    """The process is alive."""
    return json_response({"status": "ok"})


@router.get("/readyz")
def readyz(service: Running) -> Response:
    """The database answers and the kernels are loaded. Reports are accepted before that."""
    with service.database.reading() as connection:
        connection.execute(select(scenes.c.id).limit(1)).all()
    if not service.worker.ready:
        return problem(503, "the fusion kernels are still being compiled", {"Retry-After": "1"})
    return json_response({"status": "ready"})

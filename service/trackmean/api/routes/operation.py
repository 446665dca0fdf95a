"""Routes for whoever runs the service."""

import time

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest
from sqlalchemy import select

from trackmean.api.bodies import json_response
from trackmean.api.problems import problem
from trackmean.api.service import Running
from trackmean.store import catalog
from trackmean.store.due import backlog
from trackmean.store.tables import scenes
from trackmean.timing.clocks import scene_clock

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
    if not service.ready:
        return problem(503, "the fusion kernels are still being compiled", {"Retry-After": "1"})
    return json_response({"status": "ready"})


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(service: Running) -> Response:
    """For Prometheus. The backlog and the lags are the store's; the rest is this process's."""
    now, stored = time.time(), CollectorRegistry()
    due = Gauge("trackmean_backlog_windows", "Windows that are due for fusion.", registry=stored)
    lag = Gauge(
        "trackmean_node_lag_seconds", "Behind the scene's time.", ["scene", "node"], registry=stored
    )
    with service.database.reading() as connection:
        due.set(backlog(connection, now))
        for scene in catalog.list_scenes(connection):
            rhythms = catalog.rhythms_of(catalog.get_nodes(connection, scene.id))
            clock = scene_clock(rhythms, scene.settings, now)
            for name, rhythm in rhythms.items():
                if clock.time is not None and rhythm.seen_at is not None:
                    lag.labels(scene.name, name).set(clock.time - rhythm.clock)
    return Response(generate_latest() + generate_latest(stored), media_type=CONTENT_TYPE_LATEST)

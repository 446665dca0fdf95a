"""Routes for whoever runs the service."""

import time
from contextlib import suppress

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest
from starlette.concurrency import run_in_threadpool

from trackmean.api.bodies import json_response
from trackmean.api.problems import problem
from trackmean.api.service import Running
from trackmean.store import catalog
from trackmean.store.database import UNAVAILABLE, Database
from trackmean.timing.clocks import scene_clock
from trackmean.worker.warmup import compiling

router = APIRouter(tags=["operation"])


@router.get("/healthz")
async def healthz() -> Response:
    """The process is alive."""
    return json_response({"status": "ok"})


@router.get("/readyz")
async def readyz(service: Running, fusion: bool = True) -> Response:
    """The database is sound and takes writes, and no window is long overdue.

    With `fusion=false` only the database counts: the server can take reports and show the picture.
    After a first start, `compiling` is true for as long as fusion is slower than it will be.
    """
    finding = await service.health.look()
    trouble = finding.store
    if fusion and not service.ready:
        trouble = trouble or "the service is starting"
    if fusion and finding.overdue:
        count = sum(finding.overdue.values())
        hint = "kernels are still being compiled" if compiling() else "see the log or /metrics"
        trouble = trouble or f"{count} windows are overdue; {hint}"
    if trouble:
        return problem(503, trouble, {"Retry-After": "1"})
    return json_response({"status": "ready"} | ({"compiling": True} if compiling() else {}))


def _lags(database: Database) -> dict[tuple[str, str], float]:
    now, lags = time.time(), {}
    with suppress(*UNAVAILABLE), database.reading() as connection:
        for scene in catalog.list_scenes(connection):
            rhythms = catalog.rhythms_of(catalog.get_nodes(connection, scene.id))
            clock = scene_clock(rhythms, scene.settings, now)
            for name, rhythm in rhythms.items():
                if clock.time is not None and rhythm.seen_at is not None:
                    lags[scene.name, name] = clock.time - rhythm.clock
    return lags


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(service: Running) -> Response:
    """For Prometheus. The backlog and the lags are the store's; the rest is this process's."""
    finding, stored = await service.health.look(), CollectorRegistry()

    def gauge(name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"trackmean_{name}", meaning, labels, registry=stored)

    gauge("store_ok", "Whether the database is sound and takes writes.").set(not finding.store)
    gauge("backlog_windows", "Windows that are due for fusion.").set(finding.backlog)
    gauge("overdue_windows", "Those in scenes that are stalled.").set(sum(finding.overdue.values()))
    wait = gauge("window_wait_seconds", "For how long the oldest has been due.", "scene")
    for scene, seconds in finding.waits.items():
        wait.labels(scene).set(seconds)
    lag = gauge("node_lag_seconds", "Behind the scene's time.", "scene", "node")

    def text() -> bytes:
        for names, seconds in _lags(service.database).items():
            lag.labels(*names).set(seconds)
        return generate_latest() + generate_latest(stored)

    return Response(await run_in_threadpool(text), media_type=CONTENT_TYPE_LATEST)

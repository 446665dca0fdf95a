"""Tracks coming in: reports to a scene, and stateless fusion."""

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from trackmean.api import exports, openapi
from trackmean.api.bodies import json_response, read_body
from trackmean.api.gate import check_node
from trackmean.api.service import Service, service_of
from trackmean.api.table_bodies import MEDIA_TYPES, Destination, Received, receive
from trackmean.formats.report_json import parse_report
from trackmean.formats.schemas import ReportDocument, SceneDocument
from trackmean.reports.report import check_name
from trackmean.store.intake import Submission
from trackmean.telemetry import REPORTS

router = APIRouter(prefix="/v1", tags=["fusion"])

_LIGHT_BYTES = 2**20


async def _received(service: Service, scene: str, request: Request) -> Received:
    if request.headers.get("content-type", "").lower().startswith(MEDIA_TYPES):
        destination, query = Destination(service, scene), dict(request.query_params)
        return await read_body(
            request, lambda data: receive(destination, data, query), is_table=True
        )
    return Received(
        [await read_body(request, lambda data: Submission.of(scene, parse_report(data)))]
    )


@router.post(
    "/scenes/{scene}/reports",
    status_code=202,
    response_model=openapi.Accepted,
    openapi_extra=openapi.table_body(
        MEDIA_TYPES, "node", "start", "end", "issued", "mode", json=ReportDocument
    ),
)
async def post_report(scene: str, request: Request) -> Response:
    """Answers once the report is on disk. Sending the same report again changes nothing.

    The query is for tables and GeoJSON. A report in JSON says all that itself.
    """
    service = await service_of(request)
    check_name(scene, "scene")
    submissions, table = await _received(service, scene, request)
    reports = [submission.report for submission in submissions]
    for node in (nodes := dict.fromkeys(report.node for report in reports)):
        check_node(request, node)
        service.report_rate.spend((scene, node))
    receipts = await service.intake.store(submissions)
    # Also for a duplicate: its first copy may have been stored without an answer.
    service.wake(receipts[0].scene)
    service.pictures.reported(receipts[0].scene)
    REPORTS.inc(len(submissions))
    accepted = {
        "scene": scene,
        "node": ", ".join(nodes),
        "start": min(report.start for report in reports),
        "end": max(report.end for report in reports),
        "states": sum(len(report.states) for report in reports),
        "duplicate": all(receipt.duplicate for receipt in receipts),
        "warnings": [
            *(table.notices if table else ()),
            *(warning for report in reports for warning in report.warnings),
            *dict.fromkeys(warning for receipt in receipts for warning in receipt.warnings),
        ],
    }
    if table is not None and table.reading is not None:
        accepted["reading"] = table.reading.document()
    return json_response(accepted, 202)


@router.post("/fuse", response_model=openapi.Fused, openapi_extra=openapi.body(SceneDocument))
async def post_fuse(request: Request) -> Response:
    """Fuse a scene file, gzipped or not, in one piece. Nothing is stored."""
    service = await service_of(request)
    with service.fusions.take():
        data = await read_body(request, bytes)
        async with service.fusing:
            run = service.side.runner(exports.fused, light=len(data) <= _LIGHT_BYTES)
            return json_response(await run_in_threadpool(run, data, service.options))

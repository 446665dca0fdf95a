"""Tracks coming in: reports to a scene, and stateless fusion."""

from typing import get_args

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from trackmean.api import exports, openapi
from trackmean.api.bodies import json_response, read_body
from trackmean.api.gate import check_node
from trackmean.api.service import service_of
from trackmean.errors import InputError, quoted
from trackmean.formats.csv_input import parse_csv
from trackmean.formats.report_json import parse_report
from trackmean.formats.schemas import ReportDocument, SceneDocument
from trackmean.formats.tables.options import TableOptions
from trackmean.formats.times import from_query
from trackmean.reports.report import Mode, check_name, check_state_count, make_report
from trackmean.store.intake import Submission
from trackmean.telemetry import REPORTS

router = APIRouter(prefix="/v1", tags=["fusion"])

_TABLES = ("text/csv", "text/tab-separated-values")
_LIGHT_BYTES = 2**20


def _from_csv(scene: str, data: bytes, query: dict[str, str], most_nodes: int) -> list[Submission]:
    check_state_count(max(data.count(b"\n"), data.count(b"\r")) - 1)
    times = [from_query(query.pop(name, None), name) for name in ("start", "end", "issued")]
    node, mode = query.pop("node", None), query.pop("mode", "replace")
    if mode not in get_args(Mode):
        raise InputError(f"is {quoted(mode)}; give replace or append", field="mode")
    table = parse_csv(data, node, TableOptions.parse(query), most_nodes=most_nodes)
    if not table.nodes or (node is not None and list(table.nodes) != [node]):
        raise InputError("must be given once: by `?node=NAME` or by a column", field="node")
    reports = [
        make_report(name, states, *times, mode=mode, from_table=True)
        for name, states in table.nodes.items()
    ]
    return [Submission.of(scene, report, reports, table.frame) for report in reports]


def _submissions(scene: str, request: Request, data: bytes, most_nodes: int) -> list[Submission]:
    if request.headers.get("content-type", "").lower().startswith(_TABLES):
        return _from_csv(scene, data, dict(request.query_params), most_nodes)
    return [Submission.of(scene, parse_report(data))]


@router.post(
    "/scenes/{scene}/reports",
    status_code=202,
    response_model=openapi.Accepted,
    openapi_extra=openapi.body(ReportDocument),
)
async def post_report(scene: str, request: Request) -> Response:
    """Answers once the report is on disk. Sending the same report again changes nothing.

    A `text/csv` body takes `node`, `start`, `end`, `issued`, `mode` and the CSV options from the
    query.
    """
    service = await service_of(request)
    check_name(scene, "scene")
    most = service.options.max_nodes
    submissions = await read_body(request, lambda data: _submissions(scene, request, data, most))
    for submission in submissions:
        check_node(request, submission.report.node)
        service.report_rate.spend((scene, submission.report.node))
    receipts = await service.intake.store(submissions)
    # Also for a duplicate: its first copy may have been stored without an answer.
    service.wake(receipts[0].scene)
    service.pictures.reported(receipts[0].scene)
    REPORTS.inc(len(submissions))
    reports = submissions[0].together
    accepted = {
        "scene": scene,
        "node": ", ".join(report.node for report in reports),
        "start": min(report.start for report in reports),
        "end": max(report.end for report in reports),
        "states": sum(len(report.states) for report in reports),
        "duplicate": all(receipt.duplicate for receipt in receipts),
        "warnings": [
            *(warning for report in reports for warning in report.warnings),
            *dict.fromkeys(warning for receipt in receipts for warning in receipt.warnings),
        ],
    }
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

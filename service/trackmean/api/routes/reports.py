"""Tracks coming in: reports to a scene, and stateless fusion."""

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from trackmean.api import openapi
from trackmean.api.bodies import json_response, read_body
from trackmean.api.service import service_of
from trackmean.formats.report_json import parse_report
from trackmean.formats.result_json import dumps, result_document
from trackmean.formats.scene_file import SceneFile, parse_scene
from trackmean.formats.schemas import ReportDocument, SceneDocument
from trackmean.scenes.recording import fuse_reports
from trackmean.scenes.report import check_name
from trackmean.settings import Settings
from trackmean.store.intake import Submission

router = APIRouter(prefix="/v1", tags=["fusion"])


@router.post(
    "/scenes/{scene}/reports",
    status_code=202,
    response_model=openapi.Accepted,
    openapi_extra=openapi.body(ReportDocument),
)
async def post_report(scene: str, request: Request) -> Response:
    """Answers once the report is on disk. Sending the same report again changes nothing."""
    service = await service_of(request)
    check_name(scene, "scene")
    submission = await read_body(request, lambda data: Submission.of(scene, parse_report(data)))
    receipt = await service.intake.store(submission)
    # Also for a duplicate: its first copy may have been stored without an answer.
    service.worker.wake(receipt.scene)
    report = submission.report
    accepted = {
        "scene": scene,
        "node": report.node,
        "start": report.start,
        "end": report.end,
        "states": len(report.states),
        "duplicate": receipt.duplicate,
        "warnings": report.warnings,
    }
    return json_response(accepted, 202)


def _fuse(scene: SceneFile) -> bytes:
    settings = Settings.parse(scene.settings)
    return dumps(result_document(fuse_reports(scene.reports, scene.nodes, settings)))


@router.post("/fuse", response_model=openapi.Fused, openapi_extra=openapi.body(SceneDocument))
async def post_fuse(request: Request) -> Response:
    """Fuse a scene file, gzipped or not, in one piece. Nothing is stored."""
    return json_response(await run_in_threadpool(_fuse, await read_body(request, parse_scene)))

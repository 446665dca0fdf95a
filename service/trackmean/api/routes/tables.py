"""Reading a table for a client, which then sends its states as it likes."""

from dataclasses import replace

import numpy as np
from fastapi import APIRouter, Request, Response

from trackmean.api import openapi
from trackmean.api.bodies import json_response, read_body
from trackmean.api.service import service_of
from trackmean.api.table_bodies import MEDIA_TYPES, Destination, opened
from trackmean.errors import InputError, MalformedError
from trackmean.formats.recorded import read_recorded
from trackmean.formats.result_json import dumps
from trackmean.formats.tables.options import TableOptions
from trackmean.formats.times import from_query
from trackmean.reports.admission import in_frame
from trackmean.reports.report import Report, check_name, make_report
from trackmean.settings import check_number

router = APIRouter(prefix="/v1", tags=["fusion"])


def _columns(report: Report) -> dict[str, object]:
    states = report.states
    arrays = {
        "tracks": states.tracks,
        "times": states.times,
        "positions": states.positions,
        "velocities": states.velocities,
        "covariances": states.covariances,
        "described": states.described,
    }
    return {
        "node": report.node,
        "ids": states.ids,
        **{name: np.ascontiguousarray(own) for name, own in arrays.items() if own is not None},
        "descriptions": [each._asdict() for each in states.descriptions],
    }


def _read(destination: Destination, data: bytes, query: dict[str, str]) -> bytes:
    node, default = query.pop("node", None), query.pop("default_node", None)
    skipped = from_query(query.pop("skipped_lines", None), "skipped_lines") or 0
    surroundings = replace(
        destination.surroundings(node or default),
        is_node_given=node is not None,
        after=from_query(query.pop("after", None), "after"),
        skipped_lines=int(check_number("skipped_lines", skipped, 0, 1e15)),
    )
    options, _ = TableOptions.parse(query), destination.scene
    content, kind = opened(data)
    if kind in ("json", "report lines"):
        raise MalformedError("this is no table; send reports to the scene's `reports`")
    read = read_recorded(content, kind, options, surroundings)
    if not any(map(len, read.nodes.values())) and read.notices and not skipped:
        raise InputError(f"no row can be used; {'; '.join(read.notices)}")
    reports = []
    for name, states in read.nodes.items():
        report = make_report(name, states)
        destination.check(replace(report, node=node or name), read.frame)
        reports.append(in_frame(report, read.frame))
    return dumps(
        {
            "frame": read.frame,
            "reading": read.reading and read.reading.document(),
            "warnings": [*read.notices, *(text for each in reports for text in each.warnings)],
            "header_lines": read.header_lines,
            "nodes": [_columns(report) for report in reports],
        }
    )


@router.post(
    "/scenes/{scene}/tables",
    response_model=openapi.TableStates,
    openapi_extra=openapi.table_body(MEDIA_TYPES, "node", "default_node", "after", "skipped_lines"),
)
async def post_table(scene: str, request: Request) -> Response:
    """Read a table as a report of it would be read, and answer with its states. Nothing is stored.

    A long table can be read in parts, each with the first `header_lines` lines of the file, the
    `options` of the first part's reading, and `after` and `skipped_lines`.
    """
    service = await service_of(request)
    destination = Destination(service, check_name(scene, "scene"))
    service.report_rate.spend((scene, request.auth and request.auth.digest))
    query = dict(request.query_params)
    answer = await read_body(request, lambda data: _read(destination, data, query), is_table=True)
    return json_response(answer)

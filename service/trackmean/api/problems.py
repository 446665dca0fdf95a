"""Every error as an RFC 9457 problem document."""

import logging
from collections.abc import Mapping
from http import HTTPStatus

from fastapi import FastAPI, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, HTTPConnection

from trackmean import errors
from trackmean.formats.result_json import dumps
from trackmean.store.database import UNAVAILABLE, DamagedError, UnwritableError, cause_of
from trackmean.telemetry import REFUSALS
from trackmean.worker.side import SideProcessDiedError

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"

_STATUSES = {
    errors.MalformedError: 400,
    errors.UnauthorisedError: 401,
    errors.ForbiddenError: 403,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.TooLargeError: 413,
    errors.InputError: 422,
    errors.BusyError: 429,
}
EXPECTED: tuple[type[Exception], ...] = (
    *_STATUSES,
    RequestValidationError,
    HTTPException,
    ClientDisconnect,
    SideProcessDiedError,
    *UNAVAILABLE,
)
"""The errors that are no fault of the program."""


def problem(
    status: int, detail: str, headers: Mapping[str, str] | None = None, **place: str
) -> Response:
    document = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status}
    texts = {name: _sendable(text) for name, text in {"detail": detail, **place}.items()}
    return Response(dumps(document | texts), status, headers, MEDIA_TYPE)


def _sendable(text: str) -> str:
    return text[:2000].encode(errors="backslashreplace").decode()


def _headers(error: Exception) -> dict[str, str]:
    if isinstance(error, errors.BusyError):
        return {"Retry-After": str(error.retry_after)}
    return {"WWW-Authenticate": "Bearer"} if isinstance(error, errors.UnauthorisedError) else {}


def _why_unavailable(error: Exception) -> str:
    match error:
        case DamagedError():
            return "the database is damaged; restore a backup"
        case UnwritableError():
            return "the database's disk is full or read-only; make room, or DELETE a scene"
        case SideProcessDiedError():
            return str(error)
    return "the database is unavailable; send the request again"


def problem_for(error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        error = errors.InputError(first["msg"].lower(), field=str(first["loc"][1]))
    if isinstance(error, HTTPException):
        return problem(error.status_code, error.detail, error.headers)
    if isinstance(error, ClientDisconnect):
        return problem(400, "the connection closed before the body was complete")
    if isinstance(error, (*UNAVAILABLE, SideProcessDiedError)):
        log.warning("a request failed: %s", cause_of(error))
        REFUSALS.labels(503).inc()
        return problem(503, _why_unavailable(error), {"Retry-After": "1"})
    for kind in type(error).__mro__:
        if kind in _STATUSES:
            place = error.place if isinstance(error, errors.InputError) else {}
            REFUSALS.labels(_STATUSES[kind]).inc()
            return problem(_STATUSES[kind], str(error), _headers(error), **place)
    REFUSALS.labels(500).inc()
    return problem(500, "an internal error; the server's log has the cause")


def answer_errors_with_problems(app: FastAPI) -> None:
    async def handle(_: HTTPConnection, error: Exception) -> Response:
        return problem_for(error)

    for kind in (*EXPECTED, Exception):
        app.add_exception_handler(kind, handle)

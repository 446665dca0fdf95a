"""Telling the service's own answers from those of a proxy, a portal or another server."""

import json
from typing import Any

from trackmean_client.errors import RefusedError

Document = dict[str, Any]

_IN_EVERY_PROBLEM = {"type", "title", "status", "detail"}
_PLACES = {"node", "track", "field"}


def document_in(body: bytes | bytearray | str) -> Document:
    """Empty unless the body is a JSON object."""
    try:
        document = json.loads(body)
    except (ValueError, RecursionError):
        return {}
    return document if isinstance(document, dict) else {}


def problem_in(status: int, body: bytes | bytearray) -> Document:
    """Empty unless the service wrote it. Gateways send problem documents too, of other shapes."""
    problem = document_in(body)
    is_own = problem.keys() - _PLACES == _IN_EVERY_PROBLEM and problem["type"] == "about:blank"
    return problem if is_own and problem["status"] == status else {}


def refusal(status: int, body: bytes | bytearray, note: str = "") -> RefusedError:
    if problem := problem_in(status, body):
        return RefusedError(status, f"{problem['detail']}{note}")
    detail = f"{bytes(body[:200])!r}; check the address and any proxy{note}"
    return RefusedError(status, detail, by="something other than the service")

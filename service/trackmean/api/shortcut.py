"""Reports go straight to their route: FastAPI's routing would add a quarter to what one costs."""

import re

from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from trackmean.api.problems import EXPECTED, problem_for
from trackmean.api.routes.reports import post_report

_REPORTS = re.compile(r"/v1/scenes/([^/]+)/reports")


class ReportShortcut:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        found = scope.get("method") == "POST" and _REPORTS.fullmatch(scope["path"])
        if not found:
            return await self._app(scope, receive, send)
        try:
            response = await post_report(found[1], Request(scope, receive))
        except EXPECTED as error:
            response = problem_for(error)
        return await response(scope, receive, send)

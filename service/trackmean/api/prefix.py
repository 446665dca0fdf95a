"""Serving under a proxy's prefix, such as `https://example.org/tracking/`."""

from urllib.parse import quote

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from trackmean.options import is_prefix


def prefix_of(connection: HTTPConnection) -> str:
    """What the caller must put before one of our paths; empty if nothing."""
    if configured := connection.scope["trackmean.prefix"]:
        return str(configured)
    # Anyone can send this header, so it never chooses a route, and cannot name another host.
    forwarded = connection.headers.get("x-forwarded-prefix", "").removesuffix("/")
    return forwarded if is_prefix(forwarded) else ""


class StripPrefix:
    """Takes the prefix off if the proxy has not, so that the gate and the routes see one path.

    ASGI's `root_path` stays empty: with it, the router would strip what the gate does not.
    """

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app, self._prefix = app, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        prefix, path = self._prefix, scope["path"]
        if prefix and path == prefix and scope["type"] == "http":
            # The dashboard's addresses are relative, and need the slash.
            address = _with_query(f"./{prefix.rpartition('/')[2]}/", scope)
            return await RedirectResponse(address)(scope, receive, send)
        if prefix and path.startswith(f"{prefix}/"):
            scope["path"] = path.removeprefix(prefix)
        scope["trackmean.prefix"] = prefix
        if path.endswith("/"):
            send = _redirecting_relatively(scope, send)
        return await self._app(scope, receive, send)


def _with_query(address: str, scope: Scope) -> str:
    query = scope["query_string"].decode("latin-1")
    return f"{address}?{query}" if query else address


def _redirecting_relatively(scope: Scope, send: Send) -> Send:
    """The router drops a final slash by redirecting to the scheme, host and path that it sees.

    Behind a proxy all three may be wrong. A relative address keeps the caller's own.
    """

    async def relatively(message: Message) -> None:
        if message["type"] == "http.response.start" and message["status"] == 307:
            path = quote(scope["path"].rstrip("/"))
            if scope["raw_path"].endswith(b"/") and not scope["path"].endswith("//"):
                address = f"../{path.rpartition('/')[2]}"
            else:
                # Clients disagree on what is relative to several slashes, or to an escaped one.
                address = prefix_of(HTTPConnection(scope)) + path
            MutableHeaders(scope=message)["location"] = _with_query(address, scope)
        await send(message)

    return relatively

"""The files of the dashboard and of `/docs`. Their policy lets a browser load nothing else."""

from functools import cache
from importlib.resources import files
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import JSONResponse

from trackmean.api.prefix import prefix_of

router = APIRouter(include_in_schema=False)

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_FILES = {
    path.name: path
    for folder in (files("trackmean") / "dashboard", files("fastapi_swagger") / "resources")
    for path in Path(str(folder)).iterdir()
    if path.suffix in _TYPES
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


@cache
def _content(name: str) -> bytes:
    """From memory, so that a peer that does not read holds no file open."""
    return _FILES[name].read_bytes()


@router.get("/static/{name}")
async def static(name: str) -> Response:
    if name not in _FILES:
        raise HTTPException(404)
    return Response(_content(name), headers=_HEADERS, media_type=_TYPES[_FILES[name].suffix])


@router.get("/")
async def page() -> Response:
    return await static("index.html")


@router.get("/docs")
async def docs() -> Response:
    return await static("docs.html")


@router.api_route("/openapi.json", methods=["GET", "HEAD"])
async def description(request: Request) -> JSONResponse:
    servers = {"servers": [{"url": prefix}]} if (prefix := prefix_of(request)) else {}
    return JSONResponse(request.app.openapi() | servers)

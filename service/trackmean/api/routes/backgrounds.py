"""A scene's background, for the dashboard to draw under the tracks."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel

from trackmean.api.bodies import HEAVY_WORK, json_response, read_body
from trackmean.api.routes.scenes import SceneName
from trackmean.api.service import Running
from trackmean.errors import NotFoundError, TooLargeError, quoted
from trackmean.formats.backgrounds import GEOJSON, IMAGE_TYPES, TOO_MANY_BYTES, read_background
from trackmean.formats.corners import CORNERS
from trackmean.store import backgrounds
from trackmean.store.catalog import get_scene

router = APIRouter(prefix="/v1/scenes/{scene}/background", tags=["backgrounds"])

_CONTENT: dict[str, Any] = {GEOJSON: {"schema": {"type": "object"}}} | {
    media_type: {"schema": {"type": "string", "format": "binary"}}
    for media_type in IMAGE_TYPES.values()
}
# The bytes are a user's: a browser must neither guess their type nor run anything in them.
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": "default-src 'none'; sandbox",
    "Cache-Control": "private, no-cache",
}


class Background(BaseModel):
    type: str
    bytes: int
    digest: str
    positions: int | None = None
    width: int | None = None
    height: int | None = None
    corners: dict[str, list[float]] | None = None


class BackgroundOrNone(BaseModel):
    background: Background | None


Corner = Annotated[str | None, Query(description="An image's corner in the scene, as `x,y`.")]


async def _corners(
    top_left: Corner = None,
    top_right: Corner = None,
    bottom_right: Corner = None,
    bottom_left: Corner = None,
) -> dict[str, str]:
    given = zip(CORNERS, (top_left, top_right, bottom_right, bottom_left), strict=True)
    return {name: text for name, text in given if text is not None}


async def _file(request: Request) -> bytes:
    try:
        return await read_body(request, bytes)
    except TooLargeError:
        # The usual advice, to send it in parts, does not apply.
        raise TooLargeError(TOO_MANY_BYTES) from None


def _has_none(name: str) -> NotFoundError:
    return NotFoundError(f"scene {quoted(name)} has no background")


@router.put(
    "",
    response_model=BackgroundOrNone,
    openapi_extra={"requestBody": {"required": True, "content": _CONTENT}},
)
def put_background(
    name: SceneName,
    corners: Annotated[dict[str, str], Depends(_corners)],
    data: Annotated[bytes, Depends(_file)],
    service: Running,
) -> Response:
    """GeoJSON, or an image with `top_left` and `bottom_right`. A turned one needs three corners."""
    with service.database.reading() as connection:
        settings = get_scene(connection, name).settings
    description, content = HEAVY_WORK.submit(read_background, data, corners, settings).result()
    with service.database.writing() as connection:
        backgrounds.put(connection, get_scene(connection, name, lock=True).id, description, content)
    return json_response({"background": description})


@router.get("", response_class=Response, responses={200: {"content": _CONTENT}})
def get_background(name: SceneName, service: Running, request: Request) -> Response:
    """The file that was put."""
    with service.database.reading() as connection:
        scene = get_scene(connection, name)
        if (description := backgrounds.description_of(connection, scene.id)) is None:
            raise _has_none(name)
        headers = _HEADERS | {"ETag": f'"{description["digest"]}"'}
        if headers["ETag"] in request.headers.get("if-none-match", ""):
            return Response(None, 304, headers)
        content = backgrounds.content_of(connection, scene.id)
    return Response(content, 200, headers, description["type"])


@router.get("/description", response_model=BackgroundOrNone)
def describe_background(name: SceneName, service: Running) -> Response:
    """Its type, its digest and an image's corners: a cheap way to notice a change."""
    with service.database.reading() as connection:
        description = backgrounds.description_of(connection, get_scene(connection, name).id)
    return json_response({"background": description})


@router.delete("", status_code=204)
def delete_background(name: SceneName, service: Running) -> None:
    if not service.database.deleting(
        lambda connection: backgrounds.remove(connection, get_scene(connection, name, lock=True).id)
    ):
        raise _has_none(name)

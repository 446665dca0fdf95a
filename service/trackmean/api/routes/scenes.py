"""Scenes and their settings."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response
from sqlalchemy import Connection

from trackmean.api import openapi
from trackmean.api.bodies import json_response, read_body
from trackmean.api.service import Running, Service
from trackmean.formats.json_input import parse_object
from trackmean.reports.report import check_name
from trackmean.settings import Settings
from trackmean.store import catalog, removal
from trackmean.store.database import UNAVAILABLE

router = APIRouter(prefix="/v1/scenes", tags=["scenes"])


async def _scene_name(scene: str) -> str:
    return check_name(scene, "scene")


async def _json_object(request: Request) -> dict[str, Any]:
    return await read_body(request, lambda data: parse_object(data or b"{}"))


SceneName = Annotated[str, Depends(_scene_name)]
JsonObject = Annotated[dict[str, Any], Depends(_json_object)]


def _settings(connection: Connection, scene: catalog.Scene) -> dict[str, object]:
    return catalog.settings_in_effect(scene, catalog.get_nodes(connection, scene.id)).in_effect()


@router.get("")
def list_scenes(service: Running, request: Request) -> Response:
    """Every scene that the token may read, with its settings and its last `sequence`."""
    only = request.auth and request.auth.scene
    with service.database.reading() as connection:
        scenes = [
            {"scene": scene.name, "sequence": scene.sequence, **_settings(connection, scene)}
            for scene in catalog.list_scenes(connection)
            if only in (None, scene.name)
        ]
    return json_response({"scenes": scenes})


@router.get("/{scene}", response_model=openapi.SettingsModel)
def get_scene(name: SceneName, service: Running) -> Response:
    with service.database.reading() as connection:
        return json_response(_settings(connection, catalog.get_scene(connection, name)))


@router.put(
    "/{scene}",
    response_model=openapi.SettingsModel,
    openapi_extra=openapi.body(openapi.SettingsModel),
)
def put_scene(name: SceneName, given: JsonObject, service: Running) -> Response:
    """Create the scene or replace its settings. Those left out take their defaults."""
    return _change(service, name, lambda _: given)


@router.patch(
    "/{scene}",
    response_model=openapi.SettingsModel,
    openapi_extra=openapi.body(openapi.SettingsModel),
)
def patch_scene(name: SceneName, given: JsonObject, service: Running) -> Response:
    """Change the settings given and keep the others. `null` restores a default."""

    def wanted(connection: Connection) -> dict[str, object]:
        return Settings.patched(catalog.chosen_settings(connection, name), given)

    return _change(service, name, wanted)


def _change(
    service: Service, name: str, wanted: Callable[[Connection], dict[str, Any]]
) -> Response:
    with service.database.writing(alone=True) as connection:
        most = service.options.max_scenes
        scene = catalog.put_scene(connection, name, wanted(connection), time.time(), most)
        settings = _settings(connection, scene)
    service.wake(scene.id)
    return json_response(settings)


@router.delete("/{scene}", status_code=204)
def delete_scene(name: SceneName, service: Running) -> None:
    """Delete the scene with its nodes, reports and results, and close its streams."""
    service.changed(removal.delete_scene(service.database, name))
    with suppress(*UNAVAILABLE):  # The scene is gone, and the service clears its rows later.
        removal.clear_deleted(service.database)

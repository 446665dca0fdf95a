"""Nodes: their settings and health."""

import time
from dataclasses import asdict
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Response

from trackmean.api import openapi
from trackmean.api.bodies import json_response
from trackmean.api.routes.scenes import JsonObject, SceneName
from trackmean.api.service import Running
from trackmean.errors import NotFoundError, quoted
from trackmean.formats.result_json import without_tracks
from trackmean.reports.report import check_name
from trackmean.settings import NodeSettings
from trackmean.store import catalog, learned, published
from trackmean.store.database import Database
from trackmean.timing.clocks import health_of, scene_clock

router = APIRouter(prefix="/v1/scenes/{scene}/nodes", tags=["nodes"])


async def _node_name(node: str) -> str:
    return check_name(node, "node")


NodeName = Annotated[str, Depends(_node_name)]


def _describe(database: Database, scene_name: str) -> dict[str, Any]:
    now = time.time()
    with database.reading() as connection:
        scene = catalog.get_scene(connection, scene_name)
        nodes = catalog.get_nodes(connection, scene.id)
        latest = published.latest(connection, scene, now)
        sensors = learned.newest(connection, scene.id).sensors
    result = without_tracks(latest.json) if latest else {}
    offsets = result.get("offsets", {})
    rhythms = catalog.rhythms_of(nodes)
    clock = scene_clock(rhythms, scene.settings, now)
    described = [
        {
            "node": name,
            **asdict(nodes[name].settings),
            **asdict(health_of(name, rhythm, clock, scene.settings, now)),
            "distance": result.get("node_distances", {}).get(name),
            "left_out": result.get("left_out", {}).get(name),
            "offset": offsets.get(name, {}).get("position"),
            "rotation": offsets.get(name, {}).get("rotation"),
            "pivot": offsets.get(name, {}).get("pivot"),
            "clock_offset": offsets.get(name, {}).get("clock"),
            "learned": sensors.get(name),
        }
        for name, rhythm in sorted(rhythms.items())
    ]
    warnings, error = result.get("warnings", []), result.get("error")
    return {"nodes": described, "now": now, "warnings": warnings, "error": error}


@router.get("", response_model=openapi.Nodes)
def list_nodes(scene_name: SceneName, service: Running) -> Response:
    """Settings and health. `distance`, `warnings` and `error` are the latest result's."""
    return json_response(_describe(service.database, scene_name))


@router.get("/{node:path}", response_model=openapi.NodeHealth)
def get_node(scene_name: SceneName, name: NodeName, service: Running) -> Response:
    for node in _describe(service.database, scene_name)["nodes"]:
        if node["node"] == name:
            return json_response(node)
    raise NotFoundError(f"scene {quoted(scene_name)} has no node {quoted(name)}")


@router.put(
    "/{node:path}",
    response_model=openapi.NodeSettingsModel,
    openapi_extra=openapi.body(openapi.NodeSettingsModel),
)
def put_node(
    scene_name: SceneName, name: NodeName, given: JsonObject, service: Running
) -> Response:
    """Register the node, so that windows wait for it, or replace its settings."""
    settings = NodeSettings.parse(given)
    with service.database.writing() as connection:
        scene = catalog.put_node(
            connection, scene_name, name, settings, time.time(), service.options.max_nodes
        )
    service.wake(scene.id)
    return json_response(asdict(settings))


@router.patch(
    "/{node:path}",
    response_model=openapi.NodeSettingsModel,
    openapi_extra=openapi.body(openapi.NodeSettingsModel),
)
def patch_node(
    scene_name: SceneName, name: NodeName, given: JsonObject, service: Running
) -> Response:
    """Change the settings given and keep the others. `null` restores a default."""
    with service.database.writing() as connection:
        scene = catalog.get_scene(connection, scene_name, lock=True)
        old = catalog.get_node(connection, scene, name).settings
        settings = NodeSettings.parse(NodeSettings.patched(vars(old), given))
        catalog.put_node(
            connection, scene_name, name, settings, time.time(), service.options.max_nodes
        )
    service.wake(scene.id)
    return json_response(asdict(settings))


@router.delete("/{node:path}", status_code=204)
def delete_node(
    scene_name: SceneName, name: NodeName, service: Running, purge: bool = False
) -> None:
    """Stop waiting for the node. With `purge`, also take its reports out of every window."""
    scene = service.database.deleting(
        lambda connection: catalog.delete_node(connection, scene_name, name, purge, time.time())
    )
    service.wake(scene.id)

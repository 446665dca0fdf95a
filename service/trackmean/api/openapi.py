"""The shapes of bodies and answers, for the OpenAPI document.

Routes parse and encode JSON themselves, for speed and for errors that name the track, so FastAPI
cannot see these shapes in their signatures.
"""

from collections.abc import Sequence
from dataclasses import fields
from typing import Annotated, Any, Literal

from fastapi import FastAPI
from pydantic import BaseModel, ConfigDict, Field, create_model
from pydantic.json_schema import models_json_schema

from trackmean.api import problems
from trackmean.formats.schemas import ReportDocument, SceneDocument
from trackmean.formats.tables.options import TableOptions
from trackmean.settings import Frame, NodeSettings, Settings, choices_of


def _settings_model(kind: type[Settings | NodeSettings]) -> type[BaseModel]:
    definitions: dict[str, Any] = {}
    for setting in fields(kind):
        bounds: dict[str, Any] = {}
        annotation: Any = setting.type
        takes_auto = choices_of(annotation) == ("auto",)
        if "range" in setting.metadata and (takes_auto or not choices_of(annotation)):
            bounds = dict(zip(("ge", "le"), setting.metadata["range"], strict=True))
        if takes_auto:
            annotation, bounds = Annotated[float, Field(**bounds)] | Literal["auto"] | None, {}
        described = Field(setting.default, description=setting.metadata["description"], **bounds)
        definitions[setting.name] = (annotation, described)
    return create_model(kind.__name__, __config__=ConfigDict(extra="forbid"), **definitions)


SettingsModel = _settings_model(Settings)
NodeSettingsModel = _settings_model(NodeSettings)


class Problem(BaseModel):
    type: str
    title: str
    status: int
    detail: str
    node: str | None = None
    track: str | None = None
    field: str | None = None


class ColumnUse(BaseModel):
    column: str
    role: str
    unit: str


class Reading(BaseModel):
    """What was understood of a table. With `options`, more of its rows are read the same way."""

    columns: list[ColumnUse]
    ignored: list[str]
    options: dict[str, str]


class Description(BaseModel):
    identity: dict[str, str]
    attributes: dict[str, str | float | bool]


class NodeStates(BaseModel):
    """An entry per state. `tracks` are places in `ids`; `described` in `descriptions`, or -1."""

    node: str
    ids: list[str]
    tracks: list[int]
    times: list[float]
    positions: list[list[float | None]]
    velocities: list[list[float | None]] | None = None
    covariances: list[list[list[float | None]]] | None = None
    described: list[int] | None = None
    descriptions: list[Description]


class TableStates(BaseModel):
    frame: Frame
    reading: Reading | None
    warnings: list[str]
    header_lines: int
    nodes: list[NodeStates]


class Accepted(BaseModel):
    scene: str
    node: str
    start: float
    end: float
    states: int
    duplicate: bool
    warnings: list[str]
    reading: Reading | None = None


class TrackSource(BaseModel):
    node: str
    id: str
    start: float | None = None
    end: float | None = None


class NodeOffset(BaseModel):
    position: list[float]
    clock: float
    rotation: float = 0.0
    pivot: list[float] | None = None


class FusedTrack(BaseModel):
    id: str
    times: list[float]
    positions: list[list[float | None]]
    covariances: list[list[list[float]]] | None = None
    velocities: list[list[float | None]] | None = None
    support: list[int] | None = None
    identity: dict[str, str] = {}
    attributes: dict[str, str | float | bool] = {}
    sources: list[TrackSource] = []


class Tracks(BaseModel):
    tracks: list[FusedTrack]


class Fused(Tracks):
    method: str
    cost: float
    nodes: list[str]
    node_distances: dict[str, float]
    left_out: dict[str, float] = {}
    penalty: float | None = None
    offsets: dict[str, NodeOffset] = {}
    sensors: dict[str, dict[str, Any]] = {}
    warnings: list[str]


class WindowResult(Fused):
    scene: str
    window: int
    start: float
    end: float
    through: float
    sequence: int
    status: Literal["open", "complete", "partial", "failed"]
    missing: list[str]
    off_clock: bool
    error: str | None = None


class WindowPage(BaseModel):
    windows: list[WindowResult]
    next: str | None


class PictureSource(BaseModel):
    node: str
    id: str


class PictureObject(BaseModel):
    id: str
    position: list[float | None]
    velocity: list[float | None]
    covariance: list[list[float]]
    updated: float
    identity: dict[str, str]
    attributes: dict[str, str | float | bool]
    sources: list[PictureSource]


class Picture(BaseModel):
    scene: str
    time: float | None
    sequence: int
    warnings: list[str]
    objects: list[PictureObject]


class NodeHealth(BaseModel):
    node: str
    weight: float
    status: Literal["ok", "waiting", "silent", "behind", "ahead"]
    live: bool
    last_seen: float | None
    lag: float | None
    distance: float | None
    left_out: float | None
    offset: list[float] | None
    rotation: float | None
    pivot: list[float] | None
    clock_offset: float | None
    learned: dict[str, Any] | None
    coverage: dict[str, Any] | None
    detection: float | None
    pose: dict[str, Any] | None
    problem: str | None


class Nodes(BaseModel):
    nodes: list[NodeHealth]
    now: float
    warnings: list[str]
    error: str | None


_BODIES = (ReportDocument, SceneDocument, SettingsModel, NodeSettingsModel, Problem)
_REFERENCE = "#/components/schemas/{model}"


def _content(model: type[BaseModel], media_type: str) -> dict[str, Any]:
    return {media_type: {"schema": {"$ref": _REFERENCE.format(model=model.__name__)}}}


def body(model: type[BaseModel]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": _content(model, "application/json")}}


_QUERY = {
    "node": "Whose the rows are, if no column says.",
    "default_node": "As `node`, but a column of cameras that see the same objects overrules it.",
    "start": "Of the report's span.",
    "end": "Of the report's span.",
    "issued": "When the report was made.",
    "mode": "replace or append.",
    "after": "The newest time in the parts before this one.",
    "skipped_lines": "How many lines those parts had below the header, for the numbers in errors.",
}


def table_body(
    media_types: Sequence[str], *query: str, json: type[BaseModel] | None = None
) -> dict[str, Any]:
    """With the table options, and the other parameters named in `query`."""
    content = {each: {"schema": {"type": "string", "format": "binary"}} for each in media_types}
    described = [(name, _QUERY[name], ()) for name in query]
    options = [
        (o.name, o.metadata["description"], choices_of(o.type)) for o in fields(TableOptions)
    ]
    return {
        "requestBody": {
            "required": True,
            "content": (_content(json, "application/json") if json else {}) | content,
        },
        "parameters": [
            {
                "name": name,
                "in": "query",
                "description": meaning,
                "schema": {"type": "string", **({"enum": choices} if choices else {})},
            }
            for name, meaning, choices in (*described, *options)
        ],
    }


PROBLEMS: dict[int | str, dict[str, Any]] = {
    "default": {"description": "A problem", "content": _content(Problem, problems.MEDIA_TYPE)}
}


def describe_bodies(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        models = [(model, "validation") for model in _BODIES]
        _, schemas = models_json_schema(models, ref_template=_REFERENCE)  # type: ignore[arg-type]
        document["components"]["schemas"] |= schemas["$defs"]
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{}, {"token": []}]
        return document

    app.openapi = openapi  # type: ignore[method-assign]

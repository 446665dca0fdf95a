"""The JSON documents that users send. Values are checked further in `reports`."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from trackmean import limits

# A million bad numbers would otherwise make a million errors.
FIRST_ERROR = Field(fail_fast=True)

Time = Annotated[float | str, Field(description="Seconds, or RFC 3339 with an offset.")]
Row = Annotated[list[float | None], FIRST_ERROR]
Rows = Annotated[list[Row], FIRST_ERROR]


def _values_are(*kinds: str) -> Any:
    """For OpenAPI alone: `description` checks them, with better words."""
    return Field(json_schema_extra={"additionalProperties": {"type": [*kinds]}})


class Document(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)


class TrackDocument(Document):
    id: Annotated[str, Field(min_length=1, max_length=limits.NAME_LENGTH)] | int
    times: Annotated[list[Time], FIRST_ERROR]
    positions: Rows
    covariances: Annotated[list[Rows], FIRST_ERROR] | None = None
    velocities: Rows | None = None
    identity: Annotated[dict[str, Any], _values_are("string", "integer")] | None = None
    attributes: Annotated[dict[str, Any], _values_are("string", "number", "boolean")] | None = None


class ReportDocument(Document):
    """A node's complete view of the span `start`..`end`, both included."""

    node: str
    start: Time | None = None
    end: Time | None = None
    issued: Time | None = None
    mode: Literal["replace", "append"] | None = None
    coverage: dict[str, Any] | None = None
    from_table: bool | None = Field(
        None, description="Its identities were found in a table, and do not choose the method."
    )
    tracks: Annotated[list[TrackDocument], FIRST_ERROR]

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "node": "radar-1",
                    "start": 0,
                    "end": 99,
                    "tracks": [{"id": "7", "times": [0, 1], "positions": [[0, 0], [9, 1]]}],
                }
            ]
        }
    )


class SceneDocument(Document):
    """A scene file. Fusion never reads `truth`."""

    reports: Annotated[list[ReportDocument], FIRST_ERROR]
    nodes: dict[str, dict[str, Any]] | None = None
    settings: dict[str, Any] | None = None
    truth: Any = None


Ignored = Annotated[None, BeforeValidator(lambda _: None)]


class LooseTrackDocument(TrackDocument):
    """Scoring reads only the states, so the other fields may have any form."""

    model_config = ConfigDict(extra="ignore")

    velocities: Ignored = None
    identity: Ignored = None
    attributes: Ignored = None


class TracksDocument(Document):
    """Tracks to score: a result, or anything else with `tracks`."""

    model_config = ConfigDict(extra="ignore")

    tracks: Annotated[list[LooseTrackDocument], FIRST_ERROR]

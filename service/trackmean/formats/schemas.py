"""The JSON documents that users send. Values are checked further in `reports`."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from trackmean import limits

# A million bad numbers would otherwise make a million errors.
FIRST_ERROR = Field(fail_fast=True)

Time = Annotated[float | str, Field(description="Seconds, or RFC 3339 with an offset.")]
Row = Annotated[list[float], FIRST_ERROR]
Rows = Annotated[list[Row], FIRST_ERROR]


class Document(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)


class TrackDocument(Document):
    id: Annotated[str, Field(min_length=1, max_length=limits.NAME_LENGTH)] | int
    times: Annotated[list[Time], FIRST_ERROR]
    positions: Rows
    covariances: Annotated[list[Rows], FIRST_ERROR] | None = None


class ReportDocument(Document):
    """A node's complete view of the span `start`..`end`, both included."""

    node: str
    start: Time | None = None
    end: Time | None = None
    issued: Time | None = None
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


class LooseTrackDocument(TrackDocument):
    model_config = ConfigDict(extra="ignore")


class TracksDocument(Document):
    """Tracks to score: a result, or anything else with `tracks`."""

    model_config = ConfigDict(extra="ignore")

    tracks: Annotated[list[LooseTrackDocument], FIRST_ERROR]

"""One node's states from a file, to replay."""

import csv
import gzip
import io
import json
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from trackmean_client.errors import ClientError


class Recording(NamedTuple):
    node: str
    span: list[float]
    """The times at which its reports start and end."""
    states: list[tuple[str, float, list[float], Any]]
    """Track, time, position and covariance."""


def _seconds(time: float | str) -> float:
    try:
        return float(time)
    except ValueError:
        date = datetime.fromisoformat(str(time))
        return (date if date.tzinfo else date.replace(tzinfo=UTC)).timestamp()


def _reports_of_table(text: str, node: str) -> list[dict[str, Any]]:
    """Only plain tables: the service reads every other kind, as a `text/csv` report."""
    header = text.partition("\n")[0].lower()
    table = csv.DictReader(
        io.StringIO(header + text[len(header) :]), delimiter=max(",\t", key=header.count)
    )
    axes = [
        a
        for a in ("x", "y", "lon", "longitude", "lat", "latitude", "z", "height")
        if a in (table.fieldnames or ())
    ]
    if not axes:
        raise KeyError("x")
    return [
        {
            "node": row.get("node", node),
            "tracks": [
                {
                    "id": row["track"],
                    "times": [row["time"]],
                    "positions": [[float(row[a]) for a in axes]],
                }
            ],
        }
        for row in table
    ]


def _recording(text: str, name: str, node: str | None) -> Recording:
    document = json.loads(text) if text.lstrip().startswith("{") else None
    reports = document.get("reports", [document]) if document else _reports_of_table(text, name)
    names = sorted({report["node"] for report in reports})
    if len(names) != 1 and node not in names:
        raise ClientError(f"choose one of the file's nodes with --node: {names}")
    own = [report for report in reports if len(names) == 1 or report["node"] == node]
    states = [
        (track["id"], _seconds(time), position, covariance)
        for report in own
        for track in report["tracks"]
        for time, position, covariance in zip(
            track["times"],
            track["positions"],
            track.get("covariances") or [None] * len(track["times"]),
            strict=True,
        )
    ]
    span = [_seconds(r[edge]) for r in own for edge in ("start", "end") if r.get(edge) is not None]
    return Recording(node or names[0], span, states)


def read_recording(path: Path, node: str | None) -> Recording:
    """A report, a scene file, or a CSV with the columns time, track, and x and y or lon and lat."""
    try:
        data = path.read_bytes()
        data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
        return _recording(data.decode(json.detect_encoding(data)), path.stem, node)
    except KeyError as error:
        raise ClientError(f"{path} has no field or column {error}") from None
    except (OSError, EOFError, ValueError, TypeError) as error:
        raise ClientError(f"cannot read {path}: {error}") from None

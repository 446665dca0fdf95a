"""One node's states from a file, to replay."""

import csv
import gzip
import io
import json
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from trackmean_client.batching import Mode
from trackmean_client.errors import ClientError

_ALIASES = {
    **dict.fromkeys(("id", "trackid", "mmsi"), "track"),
    "timestamp": "time",
    "sensor": "node",
    "longitude": "lon",
    "latitude": "lat",
    "altitude": "height",
}


class Recording(NamedTuple):
    node: str
    span: list[float]
    """The times at which its reports start and end."""
    states: list[dict[str, Any]]
    """The arguments of `add`."""
    mode: Mode
    coverages: list[tuple[float, float, dict[str, Any]]]
    """From when to when it could see what. The later stands."""
    settings: dict[str, Any]
    """The node's, if the file declares how to read its reports."""


def _seconds(time: float | str) -> float:
    try:
        return float(time)
    except ValueError:
        date = datetime.fromisoformat(str(time))
        return (date if date.tzinfo else date.replace(tzinfo=UTC)).timestamp()


def _columns(header: list[str]) -> tuple[int, int, list[int], int | None]:
    """Of the track, the time, the axes and any node."""
    names = [re.sub(r"\(.*\)|[ _-]", "", name.lower()) for name in header]
    at = {_ALIASES.get(name, name): column for column, name in enumerate(names)}
    frames = [axes for axes in (("x", "y", "z"), ("lon", "lat", "height")) if axes[0] in at]
    needed = {"track", "time", *(["lat"] if "lon" in at else [])}
    if len(frames) != 1 or not needed <= at.keys() or len(at) < len(list(filter(None, names))):
        raise ValueError(
            "it is no JSON, and its first line does not name, once each, time, track, and x and y "
            "or lon and lat; POST any other table to the service as text/csv"
        )
    return at["track"], at["time"], [at[axis] for axis in frames[0] if axis in at], at.get("node")


def _reports_of_table(text: str, name: str) -> list[dict[str, Any]]:
    """Only plain tables: the service reads every other kind, as a `text/csv` report."""
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    table = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    header = next(table, [])
    (track, time, axes, node), reports = _columns(header), []
    for row in ([cell.strip() for cell in row] for row in table if "".join(row).strip()):
        try:
            if any(row[len(header) :]):
                raise ValueError("it has more cells than the first line")
            if not row[track]:
                raise ValueError("it names no track")
            position = [float(row[axis]) for axis in axes]
            state = {"id": row[track], "times": [_seconds(row[time])], "positions": [position]}
            reports.append({"node": name if node is None else row[node], "tracks": [state]})
        except (IndexError, ValueError) as error:
            cause = "a cell is missing" if isinstance(error, IndexError) else error
            raise ValueError(f"line {table.line_num}: {cause}") from None
    return reports


def _recording(text: str, name: str, node: str | None) -> Recording:
    document = json.loads(text) if text.lstrip().startswith("{") else None
    reports = document.get("reports", [document]) if document else _reports_of_table(text, name)
    names = sorted({report["node"] for report in reports})
    if not names:
        raise ValueError("it holds no reports")
    if len(names) != 1 and node not in names:
        raise ClientError(f"choose one of the file's nodes with --node: {names}")
    own = [report for report in reports if len(names) == 1 or report["node"] == node]
    states, span, coverages = [], [], []
    for report in own:
        added = [state for track in report["tracks"] for state in _states(track)]
        edges = [
            _seconds(report[edge]) for edge in ("start", "end") if report.get(edge) is not None
        ]
        states += added
        span += edges
        if report.get("coverage") and (times := edges + [state["time"] for state in added]):
            coverages.append((min(times), max(times), report["coverage"]))
    mode: Mode = "append" if any(report.get("mode") == "append" for report in own) else "replace"
    declared = ((document or {}).get("nodes") or {}).get(own[0]["node"], {})
    settings = {name: declared[name] for name in ("detection", "pose") if name in declared}
    return Recording(node or names[0], span, states, mode, coverages, settings)


def _states(track: dict[str, Any]) -> Iterator[dict[str, Any]]:
    whole = {"track": track["id"], **{name: track.get(name) for name in ("identity", "attributes")}}
    absent = [None] * len(track["times"])
    optional = (track.get(name) or absent for name in ("covariances", "velocities"))
    for time, *rest in zip(track["times"], track["positions"], *optional, strict=True):
        own = dict(zip(("position", "covariance", "velocity"), rest, strict=True))
        yield {**whole, "time": _seconds(time), **own}


def read_recording(path: Path, node: str | None) -> Recording:
    """A report, a scene file, or a CSV with the columns time, track, and x and y or lon and lat."""
    try:
        data = path.read_bytes()
        data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
        return _recording(data.decode(json.detect_encoding(data)), path.stem, node)
    except KeyError as error:
        raise ClientError(f"{path} has no field {error}") from None
    except (OSError, EOFError, csv.Error, ValueError, TypeError, AttributeError) as error:
        raise ClientError(f"cannot read {path}: {error}") from None

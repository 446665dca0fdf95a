"""Fused tracks as CSV and as GeoJSON. Both take tracks as they are in a JSON result."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement, pairwise
from typing import Any

from trackmean.errors import InputError
from trackmean.formats.result_json import dumps

Document = Mapping[str, Any]


def to_csv(tracks: Sequence[Document], frame: str, delimiter: str) -> bytes:
    """One row per state. Every cell is a number, so none can run as a formula."""
    size = len(tracks[0]["positions"][0]) if tracks else 2
    plain = list("xyz"[:size]) if size <= 3 else [f"x{axis + 1}" for axis in range(size)]
    axes = ["longitude", "latitude", "height"][:size] if frame == "wgs84" else plain
    ways = ["east", "north", "up"][:size] if frame == "wgs84" else plain
    pairs = list(combinations_with_replacement(range(size), 2))
    more = {
        "velocities": [f"velocity_{way}" for way in ways],
        "covariances": [f"covariance_{ways[a]}_{ways[b]}" for a, b in pairs],
        "support": ["support"],
    }
    more = {name: own for name, own in more.items() if tracks and all(name in t for t in tracks)}
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerow(["track", "time", *axes, *(name for own in more.values() for name in own)])
    for track in tracks:
        for i, time in enumerate(track["times"]):
            row = [int(track["id"]), time, *track["positions"][i]]
            if "velocities" in more:
                row += track["velocities"][i]
            if "covariances" in more:
                row += [track["covariances"][i][a][b] for a, b in pairs]
            if "support" in more:
                row.append(track["support"][i])
            writer.writerow(row)
    return text.getvalue().encode()


def _lines(track: Document) -> list[list[list[float]]]:
    """Time and position of each point, cut at the 180th meridian as RFC 7946 asks."""
    points = [
        [time, *place] for time, place in zip(track["times"], track["positions"], strict=True)
    ]
    lines = [[points[0]]]
    for before, after in pairwise(points):
        if abs(after[1] - before[1]) > 180:
            edge = math.copysign(180.0, before[1])
            share = (edge - before[1]) / ((after[1] + 2 * edge - before[1]) or 1.0)
            time, _, *rest = (a + share * (b - a) for a, b in zip(before, after, strict=True))
            lines[-1].append([time, edge, *rest])
            lines.append([[time, -edge, *rest]])
        lines[-1].append(after)
    return lines


def _feature(track: Document) -> dict[str, Any]:
    lines = _lines(track)
    times: Any = [[point[0] for point in line] for line in lines]
    places: Any = [[point[1:] for point in line] for line in lines]
    kind = "MultiLineString"
    if len(lines) == 1:
        kind, times, places = "LineString", times[0], places[0]
        if len(places) == 1:
            kind, places = "Point", places[0]
    return {
        "type": "Feature",
        "id": track["id"],
        "geometry": {"type": kind, "coordinates": places},
        "properties": {"id": track["id"], "times": times, "sources": track.get("sources", [])},
    }


def check_exportable(format: str | None, frame: str) -> None:
    if format == "geojson" and frame != "wgs84":
        problem = "GeoJSON holds longitudes and latitudes, so it needs `frame: wgs84`; use csv"
        raise InputError(problem, field="format")


def export(tracks: Sequence[Document], format: str, frame: str) -> bytes:
    check_exportable(format, frame)
    if format in ("csv", "tsv"):
        return to_csv(tracks, frame, "," if format == "csv" else "\t")
    return dumps({"type": "FeatureCollection", "features": [_feature(t) for t in tracks]})

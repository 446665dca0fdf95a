"""Fused tracks as CSV and as GeoJSON. Both take tracks as they are in a JSON result."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement, pairwise
from typing import Any

from trackmean import limits
from trackmean.errors import InputError
from trackmean.formats.result_json import DESCRIBING, dumps

Document = Mapping[str, Any]

_PREFIXES = {"identity": "identity_", "attributes": "attribute_"}
_MOST_DESCRIBING_COLUMNS = 100
# A spreadsheet may split a line at any of these separators, whichever the file uses.
_FORMULA = re.compile(r"""(^|[,;\t\r\n])(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])""")


def _cell(value: object) -> object:
    """Text gets an apostrophe wherever a spreadsheet would begin a formula."""
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", value)
    return str(value).lower() if isinstance(value, bool) else value


def _descriptions(tracks: Sequence[Document]) -> tuple[list[object], list[list[object]]]:
    """The headings of the identities and attributes, and each track's cells under them."""
    columns = [
        (field, name)
        for field in DESCRIBING
        for name in sorted({name for track in tracks for name in track.get(field, ())})
    ]
    if len(columns) > _MOST_DESCRIBING_COLUMNS:
        whole = [[_cell(dumps(t.get(field, {})).decode()) for field in DESCRIBING] for t in tracks]
        return [*DESCRIBING], whole
    cells = [[_cell(t.get(field, {}).get(name)) for field, name in columns] for t in tracks]
    return [_cell(_PREFIXES[field] + name) for field, name in columns], cells


def _check_repeats(tracks: Sequence[Document], descriptions: list[list[object]]) -> None:
    size = sum(
        len(track["times"]) * sum(len(str(cell).encode()) for cell in cells if cell is not None)
        for track, cells in zip(tracks, descriptions, strict=True)
    )
    if size > limits.DESCRIPTION_BYTES_PER_EXPORT:
        raise InputError(
            f"repeats identities and attributes on every row, which would take {size // 2**20:,} "
            f"MiB, over the limit of {limits.DESCRIPTION_BYTES_PER_EXPORT // 2**20}; "
            "use json, or a shorter time",
            field="format",
        )


def to_csv(tracks: Sequence[Document], frame: str, delimiter: str) -> bytes:
    """One row per state. What is unknown is an empty cell."""
    size = len(tracks[0]["positions"][0]) if tracks else 2
    plain = list("xyz"[:size]) if size <= 3 else [f"x{axis + 1}" for axis in range(size)]
    axes = ["longitude", "latitude", "height"][:size] if frame == "wgs84" else plain
    ways = ["east", "north", "up"][:size] if frame == "wgs84" else plain
    pairs = list(combinations_with_replacement(range(size), 2))
    more = {
        "velocities": [f"velocity_{way}" for way in ways],
        "covariances": [f"covariance_{ways[a]}_{ways[b]}" for a, b in pairs],
        "support": ["support"],
        "updated": ["updated"],
    }
    more = {name: own for name, own in more.items() if tracks and all(name in t for t in tracks)}
    # A StringIO would take four bytes a character.
    text = io.TextIOWrapper(content := io.BytesIO(), "utf-8", newline="")
    writer = csv.writer(text, delimiter=delimiter)
    headings, descriptions = _descriptions(tracks)
    _check_repeats(tracks, descriptions)
    numbers = (name for own in more.values() for name in own)
    writer.writerow(["track", "time", *axes, *numbers, *headings])
    for track, description in zip(tracks, descriptions, strict=True):
        for i, time in enumerate(track["times"]):
            row = [int(track["id"]), time, *track["positions"][i]]
            if "velocities" in more:
                row += track["velocities"][i]
            if "covariances" in more:
                row += [track["covariances"][i][a][b] for a, b in pairs]
            row += [track[name][i] for name in ("support", "updated") if name in more]
            writer.writerow(row + description)
    text.flush()
    return content.getvalue()


def _lines(track: Document) -> list[list[list[Any]]]:
    """Time, position and any velocity of each point, cut at the 180th meridian as RFC 7946 asks."""
    speeds = track.get("velocities") or [()] * len(track["times"])
    states = zip(track["times"], track["positions"], speeds, strict=True)
    points = [[time, *place, *speed] for time, place, speed in states]
    lines = [[points[0]]]
    for before, after in pairwise(points):
        if abs(after[1] - before[1]) > 180:
            edge = math.copysign(180.0, before[1])
            share = (edge - before[1]) / ((after[1] + 2 * edge - before[1]) or 1.0)
            time, _, *rest = (
                None if None in (a, b) else a + share * (b - a)
                for a, b in zip(before, after, strict=True)
            )
            lines[-1].append([time, edge, *rest])
            lines.append([[time, -edge, *rest]])
        lines[-1].append(after)
    return lines


def _feature(track: Document) -> dict[str, Any]:
    lines = _lines(track)
    per_point: dict[str, Any] = {"times": [[point[0] for point in line] for line in lines]}
    end = 1 + len(track["positions"][0])
    places: Any = [[point[1:end] for point in line] for line in lines]
    if "velocities" in track:
        per_point["velocities"] = [[point[end:] for point in line] for line in lines]
    # A coordinate must be a number, so heights that are partly unknown become a property.
    if any(place[-1] is None for place in track["positions"]):
        per_point["heights"] = [[place.pop() for place in line] for line in places]
    kind = "MultiLineString"
    if len(lines) == 1:
        kind, places = "LineString", places[0]
        per_point = {name: values[0] for name, values in per_point.items()}
        if len(places) == 1:
            kind, places = "Point", places[0]
    more = {name: track[name] for name in DESCRIBING if name in track}
    return {
        "type": "Feature",
        "id": track["id"],
        "geometry": {"type": kind, "coordinates": places},
        "properties": {"id": track["id"], **per_point, **more, "sources": track.get("sources", [])},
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

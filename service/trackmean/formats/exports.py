"""Fused tracks as CSV and as GeoJSON. Both take tracks as they are in a JSON result."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations_with_replacement, pairwise
from typing import Any

import numpy as np
import orjson

from trackmean import limits
from trackmean.errors import InputError
from trackmean.formats.result_json import DESCRIBING, dumps

Document = Mapping[str, Any]
Names = Sequence[tuple[str, str]]
"""Of identities and attributes, each after its field."""

_PREFIXES = {"identity": "identity_", "attributes": "attribute_"}
_OPTIONAL = ("velocities", "covariances", "support", "updated")
_NOT_IN_FEATURES = {"covariances", "support"}
_MOST_DESCRIBING_COLUMNS = 100
# A spreadsheet may split a line at any of these separators, whichever the file uses.
_FORMULA = re.compile(r"""(^|[,;\t\r\n])(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])""")


def _cell(value: object) -> object:
    """Text gets an apostrophe wherever a spreadsheet would begin a formula."""
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", value)
    return str(value).lower() if isinstance(value, bool) else value


def described_names(tracks: Iterable[Document]) -> Names:
    found = {(field, name) for t in tracks for field in DESCRIBING for name in t.get(field, ())}
    return sorted(found, key=lambda pair: (pair[0] != "identity", pair[1]))


def _description(track: Document, names: Names) -> list[object]:
    if len(names) > _MOST_DESCRIBING_COLUMNS:
        return [_cell(dumps(track.get(field, {})).decode()) for field in DESCRIBING]
    return [_cell(track.get(field, {}).get(name)) for field, name in names]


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


def _line(cells: Sequence[object], delimiter: str) -> bytes:
    csv.writer(text := io.StringIO(newline=""), delimiter=delimiter).writerow(cells)
    return text.getvalue().encode()


def _optional(tracks: Sequence[Document]) -> list[str]:
    return [name for name in _OPTIONAL if tracks and all(name in track for track in tracks)]


def csv_heading(tracks: Sequence[Document], frame: str, names: Names, delimiter: str) -> bytes:
    size = len(tracks[0]["positions"][0]) if tracks else 2
    plain = list("xyz"[:size]) if size <= 3 else [f"x{axis + 1}" for axis in range(size)]
    axes = ["longitude", "latitude", "height"][:size] if frame == "wgs84" else plain
    ways = ["east", "north", "up"][:size] if frame == "wgs84" else plain
    several = {
        "velocities": [f"velocity_{way}" for way in ways],
        "covariances": [f"covariance_{a}_{b}" for a, b in combinations_with_replacement(ways, 2)],
    }
    numbers = [heading for name in _optional(tracks) for heading in several.get(name, [name])]
    described = [_cell(_PREFIXES[field] + name) for field, name in names]
    if len(names) > _MOST_DESCRIBING_COLUMNS:
        described = [*DESCRIBING]
    return _line(["track", "time", *axes, *numbers, *described], delimiter)


def _numbers(name: str, values: Any, delimiter: str) -> list[bytes]:
    """The cells of each state. JSON's writer spells numbers many times faster than Python."""
    if name == "covariances":
        matrices = np.asarray(values, np.float64)
        values = np.ascontiguousarray(matrices[:, *np.triu_indices(matrices.shape[1])])
    text = dumps(values).replace(b"null", b"")
    if not text.startswith(b"[["):
        return text[1:-1].split(b",")
    return text[2:-2].replace(b"],[", b"\n").replace(b",", delimiter.encode()).split(b"\n")


def csv_rows(tracks: Sequence[Document], names: Names, delimiter: str) -> bytes:
    """One row per state. What is unknown is an empty cell."""
    fields, between = ["times", "positions", *_optional(tracks)], delimiter.encode()
    descriptions, text = [_description(track, names) for track in tracks], io.BytesIO()
    _check_repeats(tracks, descriptions)
    for track, description in zip(tracks, descriptions, strict=True):
        before = b"%d%s" % (int(track["id"]), between)
        after = _line([0, *description], delimiter)[1:]
        cells = (_numbers(name, track[name], delimiter) for name in fields)
        rows = map(between.join, zip(*cells, strict=True))
        text.writelines((before, (after + before).join(rows), after))
    return text.getvalue()


def to_csv(tracks: Sequence[Document], frame: str, delimiter: str) -> bytes:
    names = described_names(tracks)
    return csv_heading(tracks, frame, names, delimiter) + csv_rows(tracks, names, delimiter)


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


def feature_of(track: Document) -> dict[str, Any]:
    if isinstance(track["times"], np.ndarray):
        track = orjson.loads(dumps({name: track[name] for name in track.keys() - _NOT_IN_FEATURES}))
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
    return dumps({"type": "FeatureCollection", "features": [feature_of(t) for t in tracks]})

"""Tracks from GeoJSON: lines with `times`, as we export them, or points as the rows of a table."""

from collections.abc import Iterator
from typing import Any

import orjson

from trackmean.errors import InputError, quoted
from trackmean.formats.json_input import parse, parse_object
from trackmean.formats.report_json import states_from
from trackmean.formats.schemas import ReportDocument
from trackmean.reports.states import States

Feature = dict[str, Any]

_TIMES = ("times", "coordTimes", "timestamps")
_DEPTHS = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2}


def features_in(data: bytes) -> list[Feature]:
    """Each with a `geometry` and `properties`, if only empty ones."""
    document = parse_object(data)
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise InputError(f"holds {quoted(features)}; give a list of features", field="features")
    for place, feature in enumerate(features):
        for name in "geometry", "properties":
            if not isinstance(feature, dict) or not isinstance(feature.get(name) or {}, dict):
                raise InputError(
                    f"holds {quoted(feature)}; give a Feature", field=f"features[{place}]"
                )
            feature[name] = feature.get(name) or {}
    return features


def _times_of(feature: Feature) -> Any:
    return next((feature["properties"][n] for n in _TIMES if n in feature["properties"]), None)


def point_rows(features: list[Feature]) -> list[dict[str, Any]] | None:
    """None unless they are points, each with its time among its properties."""
    kinds = [each["geometry"].get("type", "Point") for each in features]
    if not features or any(kind != "Point" for kind in kinds) or any(map(_times_of, features)):
        return None
    rows = []
    for feature in features:
        place = feature["geometry"].get("coordinates")
        axes = zip(("lon", "lat", "height"), place if isinstance(place, list) else (), strict=False)
        position = dict(axes)
        hidden = {"lon", "lat", "longitude", "latitude", "lng", "long", "x", "y"}
        hidden |= {"height", "altitude", "alt", "elevation"} if "height" in position else set()
        rest = {k: v for k, v in feature["properties"].items() if k.lower() not in hidden}
        rows.append(({"id": feature["id"]} if "id" in feature else {}) | rest | position)
    return rows


def _parts(values: Any, depth: int, field: str) -> list[list[Any]]:
    """As one list for each line."""
    parts = [[values]] if depth == 0 else [values] if depth == 1 else values
    if not isinstance(parts, list) or not all(isinstance(part, list) for part in parts):
        raise InputError(f"holds {quoted(values)}; give one entry for each position", field=field)
    return parts


def _is_cut(before: list[Any], after: list[Any]) -> bool:
    """Whether two lines end and start in points that were put on the 180th meridian."""
    if len(before) < 2 or len(after) < 2:
        return False
    end, start = before[-1], after[0]
    if not (isinstance(end, list) and isinstance(start, list)):
        return False
    return (end[:1], start[:1]) in (([180], [-180]), ([-180], [180])) and end[1:] == start[1:]


def _track(feature: Feature, place: int) -> dict[str, Any]:
    geometry, said, where = feature["geometry"], feature["properties"], f"features[{place}]"
    depth = _DEPTHS.get(str(geometry.get("type")))
    if depth is None or (times := _times_of(feature)) is None:
        mend = "give a LineString with `times` among its properties, or only Points with a time"
        raise InputError(f"is no track; {mend}", field=where)
    lines = _parts(geometry.get("coordinates"), depth, f"{where}.coordinates")
    cuts = [False, *map(_is_cut, lines, lines[1:]), False]

    def along(name: str, values: Any) -> Iterator[Any]:
        # A point's time is not in a list.
        own = 1 if depth == 0 and name == "times" and isinstance(values, list) else depth
        parts = _parts(values, own, f"{where}.{name}")
        if [*map(len, parts)] != [*map(len, lines)]:
            raise InputError("must have one entry for each position", field=f"{where}.{name}")
        for i, part in enumerate(parts):
            yield from part[cuts[i] : len(part) - cuts[i + 1]]

    def of_each(name: str) -> list[Any]:
        values = said[name]
        is_listed = depth == 0 and isinstance(values, list) and len(values) == 1
        return [*along(name, values[0] if is_listed else values)]

    track = {
        "id": said.get("id", feature.get("id", place + 1)),
        "times": [*along("times", times)],
        "positions": [*along("coordinates", geometry.get("coordinates"))],
    }
    if said.get("heights") is not None:
        pairs = zip(track["positions"], of_each("heights"), strict=True)
        track["positions"] = [[*p[:2], height] if isinstance(p, list) else p for p, height in pairs]
    if said.get("velocities") is not None:
        track["velocities"] = of_each("velocities")
    return track | {name: said.get(name) for name in ("identity", "attributes")}


def line_states(features: list[Feature]) -> States:
    tracks = [_track(feature, place) for place, feature in enumerate(features)]
    sizes = {len(p) for track in tracks for p in track["positions"] if isinstance(p, list)}
    for track in tracks if sizes == {2, 3} else ():
        for row in *track["positions"], *track.get("velocities", ()):
            if isinstance(row, list) and len(row) == 2:
                row.append(None)
    try:
        report = orjson.dumps({"node": "", "tracks": tracks})
    except orjson.JSONEncodeError as error:
        raise InputError(f"the GeoJSON cannot be read: {error}") from None
    try:
        return states_from(parse(ReportDocument, report).tracks)
    except InputError as error:
        error.node = None
        raise

"""Checking a user's GeoJSON, with errors that say where in it the fault is."""

from collections.abc import Iterator
from typing import Any

from trackmean import limits
from trackmean.errors import InputError, TooLargeError, quoted

# The fewest members of each list around a geometry's positions, from the outermost in.
_NESTING = {
    "Point": (),
    "MultiPoint": (0,),
    "LineString": (2,),
    "MultiLineString": (0, 2),
    "Polygon": (0, 4),
    "MultiPolygon": (0, 0, 4),
}
_GEOMETRIES = (*_NESTING, "GeometryCollection")
_DEEPEST = 16


def check_geojson(document: object, geographic: bool) -> int:
    """Returns how many positions it has. Unless `geographic`, they may be any x and y."""
    count = 0
    for where, position in _positions(document, "", (*_GEOMETRIES, "Feature", "FeatureCollection")):
        check_position(position, geographic, where)
        if (count := count + 1) > limits.BACKGROUND_POSITIONS:
            most = limits.BACKGROUND_POSITIONS
            raise TooLargeError(f"the GeoJSON has over {most:,} positions; crop or simplify it")
    if not count:
        raise InputError("the GeoJSON has no positions; to remove a background, use DELETE")
    return count


def check_position(position: object, geographic: bool, field: str) -> None:
    if not (
        isinstance(position, list)
        and len(position) >= 2
        and all(type(n) in (int, float) and abs(n) <= limits.COORDINATE for n in position)
    ):
        problem = f"holds {quoted(position)}; give x and y within ±{limits.COORDINATE:g}"
        raise InputError(problem, field=field)
    if geographic and not (-180 <= position[0] <= 360 and abs(position[1]) <= 90):
        problem = "but a scene with `frame: wgs84` needs longitude, then latitude, in degrees"
        raise InputError(f"holds {quoted(position)}, {problem}", field=field)


def _positions(
    part: Any, path: str, kinds: tuple[str, ...], depth: int = 0
) -> Iterator[tuple[str, object]]:
    """Each position, with the path of the `coordinates` that it is in."""
    if depth > _DEEPEST:
        raise InputError(f"the GeoJSON's collections are nested over {_DEEPEST} deep")
    kind = part.get("type") if isinstance(part, dict) else None
    if kind not in kinds:
        raise InputError(f"is {quoted(kind)}; give {', '.join(kinds)}", field=f"{path}type")
    if kind in _NESTING:
        where = f"{path}coordinates"
        for position in _unnested(part.get("coordinates"), _NESTING[kind], where):
            yield where, position
    elif kind != "Feature":
        name = "features" if kind == "FeatureCollection" else "geometries"
        inner = ("Feature",) if name == "features" else _GEOMETRIES
        for index, member in enumerate(_list(part.get(name), 0, path + name)):
            yield from _positions(member, f"{path}{name}[{index}].", inner, depth + 1)
    elif part.get("geometry") is not None:
        yield from _positions(part["geometry"], f"{path}geometry.", _GEOMETRIES, depth + 1)


def _unnested(coordinates: object, nesting: tuple[int, ...], field: str) -> Iterator[object]:
    # RFC 7946 lets any geometry be empty.
    members = [] if coordinates == [] else [coordinates]
    for fewest in nesting:
        members = [inner for outer in members for inner in _list(outer, fewest, field)]
    return iter(members)


def _list(value: object, fewest: int, field: str) -> list[object]:
    if not isinstance(value, list) or len(value) < fewest:
        wanted = f"a list of at least {fewest} positions" if fewest else "a list"
        raise InputError(f"holds {quoted(value)} where its type needs {wanted}", field=field)
    return value

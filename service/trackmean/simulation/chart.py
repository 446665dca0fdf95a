"""The chart of a made-up harbour, set in open ocean so that it is nobody's. Places are metres."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.path import Path as Outline
from numpy.typing import NDArray
from pyproj import Proj

from trackmean.simulation.paths import Places, as_rows
from trackmean.simulation.truth import Floats

_MAP = Proj(proj="aeqd", lon_0=-31.5, lat_0=47.25, ellps="WGS84")
_LAND = {"fill": "#27332f", "fill-opacity": 1, "stroke": "#5d7468"}
_CONCRETE = {"fill": "#55616b", "fill-opacity": 1, "stroke": "#6c7983"}
_MARKED = {"fill": "#4a7fb5", "fill-opacity": 0.08, "stroke": "#35587d"}


def to_degrees(metres: Floats) -> Floats:
    east, north = metres.T.tolist()
    return np.column_stack(_MAP(east, north, inverse=True)).round(7)


def to_metres(degrees: Floats) -> Floats:
    return np.column_stack(_MAP(*degrees.T.tolist()))


def _rugged(corners: Sequence[complex], seed: int) -> Places:
    """A coast through the corners: the middle of each stretch is pushed aside, again and again."""
    rng, places = np.random.default_rng(seed), np.array(corners, complex)
    for _ in range(4):
        stretches = np.diff(places)
        middles = places[:-1] + stretches * (0.5 + 1j * rng.uniform(-0.16, 0.16, len(stretches)))
        places = np.insert(places, np.arange(1, len(places)), middles)
    return places


def _wall(start: complex, end: complex, width: float) -> Places:
    aside = 0.5j * width * (end - start) / abs(end - start)
    return np.array([start - aside, end - aside, end + aside, start + aside])


_WEST = [-30000 - 4000j, -9000 - 2500j, -5200 - 1500j, -3900 - 1500j, -3100 - 1100j, -3150 - 300j]
_WEST += [-2900 + 400j, -2350 + 900j, -1800 + 1300j, -1500 + 1750j]
_EAST = [1200 + 1750j, 1650 + 1450j, 2300 + 1050j, 2850 + 700j, 3300 + 0j, 4200 + 200j]
_EAST += [6000 + 1200j, 10000 + 500j, 30000 + 3000j]
_ISLAND = [1250 - 1150j, 1600 - 1400j, 2100 - 1300j, 2200 - 950j, 1700 - 850j, 1250 - 1150j]
_SHORES = [
    np.concatenate([_rugged(_WEST, 1), _rugged(_EAST, 2), [30000 + 30000j, -30000 + 30000j]]),
    _rugged(_ISLAND, 3)[:-1],
]
_WORKS = [
    *(_wall(x + 1760j, x + 1350j, 110) for x in (-900, -300, 300)),
    _wall(-2400 + 920j, -1300 + 350j, 40),
    _wall(-1310 + 352j, -380 + 300j, 40),
    _wall(2340 + 1090j, 1300 + 450j, 40),
    _wall(1310 + 453j, 380 + 300j, 40),
]
_FAIRWAY = _wall(300j, -2600j, 560)
_ANCHORAGE = _wall(-2300 - 1300j, -1000 - 1300j, 800)
_PLACE_NAMES = {
    "Port Averlo": -100 + 2050j,
    "Tern Island": 1720 - 1220j,
    "Anchorage": -1650 - 1620j,
}


def on_water(places: Places) -> NDArray[np.bool_]:
    ashore = [Outline(as_rows(ring)).contains_points(as_rows(places)) for ring in _SHORES + _WORKS]
    return np.asarray(~np.any(ashore, axis=0))


def chart() -> dict[str, Any]:
    """As GeoJSON."""

    def feature(kind: str, coordinates: object, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    areas = [
        feature("Polygon", [to_degrees(as_rows(np.append(ring, ring[0]))).tolist()], style)
        for rings, style in (
            ([_FAIRWAY, _ANCHORAGE], _MARKED),
            (_WORKS, _CONCRETE),
            (_SHORES, _LAND),
        )
        for ring in rings
    ]
    places = to_degrees(as_rows(np.array([*_PLACE_NAMES.values()]))).tolist()
    names = [
        feature("Point", place, {"name": name})
        for name, place in zip(_PLACE_NAMES, places, strict=True)
    ]
    return {"type": "FeatureCollection", "features": areas + names}

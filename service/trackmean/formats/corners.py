"""Where an image lies in a scene, from two, three or four of its corners."""

from collections.abc import Mapping

from trackmean.errors import InputError, quoted
from trackmean.formats.geojson_input import check_position

CORNERS = ("top_left", "top_right", "bottom_right", "bottom_left")
_FORMS = (
    "give `?top_left=x,y&bottom_right=x,y` for an upright image, "
    "and also `top_right` or `bottom_left` for one that is turned"
)


def place_corners(given: Mapping[str, str], geographic: bool) -> dict[str, list[float]]:
    """All four. Across the 180th meridian, longitudes run on without a jump."""
    points = {name: _point(text, name, geographic) for name, text in given.items()}
    if set(points) == {"top_left", "bottom_right"}:
        first, last = points["top_left"], points["bottom_right"]
        right = last.real + 360 * (geographic and last.real < first.real)
        points["bottom_right"] = complex(right, last.imag)
        points["top_right"] = complex(right, first.imag)
    elif len(points) < 3:
        raise InputError(f"an image needs its corners in the scene's coordinates; {_FORMS}")
    elif geographic:
        near = next(iter(points.values())).real
        points = {n: p - 360 * round((p.real - near) / 360) for n, p in points.items()}
    for index, name in enumerate(CORNERS):
        if name not in points:
            before, opposite, after = (points[CORNERS[index - back]] for back in (1, 2, 3))
            points[name] = before + after - opposite
    _check_convex([points[name] for name in CORNERS])
    return {name: [points[name].real, points[name].imag] for name in CORNERS}


def _point(text: str, name: str, geographic: bool) -> complex:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        raise InputError(f"is {quoted(text)}; give two numbers as x,y", field=name) from None
    check_position([x, y], geographic, name)
    return complex(x, y)


def _check_convex(ring: list[complex]) -> None:
    sides = [ring[index] - ring[index - 1] for index in range(4)]
    turns = [(sides[index] * sides[index - 1].conjugate()).imag for index in range(4)]
    if not (min(turns) > 0 or max(turns) < 0):
        raise InputError("the corners enclose no area, or their sides cross or bend inwards")

"""An aircraft's fields, under their new and old names. Any of them may hold any JSON."""

from typing import Any

from trackmean_client.feeds.events import Vector
from trackmean_client.feeds.geodesy import FOOT
from trackmean_client.feeds.transponders import (
    HIGHEST_FEET,
    LOWEST_FEET,
    attributes_of,
    ground_velocity,
    with_climb,
)

Fields = dict[str, Any]
NUMBER = float, int

_CLASSES = {
    **dict.fromkeys(("A1", "A2", "A3", "A4", "A5", "A6", "A7"), "aircraft"),
    **dict.fromkeys(("B1", "B2", "B4", "B6", "B7"), "aircraft"),
    **dict.fromkeys(("C1", "C2"), "vehicle"),
    **dict.fromkeys(("C3", "C4", "C5"), "obstacle"),
}


def _first_number(fields: Fields, names: tuple[str, ...]) -> Any:
    for name in names:
        if type(value := fields.get(name)) in NUMBER:
            return value
    return None


def motion_in(fields: Fields) -> tuple[float | None, bool, Vector | None]:
    """The height, whether that is barometric, and the velocity."""
    get = fields.get
    pressure = get("alt_baro") if "alt_baro" in fields else get("altitude")
    is_on_ground = pressure == "ground"
    knots, course = get("gs"), get("track")
    if type(knots) not in NUMBER:
        knots = _first_number(fields, ("speed",))
    if type(course) not in NUMBER:
        # In the air, the wind parts the heading from the course.
        course = _first_number(fields, ("true_heading",)) if is_on_ground else None
    velocity = None if knots is None else ground_velocity(knots, course)
    if is_on_ground:
        return None, False, velocity
    feet: Any = get("alt_geom")
    if is_barometric := not (type(feet) in NUMBER and LOWEST_FEET <= feet <= HIGHEST_FEET):
        feet = pressure
        if not (type(feet) in NUMBER and LOWEST_FEET <= feet <= HIGHEST_FEET):
            return None, False, velocity
    climb = _first_number(fields, ("geom_rate", "baro_rate", "vert_rate"))
    if velocity is None or climb is None:
        return feet * FOOT, is_barometric, velocity
    return feet * FOOT, is_barometric, with_climb(velocity, climb)


def description_in(fields: Fields) -> tuple[str, str, str]:
    """The callsign, the squawk and the category, as they came."""
    callsign, squawk, category = fields.get("flight"), fields.get("squawk"), fields.get("category")
    return (
        callsign[:64] if type(callsign) is str else "",
        squawk[:64] if type(squawk) is str else "",
        category[:64] if type(category) is str else "",
    )


def described(callsign: str, squawk: str, category: str) -> dict[str, str]:
    attributes = attributes_of(callsign, squawk)
    if kind := _CLASSES.get(category.upper()):
        attributes["class"] = kind
    return attributes

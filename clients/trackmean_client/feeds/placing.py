"""From what a sensor measures to what its node reports."""

import re
from collections.abc import Mapping
from math import cos, sin

from trackmean_client.feeds.events import Sighting, Skipped, Vector
from trackmean_client.feeds.geodesy import Site
from trackmean_client.feeds.memory import Recent

ANY_SENSOR = ""
_ANGLE = re.compile(r"(\d+(?:\.\d*)?)°?([NSEW])|([NSEW])(\d+(?:\.\d*)?)")
_HEIGHT = re.compile(r"(-?\d{1,5}(?:\.\d*)?)M?")
_ANYWHERE = Site(0, 45)
_SAME_NORTH = 0.05
"""Degrees of longitude within which north is the site's."""
_NOT_IN_METRES = Skipped("degrees in a bridge for metres", "leave out --frame cartesian")


def site_in(text: str) -> Site:
    """The letters are required, since users write latitude and longitude in either order."""
    parts = text.upper().replace(" ", "").split(",")
    degrees = {}
    for found in filter(None, map(_ANGLE.fullmatch, parts[:2])):
        side, size = found[2] or found[3], float(found[1] or found[4])
        degrees[side in "NS"] = -size if side in "SW" else size
    height = _HEIGHT.fullmatch(",".join(parts[2:]) or "0")
    if len(degrees) < 2 or not height or abs(degrees[True]) > 90 or abs(degrees[False]) > 180:
        mend = "give degrees with their letters, and any height in metres: 41.297N,2.078E,25"
        raise ValueError(f"{text!r} is no site; {mend}")
    return Site(degrees[False], degrees[True], float(height[1]))


def is_named(sensor: str, name: str) -> bool:
    """`cat048-25-201` is also named by `25/201`, and with its like by `cat048`."""
    words = f"-{name.lower().replace('/', '-')}"
    return f"-{sensor}".endswith(words) or f"-{sensor}-".startswith(f"{words}-")


class Placing:
    def __init__(self, sites: Mapping[str, Site], *, in_metres: bool, heights: str) -> None:
        """With `in_metres`, positions stay in each sensor's own frame."""
        self._given, self._in_metres, self._heights = sites, in_metres, heights
        self._stated, self._found = Recent[str, Site](1000), Recent[str, Site](1000)
        self.leaves_degrees_alone = not in_metres and heights == "any"

    def locate(self, sensor: str, site: Site) -> None:
        self._stated.put(sensor, site)
        self._found.pop(sensor, None)

    def site_of(self, sensor: str) -> Site | None:
        """The one given for it by name, or else its own word, or else the one given for all."""
        if (site := self._found.get(sensor)) is None:
            names = sorted(self._given, key=len, reverse=True)
            named = (self._given[name] for name in names if name and is_named(sensor, name))
            site = next(named, None) or self._stated.get(sensor) or self._given.get(ANY_SENSOR)
            if site:
                self._found.put(sensor, site)
        return site

    def is_guessed(self, sensor: str) -> bool:
        """Whether it stands at the site that was given for all."""
        return ANY_SENSOR in self._given and self.site_of(sensor) is self._given[ANY_SENSOR]

    def placed(self, sighting: Sighting) -> Sighting | Skipped:
        sensor, track, time, position, velocity, identity, attributes, spread, frame, _ = sighting
        if frame == "wgs84":
            if self._in_metres:
                return _NOT_IN_METRES
        elif (site := self.site_of(sensor)) or self._in_metres:
            x, y = position[0], position[1]
            if len(position) == 3 and frame == "slant":
                x, y = (site or _ANYWHERE).on_ground(x, y, position[2])
            if site and not self._in_metres:
                x, y = site.place(x, y)
                if velocity and abs(x - site.longitude) > _SAME_NORTH:
                    velocity = _turned(velocity, site.turn_at(x, y))
            position = (x, y, position[2]) if len(position) == 3 else (x, y)
        else:
            mend = f"it reports ranges, so say where it stands: --site {sensor}=41.297N,2.078E"
            return Skipped(f"{sensor} has no site", mend)
        if self._heights == "none" or (self._heights == "geometric" and sighting.is_barometric):
            position, velocity = position[:2], velocity and velocity[:2]
            spread = spread and [row[:2] for row in spread[:2]]
        return Sighting(sensor, track, time, position, velocity, identity, attributes, spread)


def _turned(velocity: Vector, angle: float) -> Vector:
    sine, cosine = sin(angle), cos(angle)
    east, north = (
        velocity[0] * cosine + velocity[1] * sine,
        velocity[1] * cosine - velocity[0] * sine,
    )
    return (east, north, velocity[2]) if len(velocity) == 3 else (east, north)

"""Places on WGS 84, from distances and directions."""

from math import asin, atan2, cos, degrees, hypot, radians, sin, sqrt

KNOT, NAUTICAL_MILE, FOOT = 1852 / 3600, 1852.0, 0.3048

_MAJOR, _FLATTENING = 6_378_137.0, 1 / 298.257223563
_NEAR = 25_000.0
_SQUARED = _FLATTENING * (2 - _FLATTENING)


def velocity_of(speed: float, course: float) -> tuple[float, float]:
    """East and north, from degrees clockwise from north."""
    angle = radians(course)
    # To the millimetre, since `round` is slow when given a number of digits.
    return round(speed * sin(angle) * 1000) / 1000, round(speed * cos(angle) * 1000) / 1000


def course_of(east: float, north: float) -> float:
    return degrees(atan2(east, north)) % 360


class Site:
    """A place that things are measured from."""

    def __init__(self, longitude: float, latitude: float, height: float = 0.0) -> None:
        self.longitude, self.latitude, self.height = longitude, latitude, height
        self._sine, self._cosine = sin(radians(latitude)), cos(radians(latitude))
        stretch = 1 - _SQUARED * self._sine**2
        self._east_radius = _MAJOR / sqrt(stretch)
        self._north_radius = self._east_radius * (1 - _SQUARED) / stretch
        self._convergence = self._sine / self._cosine / self._east_radius
        self._degrees_east = degrees(1 / self._cosine / self._east_radius)
        self._degrees_north = degrees(1 / self._north_radius)
        self._near = _NEAR * self._cosine

    def _radius_towards(self, east: float, north: float) -> float:
        """Of the Earth's curvature."""
        east, north = east * east, north * north
        return (east + north) / (east / self._east_radius + north / self._north_radius)

    def place(self, east: float, north: float) -> tuple[float, float]:
        """Longitude and latitude, from metres along the ground. Good to 2 m at 400 km."""
        if (distance := hypot(east, north)) <= self._near:  # To second order, which is faster.
            bend = self._convergence
            longitude = self.longitude + east * (1 + north * bend) * self._degrees_east
            latitude = self.latitude + (north - east * east * bend / 2) * self._degrees_north
            return longitude if abs(longitude) <= 180 else (longitude + 180) % 360 - 180, latitude
        radius = self._radius_towards(east, north)
        shrink, up = (
            radius * sin(distance / radius) / distance,
            radius * (cos(distance / radius) - 1),
        )
        east, north = east * shrink, north * shrink
        # From the Earth's centre, with x under the site's meridian.
        x = (self._east_radius + up) * self._cosine - north * self._sine
        z = (self._east_radius * (1 - _SQUARED) + up) * self._sine + north * self._cosine
        longitude = (self.longitude + degrees(atan2(east, x)) + 180) % 360 - 180
        return longitude, degrees(atan2(z, hypot(x, east) * (1 - _SQUARED)))

    def on_ground(self, east: float, north: float, height: float) -> tuple[float, float]:
        """Metres along the ground, from metres along the line of sight to this height."""
        slant, rise = hypot(east, north), height - self.height
        if slant <= abs(rise):
            return 0.0, 0.0
        radius = self._radius_towards(east, north)
        half_chord = sqrt((slant**2 - rise**2) / ((radius + self.height) * (radius + height))) / 2
        scale = 2 * radius * asin(min(half_chord, 1.0)) / slant
        return east * scale, north * scale

    def turn_at(self, longitude: float, latitude: float) -> float:
        """Radians to add to a direction in this site's grid, for the true one at that place."""
        if abs(longitude - self.longitude) + abs(latitude - self.latitude) < 1:
            return radians(longitude - self.longitude) * self._sine
        apart = radians((longitude - self.longitude + 180) % 360 - 180) / 2
        middle, half = radians(latitude + self.latitude) / 2, radians(latitude - self.latitude) / 2
        return 2 * atan2(sin(apart) * sin(middle), cos(apart) * cos(half))

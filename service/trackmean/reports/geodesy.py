"""`frame: wgs84`: longitude and latitude to a plane in metres, and back."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trackmean.errors import InputError
from trackmean.reports.states import Floats, States
from trackmean.settings import NodeSettings
from trackmean.track import Track

EARTH_RADIUS = 6_371_000.0
_NEAR_CENTRE = 300_000.0
_FORM = "must be [longitude, latitude] in degrees, with or without a height, for `frame: wgs84`"


def _off_earth(positions: Floats) -> Any:
    return (np.abs(positions[:, 1]) > 90) | (positions[:, 0] < -180) | (positions[:, 0] > 360)


def not_available(states: States) -> NDArray[np.bool_]:
    """Which positions are AIS's words for none: longitude 181 or latitude 91."""
    if states.dimension not in (2, 3):
        return np.zeros(len(states), np.bool_)
    longitude, latitude = states.positions[:, 0], states.positions[:, 1]
    marked = longitude == 181
    # 181 is a real longitude for a node that counts them up to 360.
    if marked.any() and (longitude[~marked] > 180).any():
        marked[:] = False
    return np.asarray(marked | (latitude == 91))


def check_geographic(states: States) -> None:
    if states.dimension not in (None, 2, 3):
        states.refuse(0, "positions", _FORM)
    if len(states) and (wrong := _off_earth(states.positions)).any():
        row = int(wrong.argmax())
        states.refuse(row, "positions", f"holds {states.positions[row].tolist()}, but {_FORM}")


def check_geographic_coverage(coverage: Mapping[str, Any] | None) -> None:
    if coverage and _off_earth(np.array(coverage.get("polygon") or [coverage["center"]])).any():
        raise InputError(f"has a point that {_FORM}", field="coverage")


def check_geographic_node(node: NodeSettings) -> None:
    check_geographic_coverage(node.coverage)
    if node.pose and _off_earth(np.array([node.pose["origin"]])).any():
        raise InputError(f"has an `origin` that {_FORM}", field="pose")


def to_sphere(positions: Floats) -> Floats:
    """Metres from the Earth's centre, then any height: no seam at the 180th meridian or a pole."""
    longitude, latitude = np.radians(positions[:, :2]).T
    ring = np.cos(latitude)
    normals = np.c_[ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
    return np.hstack((EARTH_RADIUS * normals, positions[:, 2:]))


def from_sphere(points: Floats) -> Floats:
    x, y, z = points[:, :3].T
    angles = np.degrees(np.c_[np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return np.hstack((angles, points[:, 3:]))


class Plane:
    """An azimuthal equidistant map around the middle of some positions.

    Its scale is off by 0.1% at 500 km from there. Its north turns away from true north, much more
    so near a pole, so covariances, velocities and bearings are turned with it.
    """

    def __init__(self, positions: Floats, former: list[float] | None = None) -> None:
        """A `former` centre is kept while the positions stay near it."""
        from pyproj import Geod  # Slow to load, and most scenes are cartesian.

        self._earth = Geod(ellps="WGS84")
        middle = np.median(to_sphere(positions[:, :2]), axis=0)[None]
        self.centre: list[float] = from_sphere(middle)[0].tolist()
        if former and np.linalg.norm(to_sphere(np.array([former])) - middle) < _NEAR_CENTRE:
            self.centre = former

    def _from_centre(self, solve: Any, first: Floats, second: Floats) -> Floats:
        given = *(np.full(len(first), angle) for angle in self.centre), first, second
        # pyproj would take an array of one for a number, which NumPy warns of.
        return np.array(solve(*(own.tolist() if len(own) < 2 else own for own in given)))

    def project(self, positions: Floats) -> tuple[Floats, Floats]:
        """Also returns the map bearing of true north at each position, in degrees."""
        out, back, distance = self._from_centre(self._earth.inv, *positions[:, :2].T)
        flat = distance[:, None] * np.c_[np.sin(np.radians(out)), np.cos(np.radians(out))]
        return np.hstack((flat, positions[:, 2:])), np.where(distance > 0, out - back - 180, 0)

    def flat_states(self, states: States) -> States:
        if not len(states):
            return states
        return relocated(states, *self.project(states.positions))

    def flat_track(self, track: Track) -> Track:
        positions, north = self.project(track.positions)
        return _moved(track, positions, north)

    def flat_coverage(self, coverage: Mapping[str, Any] | None) -> dict[str, Any] | None:
        if coverage is None:
            return None
        check_geographic_coverage(coverage)
        if "polygon" in coverage:
            return {"polygon": self.project(np.array(coverage["polygon"]))[0].tolist()}
        (center,), (north,) = self.project(np.array([coverage["center"]]))
        flat = {**coverage, "center": center.tolist()}
        if "bearings" in coverage and (width := np.diff(coverage["bearings"])[0] % 360):
            flat["bearings"] = [first := coverage["bearings"][0] + north, first + width]
        return flat

    def flat_node(self, node: NodeSettings) -> NodeSettings:
        pose = node.pose
        if pose is not None:
            pose = {**pose, "origin": self.project(np.array([pose["origin"]]))[0][0].tolist()}
        return replace(node, coverage=self.flat_coverage(node.coverage), pose=pose)

    def unproject(self, flat: Floats) -> tuple[Floats, Floats]:
        """The reverse of `project`, with the same bearings."""
        east, up = flat[:, :2].T
        out, distance = np.degrees(np.arctan2(east, up)), np.hypot(east, up)
        longitude, latitude, back = self._from_centre(self._earth.fwd, out, distance)
        return np.hstack((np.c_[longitude, latitude], flat[:, 2:])), out - back - 180

    def round_track(self, track: Track) -> Track:
        positions, north = self.unproject(track.positions)
        return _moved(track, positions, -north)


def relocated(states: States, positions: Floats, turn: Floats) -> States:
    """At these positions, with what has a direction turned so many degrees clockwise."""
    covariances, velocities = (
        _turned(states.covariances, turn),
        turned_vectors(states.velocities, turn),
    )
    return replace(states, positions=positions, covariances=covariances, velocities=velocities)


def _moved(track: Track, positions: Floats, turn: Floats) -> Track:
    track = copy(track)
    track.positions, track.covariances = positions, _turned(track.covariances, turn)
    track.velocities = turned_vectors(track.velocities, turn)
    return track


def _clockwise(degrees: Floats, size: int) -> Floats:
    turn = np.tile(np.eye(size), (len(degrees), 1, 1))
    turn[:, 0, 0] = turn[:, 1, 1] = np.cos(np.radians(degrees))
    turn[:, 0, 1] = np.sin(np.radians(degrees))
    turn[:, 1, 0] = -turn[:, 0, 1]
    return turn


def _turned(covariances: Floats | None, degrees: Floats) -> Floats | None:
    if covariances is None:
        return None
    turn = _clockwise(degrees, covariances.shape[1])
    return np.asarray(turn @ covariances @ turn.transpose(0, 2, 1))


def turned_vectors(vectors: Floats | None, degrees: Floats) -> Floats | None:
    if vectors is None:
        return None
    # The height is kept apart, since an unknown one would spread to the other axes.
    level = np.einsum("nij,nj->ni", _clockwise(degrees, 2), vectors[:, :2])
    return np.hstack((level, vectors[:, 2:]))

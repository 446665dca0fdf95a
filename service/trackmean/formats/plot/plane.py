"""From a scene's positions to the two axes of a plot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from trackmean.reports.states import Floats
from trackmean.track import Track

_AXIS_NAMES = {
    "plain": ("x", "y"),
    "line": ("time, s", "x"),
    "boxes": ("x of the box's centre", "y of the box's centre"),
    "earth": ("longitude", "latitude"),
}


@dataclass(frozen=True)
class Plane:
    kind: Literal["plain", "line", "boxes", "earth"] = "plain"
    west: float = -180.0
    """On the Earth, longitudes run on from here, past 180 if need be."""

    @property
    def axis_names(self) -> tuple[str, str]:
        return _AXIS_NAMES[self.kind]

    def points(self, tracks: Sequence[Track]) -> Floats:
        """(n, 2), for one track after the other."""
        if not tracks:
            return np.zeros((0, 2))
        if self.kind == "line":
            times = np.concatenate([track.times for track in tracks])
            return np.column_stack((times, np.concatenate([track.positions for track in tracks])))
        if self.kind == "boxes":
            boxes = np.concatenate([track.positions for track in tracks])
            return np.asarray(boxes[:, :2] + boxes[:, 2:] / 2)
        points = np.concatenate([track.positions[:, :2] for track in tracks])
        if self.kind == "earth":
            points[:, 0] -= 360 * np.floor((points[:, 0] - self.west) / 360)
        return points

    def scale_at(self, y: float) -> Floats:
        """How long a unit of each axis is. Time has no length."""
        if self.kind == "earth":
            return np.array([max(np.cos(np.radians(y)), 0.01), 1.0])
        return np.array([0.0 if self.kind == "line" else 1.0, 1.0])


def plane_for(tracks: Sequence[Track], frame: str) -> Plane:
    """The tracks must have states."""
    dimension = tracks[0].positions.shape[1] if tracks else 2
    if frame == "wgs84":
        return Plane("earth", _emptiest_meridian(tracks))
    # Four numbers may also be a position and a velocity, but a size is never negative.
    if dimension == 4 and all((track.positions[:, 2:] > 0).all() for track in tracks):
        return Plane("boxes")
    return Plane("line" if dimension == 1 else "plain")


def _emptiest_meridian(tracks: Sequence[Track]) -> float:
    if not tracks:
        return -180.0
    degrees = np.unique(np.floor(np.concatenate([track.positions[:, 0] for track in tracks])))
    gaps = np.diff(degrees, prepend=degrees[-1] - 360)
    return float(degrees[gaps.argmax()]) if gaps.max() > 1 else -180.0

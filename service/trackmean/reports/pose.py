"""From the frame that a node reports in to the scene's.

Stored reports stay as they came, so a pose that is changed applies to all of them.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from trackmean.errors import InputError
from trackmean.reports.geodesy import Plane, relocated, turned_vectors
from trackmean.reports.states import Floats, States
from trackmean.reports.timeline import Timeline
from trackmean.settings import Settings


def in_scene_frame(
    timeline: Timeline, pose: Mapping[str, Any] | None, settings: Settings
) -> Timeline:
    if pose is None:
        return timeline
    if timeline.states.dimension == 1:
        raise InputError("needs positions with an x and a y; remove it", field="pose")
    if settings.distance == "iou" and pose["heading"] % 360:
        raise InputError("cannot turn boxes; leave out its `heading`", field="pose")
    frame = _Frame(pose, settings)
    coverages = [(start, end, frame.coverage(seen)) for start, end, seen in timeline.coverages]
    return replace(timeline, states=frame.states(timeline.states), coverages=coverages)


class _Frame:
    """On the Earth, a position gives the range along the ground and the bearing from the origin."""

    def __init__(self, pose: Mapping[str, Any], settings: Settings) -> None:
        self._origin, self._heading = np.array(pose["origin"]), float(pose["heading"])
        self._plane = Plane(self._origin[None]) if settings.frame == "wgs84" else None

    def _placed(self, positions: Floats) -> tuple[Floats, Floats]:
        """Also returns by how many degrees clockwise a direction at each of them turns."""
        turns = np.full(len(positions), self._heading)
        placed = turned_vectors(positions, turns)
        assert placed is not None
        if len(self._origin) > 2 and placed.shape[1] == 3:
            placed[:, 2] += self._origin[2]
        if self._plane is None:
            placed[:, :2] += self._origin[:2]
            return placed, turns
        placed, north = self._plane.unproject(placed)
        return placed, turns - np.where(positions[:, :2].any(axis=1), north, 0)

    def states(self, states: States) -> States:
        return relocated(states, *self._placed(states.positions)) if len(states) else states

    def coverage(self, seen: Mapping[str, Any]) -> dict[str, Any]:
        if "polygon" in seen:
            return {"polygon": self._placed(np.array(seen["polygon"]))[0].tolist()}
        (center,), (turn,) = self._placed(np.array([seen["center"]]))
        placed = {**seen, "center": center.tolist()}
        if "bearings" in seen and (width := np.diff(seen["bearings"])[0] % 360):
            first = float(seen["bearings"][0] + turn) % 360
            placed["bearings"] = [first, first + float(width)]
        return placed

"""Where a node can see: as declared, or inferred from what it reported."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats

_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_DIRECTIONS = np.stack((np.cos(_ANGLES), np.sin(_ANGLES)))
# A node whose tracks surround this share of all the nodes' states is taken to see everything.
_NEARLY_ALL = 0.85
_SAMPLED = 500


class Region(Protocol):
    def holds(self, positions: Floats, margin: float) -> Flags:
        """Which positions are inside, and at least `margin` from the edge."""
        ...


def on_plane(positions: Floats) -> Floats:
    """Coverage is a matter of the first two axes."""
    return positions[:, :2] if positions.shape[1] > 1 else np.hstack((positions, 0 * positions))


@dataclass(frozen=True)
class Sector:
    """A circle or, with `bearings` in degrees clockwise from north, a part of one."""

    center: tuple[float, float]
    radius: float
    bearings: tuple[float, float] | None = None

    def holds(self, positions: Floats, margin: float) -> Flags:
        east, north = (on_plane(positions) - self.center).T
        distance = np.hypot(east, north)
        inside: Flags = distance <= self.radius - min(margin, self.radius / 4)
        if self.bearings is None or (width := (self.bearings[1] - self.bearings[0]) % 360) == 0:
            return inside
        turned = (np.degrees(np.arctan2(east, north)) - self.bearings[0]) % 360
        clear = np.minimum(np.degrees(margin / np.maximum(distance, 1e-12)), width / 8)
        return np.asarray(inside & (turned >= clear) & (turned <= width - clear))


@dataclass(frozen=True)
class Polygon:
    corners: Floats

    def holds(self, positions: Floats, margin: float) -> Flags:
        x, y = on_plane(positions).T
        margin = min(margin, np.ptp(self.corners, axis=0).min() / 8)
        inside, clear = np.zeros(len(x), np.bool_), np.ones(len(x), np.bool_)
        for (x0, y0), (x1, y1) in zip(self.corners, np.roll(self.corners, -1, 0), strict=True):
            dx, dy = x1 - x0, y1 - y0
            if dy:
                inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * dx / dy)
            along = np.clip(((x - x0) * dx + (y - y0) * dy) / ((dx * dx + dy * dy) or 1.0), 0, 1)
            clear &= np.hypot(x - x0 - along * dx, y - y0 - along * dy) >= margin
        return inside & clear


@dataclass(frozen=True)
class Hull:
    """The convex hull of a node's states, to 16 sides."""

    extents: Floats

    def holds(self, positions: Floats, margin: float) -> Flags:
        # The true edge lies beyond the last state, so here the margin widens.
        return np.asarray((self.extents + margin >= _DIRECTIONS.T @ on_plane(positions).T).all(0))


def infer_region(own: Floats, everyones: Floats, margin: float) -> Region | None:
    """None for a node that seems to see everything, or that reported nothing to judge by."""
    if not len(own):
        return None
    hull = Hull((_DIRECTIONS.T @ on_plane(own).T).max(axis=1, keepdims=True))
    sample = everyones[:: len(everyones) // _SAMPLED + 1]
    return None if hull.holds(sample, margin).mean() >= _NEARLY_ALL else hull

"""Where a node can see: as declared, or inferred from what it reported."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats, Ints, kernel

HULL_SIDES = 16
_ANGLES = np.linspace(0, 2 * np.pi, HULL_SIDES, endpoint=False)
_AS_FAR = 0.7
"""As a share of the widest hull's width."""
_EAST, _NORTH = np.cos(_ANGLES), np.sin(_ANGLES)


class Region(Protocol):
    def holds(self, positions: Floats, margin: float) -> Flags:
        """Which positions are inside on the first two axes, at least `margin` from the edge."""
        ...


@dataclass(frozen=True)
class Sector:
    """A circle or, with `bearings` in degrees clockwise from north, a part of one."""

    center: tuple[float, float]
    radius: float
    bearings: tuple[float, float] | None = None

    def holds(self, positions: Floats, margin: float) -> Flags:
        east, north = (positions[:, :2] - self.center).T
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
        x, y = positions[:, :2].T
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
    """The convex hull of a node's states, by its extent in a few directions."""

    extents: Floats

    def holds(self, positions: Floats, margin: float) -> Flags:
        return _within(self.extents, np.ascontiguousarray(positions[:, :2]))


def inferred_hulls(extents: Floats, leeway: float) -> list[Hull]:
    """A node that sees about as far as any is taken to see a little beyond its last states."""
    sizes = extents.sum(axis=1)
    return list(map(Hull, extents + leeway * (sizes >= _AS_FAR * sizes.max())[:, None]))


@kernel
def _within(extents: Floats, positions: Floats) -> Flags:
    inside = np.ones(len(positions), np.bool_)
    for row in range(len(positions)):
        x, y, beyond = positions[row, 0], positions[row, 1], 0
        for side in range(HULL_SIDES):
            beyond += _EAST[side] * x + _NORTH[side] * y > extents[side]
        inside[row] = not beyond
    return inside


@kernel
def hulls_of(states: Floats, nodes: Ints, count: int) -> Floats:
    """Each node's extents. One that has shown nothing sees nothing."""
    extents = np.full((count, HULL_SIDES), -np.inf)
    for row in range(len(states)):
        own = extents[nodes[row]]
        for side in range(HULL_SIDES):
            own[side] = max(own[side], _EAST[side] * states[row, 0] + _NORTH[side] * states[row, 1])
    return extents


@dataclass(frozen=True)
class Coverage:
    """What a node has declared."""

    usual: Region | None = None
    spans: Sequence[tuple[int, int, Region]] = ()
    """From its reports: the first scan, the scan after the last, and what it saw then."""

    def holds(self, scans: Ints, positions: Floats, margin: float, otherwise: Region) -> Flags:
        inside = (self.usual or otherwise).holds(positions, margin)
        if self.spans:
            order = scans.argsort(kind="stable")
            edges = scans[order].searchsorted([span[:2] for span in self.spans]).tolist()
            for (first, end), (_, _, region) in zip(edges, self.spans, strict=True):
                if first < end:
                    inside[order[first:end]] = region.holds(positions[order[first:end]], margin)
        return inside

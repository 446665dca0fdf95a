"""The evidence about each node that one fusion hands to the next.

All of it is sums, which add up over windows and fade, so that a sensor that changes is followed.
"""

from dataclasses import dataclass, replace

import numpy as np

from trackmean.fusion.core.compiled import Floats
from trackmean.fusion.robust.regions import HULL_SIDES

RANGE_BINS = 24
NEAREST_BIN = 0.125
"""Each bin's range is twice that of the one before."""
CLOCK, ROTATION, SHIFT = 0, 1, 2
MOST_SHIFTED_AXES = 4

PER_PAIR = ("sightings", "normals", "gradients")
FADING = ("errors", "steadiness", "lives", *PER_PAIR)


@dataclass(frozen=True)
class Knowledge:
    """The first axis of each array is the node, and for those in `PER_PAIR` the second too."""

    origins: Floats
    """(2): the point that its ranges are counted from, in its own frame; NaN before it reports."""
    pivots: Floats
    """(2): the point that its rotation is about."""
    hulls: Floats
    """How far it has seen in each direction."""
    offsets: Floats
    """Its clock in scans, its rotation in radians, and its shift on each axis."""
    errors: Floats
    """(2, bins, axes): the weight of its errors, and their weighted sum of squares."""
    steadiness: Floats
    """(2): scans at which it could have held an object that it does track, and those it did."""
    lives: Floats
    """(2, 2): for its false and its real tracks, their number and their summed duration."""
    sightings: Floats
    """(2): objects of the first node that the second could have seen, and those it did."""
    normals: Floats
    """The normal matrix of the difference between two nodes' offsets. Upper triangle of pairs."""
    gradients: Floats
    """Its right-hand side, at the present `offsets`."""

    @classmethod
    def none(cls, nodes: int, axes: int, located: int) -> "Knowledge":
        """`axes` counts velocities too, and `located` only the position's."""
        size = SHIFT + min(located, MOST_SHIFTED_AXES)
        return cls(
            np.full((nodes, 2), np.nan),
            np.full((nodes, 2), np.nan),
            np.full((nodes, HULL_SIDES), -np.inf),
            np.zeros((nodes, size)),
            np.zeros((nodes, 2, RANGE_BINS, axes)),
            np.zeros((nodes, 2)),
            np.zeros((nodes, 2, 2)),
            np.zeros((nodes, nodes, 2)),
            np.zeros((nodes, nodes, size, size)),
            np.zeros((nodes, nodes, size)),
        )

    def updated(
        self, news: dict[str, Floats], hulls: Floats, share: float, kept: Floats
    ) -> "Knowledge":
        """With a `share` of the `news` added. Each node keeps the share `kept` of its past."""
        changed = {}
        for name in FADING:
            old = getattr(self, name)
            # Evidence about a pair stands for as long as either has shown nothing newer.
            keep = np.maximum.outer(kept, kept) if name in PER_PAIR else kept
            keep = keep.reshape(keep.shape + (1,) * (old.ndim - keep.ndim))
            changed[name] = keep * old + share * news[name]
        with np.errstate(invalid="ignore"):
            shrunk = np.fmax(hulls, hulls + kept[:, None] * (self.hulls - hulls))
        return replace(self, hulls=np.where(np.isinf(hulls), self.hulls, shrunk), **changed)

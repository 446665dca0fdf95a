"""What `robust` is told beyond a `Problem`. Times are in scans."""

from collections.abc import Sequence
from dataclasses import dataclass

from trackmean.fusion.core.compiled import Flags, Floats, Ints
from trackmean.fusion.robust.regions import Coverage


@dataclass(frozen=True)
class Network:
    penalty: float
    confirm: float | None
    new_share: float
    """The share of the scans that earlier knowledge has not seen yet."""

    # Per node.
    weights: Floats
    coverages: Sequence[Coverage]
    detections: Floats
    """NaN where it is to be learned."""
    sites: Floats
    """(nodes, 2): where each stands, or NaN."""

    # Per track; -1 where it states none.
    classes: Ints
    subjects: Ints
    """Tracks with one identity have one number, counted from 0."""

    pasts: Floats
    """(tracks, 2): how long it had lasted, and been agreed with, before the scans at hand."""

    schemes: Ints
    """Per subject: a bit for each scheme of its identity."""

    # Per state.
    unknown: Flags
    """(states, axes): the values that only stand in for unknown ones."""
    velocities: Floats | None
    fixes: Floats | None
    """(states, 2): scans since the track's last real state, and until its next."""

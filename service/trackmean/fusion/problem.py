"""What a fusion method is given, and what it returns."""

from typing import NamedTuple

from trackmean.fusion.compiled import Flags, Floats, Ints
from trackmean.fusion.trajectories import Trajectories


class Samples(NamedTuple):
    """The nodes' tracks, node after node. Scans count from 0."""

    tracks: Trajectories
    nodes: Ints
    """The node of each track."""
    covered: Flags
    """(scans, nodes): where a node has a vote. It includes every state of its tracks."""


class Solution(NamedTuple):
    tracks: Trajectories
    members: Ints
    """(fused tracks, nodes): the sample track matched with each fused track, or -1."""
    node_costs: Floats
    """Each node's distance to the fused tracks, to the power `order`."""

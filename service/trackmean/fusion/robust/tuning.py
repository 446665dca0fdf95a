"""The constants of `robust`. Distances are in cut-offs, times in scans and votes in nodes."""

from typing import NamedTuple


class Tuning(NamedTuple):
    gate: float = 0.45
    """The least gain for which a state belongs to a trajectory."""
    join: float = 1.0
    """The price, in states' gains, of moving a node's track from one trajectory to another."""
    doubt: float = 0.35
    """The vote against a state by a node that could see it and has no track there."""
    dropped: float = 1.0
    """The same if the node has just let the object go: trackers end late."""
    recent: int = 12
    """How many scans "just" means."""
    acquiring: int = 36
    """Over this many scans before a node picks an object up, its doubt fades: they start late."""
    worst_scan: float = 0.5
    """The most that one scan can count against its trajectory."""
    birth: float = 20.0
    """The evidence a trajectory needs: its scans' squared margins, twice where unopposed."""
    longest_hole: int = 30
    """The longest stretch without any member that is filled in."""
    spare: float = 0.3
    """A state that would lose less gain at a stronger trajectory is no evidence for its own."""
    motion: float = 18.0
    """The vote of smooth motion on which piece continues which."""
    kink: float = 5.0
    """The misfit, in standard deviations of a fused state, at which motion is not smooth."""
    agility: float = 25.0
    """How many times the median squared bend of the scene's paths a turn may well have."""
    clear: int = 8
    """The nodes' tracks are compared this many scans either side of a cut."""
    muddle: int = 2
    """States this near a cut may mix two objects, and say nothing of motion."""
    course: int = 15
    """How many scans either side show an object's course."""
    coasting: float = 1.15
    """Variance that grows by this factor per scan up to a track's end means it saw nothing."""
    edge: float = 0.15
    """A node has no vote against what is this near the edge of its coverage."""
    rounds: int = 8

"""What the picture assumes. Lengths are in penalties, times in updates and evidence in nats."""

from typing import NamedTuple


class Parameters(NamedTuple):
    noise: float = 0.15
    """A sensor's error on each axis, until its tracks show it."""
    smoothing: float = 6.0
    """How many times a tracker's error exceeds its roughness, in variance, until it is measured."""
    gate: float = 0.12
    """By how much two states of one object may differ, however precise their sensors."""
    latency: float = 0.3
    """By how much a state may be older than it says."""
    spacing: float = 2.5
    """The radius that an object usually has to itself."""
    join: float = 4.0
    """The price of moving a source from one object to another."""
    alone: float = 1.0
    """What a source must gain from an older object to give up its own."""
    company: float = 0.5
    """What it says for an object that it has e times as many sources."""
    class_change: float = 3.0
    mode_change: float = 0.03
    """The chance, per update, that an object changes how hard it manoeuvres."""
    hardest: float = 0.3
    """The acceleration of the most agile model. Each other has a quarter of the one before."""
    own_learning: float = 0.03
    """How fast a source's error may part from its node's."""
    outlier: float = 3.0
    """The squared deviation beyond which a source counts less."""
    lag: float = 2.0
    """How far all trackers alike fall behind a manoeuvre."""
    coast: float = 3.0
    """The missed updates after which a source has ended."""
    first_state: float = 1.0
    per_update: float = 0.5
    """What a source says for its object at first, and with each further update."""
    lone_odds: float = 3.0
    """The most that one source can say for its object."""
    agreement: float = 1.0
    least_miss: float = 0.08
    """The chance that even a proven sensor never tracks an object that it could see."""
    acquisition: float = 4.0
    """How long a tracker takes to pick an object up."""
    ending: float = 4.5
    """How many more updates must be missed than made for an object to end before its sources."""
    holding: float = 1.0
    coasting: float = 0.5
    leeway: float = 3.0
    excuse: float = 0.3
    agreed: float = 0.3
    stay: float = 1.0
    drift: float = 1.5
    slow: float = 20.0
    motion: float = 1.0

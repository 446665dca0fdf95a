"""What `robust` assumes before it has learned anything.

Lengths are in penalties, times in updates of the sensor concerned, and evidence in nats.
"""

from typing import NamedTuple

MOST_SCANS_PER_UPDATE = 60
"""Slower sensors' holes are filled only as far as this one's."""


class Parameters(NamedTuple):
    noise: float = 0.2
    """A sensor's error on each axis, until it is measured."""
    gate: float = 0.6
    """States this near may be one object, however precise their sensors."""
    latency: float = 1.5
    """By how much one report may be older than it says, which the gate allows for."""
    spacing: float = 2.5
    """The radius that an object usually has to itself."""
    join: float = 8.0
    """The price of moving a node's track from one trajectory to another."""
    class_change: float = 3.0
    """The price, per state, of joining tracks of different classes."""
    continuity: float = 3.5
    """What it says for a link that all the nodes carry their tracks across it."""
    restart: float = 6.5
    """The price of one object's ending and another's beginning, where they could be one."""
    mode_change: float = 0.03
    """The chance, per update, that an object changes how hard it manoeuvres."""
    acquisition: float = 4.0
    """How long a tracker takes to pick an object up, or to let it go."""
    least_miss: float = 0.08
    """The chance that even a proven sensor never tracks an object that it could see."""
    lone_odds: float = 3.0
    """The most that one node's track can say for its object, however long it lasts."""
    agreement: float = 1.0
    """What it says for an object that a second node reports it at all."""
    longest_hole: int = 30
    """The longest stretch without any state that is filled in."""
    memory: float = 40.0
    """What was learned of a node fades over this many objects."""

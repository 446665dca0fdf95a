"""What the picture assumes. Lengths are in penalties, times in updates and evidence in nats."""

from typing import NamedTuple


class Parameters(NamedTuple):
    # A sensor's error.
    noise: float = 0.2
    """On each axis, until its tracks show it."""
    smoothing: float = 6.0
    """How many times its variance exceeds a track's roughness, until other nodes show that."""
    own_learning: float = 0.02
    """How fast a source's error may part from its node's."""
    outlier: float = 3.0
    """The squared deviation beyond which a source counts less."""
    caution: float = 0.5
    """The share by which a covariance is widened, if errors carry over wholly between updates."""
    lag: float = 2.6
    """How far such trackers all fall behind a manoeuvre."""

    # Motion.
    hardest: float = 0.3
    """The acceleration of the most agile model. Each other has a quarter of the one before."""
    swinging: float = 0.003
    """How far an object at rest drifts in an update."""
    mode_change: float = 0.06
    """The chance, per update, that an object changes how hard it manoeuvres."""
    rarest: float = 0.005
    """The least share of those changes that goes to each model."""

    # Which object a source belongs to.
    gate: float = 0.12
    """By how much two states of one object may differ, however precise their sensors."""
    latency: float = 0.3
    """By how much a state may be older than it says."""
    spacing: float = 3.0
    """The radius that an object usually has to itself."""
    motion: float = 0.4
    """How much velocities count beside positions. They come from the same states."""
    company: float = 1.0
    """What it says for an object that it has e times as many sources."""
    class_change: float = 3.0
    """The price of joining a source of another class."""
    join: float = 2.5
    """The price of moving a source from one object to another."""
    named: float = 4.0
    """How many times that it is for a source with an identity."""
    alone: float = 1.5
    """What a source must gain from an older object to give up its own."""

    # Whether an object is there.
    first_state: float = 1.0
    """What a source says for its object at first."""
    per_update: float = 0.5
    """What each further update adds."""
    lone_odds: float = 3.0
    """The most that one source can say."""
    agreement: float = 1.0
    """What each further node adds."""
    agreed: float = 0.3
    """What each update adds in which two nodes hold it."""
    stay: float = 1.0
    """How much less an object needs to stay than to appear."""
    least_miss: float = 0.08
    """The chance that even a proven sensor never tracks an object that it could see."""
    acquisition: float = 4.0
    """How long a tracker takes to pick an object up, or to let it go."""
    excuse: float = 0.3
    """The share by which silence counts less against an object that has just appeared."""
    leeway: float = 3.0
    """How far a node that sees as far as any is taken to see beyond its last states."""

    # When it has ended.
    coast: float = 3.0
    """The missed updates after which a source has ended."""
    named_coast: float = 8.0
    """The same for a source with an identity, up to 90 s."""
    drift: float = 1.5
    """How far such a source is carried, if that takes longer."""
    slow: float = 20.0
    """For how many of its node's updates at most, unless the node has had longer gaps."""
    stall: float = 10.0
    """For how many more updates a source is carried while its whole node is silent."""
    ending: float = 4.5
    """The missed updates, over all nodes, that end an object before its sources."""
    quorum: float = 0.3
    """The share of its sources that must have missed one."""
    revival: float = 10.0
    """How many fewer keep it ended, so that it does not flicker."""
    coasting: float = 0.5
    """As how much of a missed update one without a detection counts."""
    holding: float = 1.0
    """How many missed updates are made up for by each of a node that holds on."""
    outlasting: float = 6.0
    """For how long a node must hold on for those that have let go to count no more."""

    # Its id.
    mending: float = 5.0
    """For how long the windows must call it by an older id that has ended, before it takes that."""
    settling: float = 200.0
    """The same for any other id."""

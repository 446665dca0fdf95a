"""What is held between reports, as rows that kernels change in place.

A source is one track of one node. An object is the sources that are taken to be one thing.
Positions are on a plane, and times in seconds.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trackmean.fusion.core.compiled import Floats
from trackmean.fusion.robust.regions import HULL_SIDES

Rows = NDArray[Any]
Row = Any

RECENT = 6
"""How many states a source keeps: enough to start its object's filter again."""
MODELS, NAMES, SPANS = 7, 8, 8
AT_REST = MODELS - 1

# The columns of a state. Its covariance and velocity are NaN where the node gave none.
TIME, X, Y, XX, XY, YY, VX, VY, ISSUED, STATUS = range(10)
WAITING, USED, ERASED = 0.0, 1.0, 2.0
# Of an axis beyond the plane, such as a height.
VALUE, RATE, VARIANCE, SINCE = range(4)

SOURCE = np.dtype(
    [
        ("node", "<i4"),
        ("object", "<i4"),
        ("next", "<i4"),  # Of its object's sources.
        ("sibling", "<i4"),  # The next source with this node and id.
        ("entry", "<i4"),  # Of the batch: the track that gave its newest state.
        ("count", "<i4"),
        ("updates", "<i4"),
        ("elsewhere", "<i4"),  # Those of its updates that went to other objects.
        ("coasted", "<i4"),  # For how many updates its tracker seems to have had no detection.
        ("stray", "?"),  # It began with a leap from another track of its id.
        ("echo", "?"),  # It repeats another node's states, as a relay does.
        ("states", "<f8", (RECENT, STATUS + 1)),
        ("last", "<f8"),
        ("behind", "<f8"),  # How far its node had got beyond its newest state when that came.
        ("born", "<f8"),
        ("joined", "<f8"),
        ("interval", "<f8"),
        ("longest", "<f8"),  # Its longest recent gap.
        ("unit", "<f8"),  # The penalty, as a length.
        ("roughness", "<f8", (3,)),
        ("factor", "<f8"),
        ("residual", "<f8", (2,)),
        ("strain", "<f8"),  # The evidence so far that it belongs elsewhere.
        ("digest", "<i8"),  # Of its node, its id and what it says of its object.
        ("kind", "<i8"),  # A digest of its class, or 0.
        ("names", "<i8", (NAMES,)),  # Digests of its identities, the scheme's in the high half.
    ],
    align=True,
)

OBJECT = np.dtype(
    [
        ("first", "<i4"),
        ("shown", "?"),
        ("stale", "?"),  # Its filter has used states that no longer stand.
        ("changed", "?"),
        ("id", "<i8"),  # 0 until it is first shown.
        ("holders", "<i8"),  # A bit for each node that has held it while it was shown.
        ("changed_in", "<i8"),  # The picture's sequence.
        ("other_id", "<i8"),  # What the windows call it, where they differ, and since when.
        ("other_since", "<f8"),
        ("born", "<f8"),
        ("time", "<f8"),
        ("unit", "<f8"),
        ("beat", "<f8"),  # The interval of its fastest source.
        ("push", "<f8"),  # The variance of velocity that it gains per second.
        ("weights", "<f8", (MODELS,)),
        # x, y and their velocities, of each model and then of their mixture.
        ("means", "<f8", (MODELS + 1, 4)),
        ("spreads", "<f8", (MODELS + 1, 4, 4)),
    ],
    align=True,
)

NODE = np.dtype(
    [
        ("weight", "<f8"),
        ("reached", "<f8"),
        ("lag", "<f8"),
        ("padding", "<f8"),  # By how much its reports end after their newest state.
        ("last_padding", "<f8"),
        ("interval", "<f8"),
        ("longest", "<f8"),
        ("speed", "<f8"),
        ("roughness", "<f8"),
        ("gaps", "<f8"),  # This and the other counts say how much a running mean rests on.
        ("bends", "<f8"),
        ("checks", "<f8"),
        ("factors", "<f8", (2,)),  # From roughness, and from a declared covariance, to error.
        ("correlation", "<f8", (2,)),  # Its numerator and denominator.
        ("velocity_variance", "<f8"),
        ("hull", "<f8", (HULL_SIDES,)),
        ("spans", "<f8", (SPANS, 3)),  # The start, end and issue of its latest replacing reports.
    ],
    align=True,
)


class Tables(NamedTuple):
    sources: Rows
    extras: Floats
    """(sources, axes beyond the plane, 4)."""
    objects: Rows
    nodes: Rows
    shares: Floats
    """How much of their time objects spend in each model."""

"""Whether an object has gone, although some trackers still carry it on."""

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats, Ints
from trackmean.fusion.live.lapses import Lapses
from trackmean.fusion.live.parameters import Parameters
from trackmean.fusion.live.tables import Tables

_SLOW = 10.0
"""In updates of an object's fastest source: the interval of one that is not waited for."""


def _latest(times: Floats, owners: Ints, size: int) -> Floats:
    """For each of the `size` objects."""
    latest = np.full(size, -np.inf)
    np.maximum.at(latest, owners, times)
    return latest


def have_ended(given: Parameters, tables: Tables, lapses: Lapses) -> Flags:
    """Per object: whether enough nodes have let go of it, and no other has long held on."""
    sources, size, weights = tables.sources, len(tables.objects), tables.nodes["weight"]
    own = np.flatnonzero((sources["object"] >= 0) & ~lapses.stalled)
    owner, node, last = sources["object"][own], sources["node"][own], sources["last"][own]
    interval, coasted, missed = (
        sources["interval"][own],
        sources["coasted"][own],
        lapses.missed[own],
    )
    detected = _latest(last - coasted * interval, owner, size)[owner]
    recent, dropped = detected - last < given.acquisition * interval, missed > 0
    speaks = last > _latest(last[dropped], owner[dropped], size)[owner]
    speaks |= interval < _SLOW * tables.objects["beat"][owner]

    doubts = np.minimum(missed + given.coasting * coasted, given.coast)
    says = np.where(doubts > 0, doubts * recent, -given.holding * speaks)
    # Of a node's sources, the one that holds on best speaks for it.
    by_node = np.full((size, len(weights)), np.inf)
    np.minimum.at(by_node, (owner, node), np.where(says == 0, np.inf, says))
    outweighed = np.where(np.isinf(by_node), 0, by_node) @ weights >= given.ending
    named = (sources["names"][own, 0] != 0) & ~dropped & speaks
    let_go, answers = (np.bincount(owner, flags, size) > 0 for flags in (dropped & recent, named))
    return np.asarray(outweighed & let_go & ~answers)

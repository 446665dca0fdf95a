"""Which objects are shown: those that their sources outweigh the silent nodes for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats, Ints
from trackmean.fusion.live.lapses import Clocks, Lapses, overdue
from trackmean.fusion.live.parameters import Parameters
from trackmean.fusion.live.tables import MODELS, Tables
from trackmean.fusion.robust.regions import Region, inferred_hulls

LEEWAY = [0.0]
_PRIOR_MISSES = 0.3
_NO_TRANSPONDER = 0.3
"""The chance that all the nodes that need an object to name itself miss it."""
_TO_STAY = 1.0
"""How much less an object needs to stay than to appear, so that it does not flicker."""


class Declared(NamedTuple):
    regions: Sequence[Region | None]
    detections: Floats
    """Per node, or NaN."""
    confirm: float | None


class Verdict(NamedTuple):
    """Per object."""

    shown: Flags
    outvoted: Flags
    """Whether it has lasted, and is not shown only because other nodes should see it."""
    mains: Ints
    """The node that has held it longest."""


def _in_sight(tables: Tables, declared: Declared, places: Floats, unit: float) -> Floats:
    """(objects, nodes): 1 where it could see, and NaN beyond what an undeclared one has seen."""
    sight, extents = np.empty((len(places), len(tables.nodes))), tables.nodes["hull"]
    for node, (region, hull) in enumerate(
        zip(declared.regions, inferred_hulls(extents + unit, LEEWAY[0] * unit), strict=True)
    ):
        if region is None:
            sight[:, node] = np.where(hull.holds(places, 0.0), 1.0, np.nan)
        else:
            sight[:, node] = region.holds(places, unit / 2)
    return sight


def _miss_chances(held: Flags, sight: Floats, mains: Ints, witnesses: Flags) -> Floats:
    """(objects, nodes): how many of its main node's other objects each node misses."""
    nodes, places = np.unique(mains, return_inverse=True)
    theirs = (held[:, nodes] & witnesses[:, None]).T.astype(np.float64)
    seen = np.where(held, 1.0, np.nan_to_num(sight, nan=0.5))
    chances = (theirs @ seen)[places] - seen * witnesses[:, None]
    hits = (theirs @ held)[places] - held * witnesses[:, None]
    return np.asarray(
        (np.maximum(chances - hits, 0) + _PRIOR_MISSES) / (np.maximum(chances, 0) + _PRIOR_MISSES)
    )


def _has_ended(given: Parameters, tables: Tables, lapses: Lapses) -> Flags:
    """Per object: whether enough nodes have let go of it, with none holding on for long since."""
    sources, size, weights = tables.sources, len(tables.objects), tables.nodes["weight"]
    own = np.flatnonzero((sources["object"] >= 0) & ~lapses.stalled)
    owner, node, last, interval = (
        sources[name][own] for name in ("object", "node", "last", "interval")
    )
    missed, coasted, named = (
        lapses.missed[own],
        sources["coasted"][own],
        sources["names"][own, 0] != 0,
    )
    detected = np.full(size, -np.inf)
    np.maximum.at(detected, owner, last - coasted * interval)
    recent = detected[owner] - last < given.outlasting * interval
    says = np.minimum(missed + given.coasting * coasted, given.coast)
    says = np.where(says > 0, says * recent, -given.holding)
    # A node's newest source speaks for it.
    by_node = np.full((size, len(weights)), np.inf)
    np.minimum.at(by_node, (owner, node), np.where(says == 0, np.inf, says))
    dropped = np.bincount(owner, (missed > 0) & recent, size) > 0
    answers = np.bincount(owner, named & (missed == 0), size) > 0
    return np.asarray(
        (np.where(np.isinf(by_node), 0, by_node) @ weights >= given.ending) & dropped & ~answers
    )


def judge(
    given: Parameters, tables: Tables, clocks: Clocks, lapses: Lapses, declared: Declared
) -> Verdict:
    sources, objects, nodes = tables.sources, tables.objects, tables.nodes
    size, live = len(objects), np.flatnonzero((sources["object"] >= 0) & ~lapses.ended)
    owner, node = sources["object"][live], sources["node"][live]
    if not len(live):
        return Verdict(np.zeros(size, np.bool_), np.zeros(size, np.bool_), np.zeros(size, np.int64))
    lasted = np.zeros((size, len(nodes)))
    np.maximum.at(
        lasted, (owner, node), np.maximum(sources["updates"] - sources["elsewhere"], 1)[live]
    )
    held, mains, oldest = lasted > 0, lasted.argmax(axis=1), lasted.max(axis=1)
    has_name = sources["names"][live, 0] != 0
    by_name = np.bincount(node, ~has_name, len(nodes)) == 0
    LEEWAY[0] = given.leeway

    places = np.nan_to_num(objects["means"][:, MODELS, :2])
    sight = _in_sight(tables, declared, places, float(np.median(sources["unit"][live])))
    witnesses = objects["shown"] | (held.sum(axis=1) > 1)
    miss = np.maximum(_miss_chances(held, sight, mains, witnesses), given.least_miss)
    miss = np.where(np.isnan(declared.detections), miss, np.maximum(1 - declared.detections, 1e-3))
    # Beyond what a node has seen so far, its silence only delays an object.
    young = np.maximum(1 - (oldest[:, None] - 1) / given.acquisition, 0.0)
    heeded = np.where(np.isnan(sight), young, sight) * ~held
    # A track that began by itself may be an object that the others have yet to pick up.
    fresh = np.bincount(owner, sources["elsewhere"][live] == 0, size) > 0
    heeded *= np.where(fresh[:, None], 1 - given.excuse * young, 1.0)
    votes = heeded * -np.log(miss) * nodes["weight"] * (overdue(tables, clocks) <= 1)
    by_name &= np.isnan(declared.detections)
    against = votes @ ~by_name + np.minimum(votes @ by_name, -np.log(_NO_TRANSPONDER))

    says = np.minimum(given.first_state + given.per_update * (lasted - 1), given.lone_odds) * held
    company = np.maximum(held.sum(axis=1) - 1, 0)
    second = np.partition(lasted, -2)[:, -2] if len(nodes) > 1 else 0
    odds = (
        says @ nodes["weight"] + given.agreement * company + given.agreed * np.minimum(second, 20)
    )
    confirmed = odds + given.stay * objects["shown"] > against
    if declared.confirm is not None:
        duration = np.zeros(size)
        np.maximum.at(duration, owner, sources["last"][live] - sources["born"][live])
        lone = (company == 0) & ~objects["shown"]
        confirmed[lone] = (duration >= declared.confirm)[lone] & (given.lone_odds > against[lone])
    confirmed |= np.bincount(owner, has_name, size) > 0
    ended = _has_ended(given, tables, lapses)
    # Sources that hold on after the others have let go must prove the object anew.
    sources["elsewhere"][live[ended[owner]]] = sources["updates"][live[ended[owner]]]
    alive = held.any(axis=1) & ~np.isnan(objects["time"]) & ~ended
    return Verdict(alive & confirmed, alive & ~confirmed & (oldest >= 20), mains)

"""Which objects are shown: those whose sources outweigh the nodes that should see them too."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats, Ints
from trackmean.fusion.live.endings import have_ended
from trackmean.fusion.live.lapses import Clocks, Lapses, is_overdue
from trackmean.fusion.live.parameters import Parameters
from trackmean.fusion.live.tables import MODELS, Tables
from trackmean.fusion.robust.regions import Region, inferred_hulls

_PRIOR_MISSES = 0.3
_NO_TRANSPONDER = 0.3
"""The chance that all the nodes that need an object to name itself miss it."""
_LASTING = 20


class Declared(NamedTuple):
    regions: Sequence[Region | None]
    detections: Floats
    """Per node, or NaN."""
    confirm: float | None
    confirms: Floats
    """Per node: as learned, for when none is given."""


class Verdict(NamedTuple):
    """Per object."""

    shown: Flags
    outvoted: Flags
    """Whether it has lasted, and is not shown only because other nodes should see it."""
    mains: Ints
    """The node that has held it longest."""


def _bits(count: int) -> Ints:
    """Beyond 63 nodes they are shared, which errs towards showing an object."""
    return 1 << np.arange(count) % 63


def _in_sight(given: Parameters, tables: Tables, declared: Declared) -> Floats:
    """(objects, nodes): 1 where it could see, and NaN beyond what an undeclared one has seen."""
    places = np.nan_to_num(tables.objects["means"][:, MODELS, :2])
    unit, sight = float(tables.sources["unit"].mean()), np.empty((len(places), len(tables.nodes)))
    hulls = inferred_hulls(tables.nodes["hull"] + unit, given.leeway * unit)
    for node, (region, hull) in enumerate(zip(declared.regions, hulls, strict=True)):
        if region is None:
            sight[:, node] = np.where(hull.holds(places, 0.0), 1.0, np.nan)
        else:
            sight[:, node] = region.holds(places, unit / 2)
    return sight


def _miss_chances(held: Flags, sight: Floats, mains: Ints, witnesses: Flags) -> Floats:
    """(objects, nodes): the share of its main node's other objects that each node misses."""
    nodes, places = np.unique(mains, return_inverse=True)
    theirs = (held[:, nodes] & witnesses[:, None]).astype(np.float64)
    seen = np.where(held, 1.0, np.nan_to_num(sight, nan=0.5))
    chances, hits = (
        (theirs.T @ each)[places] - each * witnesses[:, None]
        for each in (seen, held.astype(np.float64))
    )
    chances = np.maximum(chances, 0.0)
    return np.asarray((np.maximum(chances - hits, 0) + _PRIOR_MISSES) / (chances + _PRIOR_MISSES))


def _against(
    given: Parameters,
    tables: Tables,
    clocks: Clocks,
    declared: Declared,
    live: Ints,
    ages: Floats,
    sight: Floats,
) -> Floats:
    """Per object: minus the log chance that all the silent nodes would miss a real one."""
    sources, nodes, held = tables.sources, tables.nodes, ages > 0
    witnesses = tables.objects["shown"] | (held.sum(axis=1) > 1)
    miss = np.maximum(_miss_chances(held, sight, ages.argmax(axis=1), witnesses), given.least_miss)
    learned = np.isnan(declared.detections)
    miss = np.where(learned, miss, np.maximum(1 - declared.detections, 1e-3))
    # Beyond what a node has seen so far, its silence only delays an object.
    young = np.maximum(1 - (ages.max(axis=1, keepdims=True) - 1) / given.acquisition, 0.0)
    heeded = np.where(np.isnan(sight), young, sight) * ~held * ~is_overdue(tables, clocks)
    # That a node has lost an object says nothing against it, once another has gone on detecting it.
    lost = tables.objects["holders"][:, None] & _bits(len(nodes)) != 0
    heeded *= ~(lost & (ages.max(axis=1, keepdims=True) > given.outlasting))
    # A track that began by itself may be an object that the others have yet to pick up.
    fresh = np.bincount(sources["object"][live], sources["elsewhere"][live] == 0, len(ages)) > 0
    votes = heeded * (1 - given.excuse * young * fresh[:, None]) * -np.log(miss) * nodes["weight"]
    unnamed = np.bincount(sources["node"][live], sources["names"][live, 0] == 0, len(nodes))
    by_name = learned & (unnamed == 0)
    return np.asarray(votes @ ~by_name + np.minimum(votes @ by_name, -np.log(_NO_TRANSPONDER)))


def _support(given: Parameters, ages: Floats, weights: Floats) -> Floats:
    says = np.minimum(given.first_state + given.per_update * (ages - 1), given.lone_odds)
    company = np.maximum((ages > 0).sum(axis=1) - 1, 0)
    second = np.partition(ages, -2)[:, -2] if len(weights) > 1 else 0
    agreed = given.agreement * company + given.agreed * np.minimum(second, _LASTING)
    return np.asarray((says * (ages > 0)) @ weights + agreed)


def _ages(tables: Tables, live: Ints) -> Floats:
    """(objects, nodes): for how many updates the node has held the object."""
    sources, ages = tables.sources, np.zeros((len(tables.objects), len(tables.nodes)))
    updates = np.maximum(sources["updates"][live] - sources["elsewhere"][live], 1.0)
    np.maximum.at(ages, (sources["object"][live], sources["node"][live]), updates)
    return ages


def judge(
    given: Parameters, tables: Tables, clocks: Clocks, lapses: Lapses, declared: Declared
) -> Verdict:
    sources, objects, size = tables.sources, tables.objects, len(tables.objects)
    # An object coasts on a source that has missed an update, but does not come back on it.
    gone = np.append(~objects["shown"] & (objects["id"] > 0), True)[sources["object"]]
    live = np.flatnonzero((sources["object"] >= 0) & ~lapses.ended & ~(gone & (lapses.missed > 0)))
    if not len(live):
        return Verdict(np.zeros(size, np.bool_), np.zeros(size, np.bool_), np.zeros(size, np.int64))
    owner, ages = sources["object"][live], _ages(tables, live)
    own_ages = _ages(tables, live[~sources["echo"][live]])
    own_ages = np.where(own_ages.any(axis=1, keepdims=True), own_ages, ages)
    sight = _in_sight(given, tables, declared)
    against = _against(given, tables, clocks, declared, live, ages, sight)
    support = _support(given, own_ages, tables.nodes["weight"])
    confirmed = support + given.stay * objects["shown"] > against
    lone = ((own_ages > 0).sum(axis=1) == 1) & ~objects["shown"]
    durations = sources["last"][live] - sources["born"][live]
    if declared.confirm is None:
        lasted = durations + lapses.ticks[live] >= declared.confirms[sources["node"][live]]
    else:
        lasted, confirmed[lone] = durations >= declared.confirm, given.lone_odds > against[lone]
    confirmed &= ~lone | (np.bincount(owner, lasted, size) > 0)
    confirmed |= np.bincount(owner, sources["names"][live, 0] != 0, size) > 0

    ended = have_ended(given, tables, lapses, clocks.now, sight)
    # Sources that hold on after the others have let go must prove the object anew.
    sources["elsewhere"][live[ended[owner]]] = sources["updates"][live[ended[owner]]]
    alive = ages.any(axis=1) & ~np.isnan(objects["time"]) & ~ended
    holders = np.bitwise_or.reduce((ages > given.acquisition) * _bits(len(tables.nodes)), axis=1)
    objects["holders"] |= holders * (alive & confirmed)
    lasting = np.bincount(owner, sources["updates"][live] >= _LASTING, size) > 0
    lasting &= ages.max(axis=1) > given.outlasting
    return Verdict(alive & confirmed, alive & ~confirmed & lasting, ages.argmax(axis=1))

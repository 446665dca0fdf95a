"""One step of the picture: follow the objects, judge which are there, and forget the rest."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from trackmean.errors import quoted
from trackmean.estimation.network import region_of
from trackmean.fusion.core.compiled import Flags, Ints
from trackmean.fusion.live.existence import Declared, Verdict, judge
from trackmean.fusion.live.following import follow, waiting_states
from trackmean.fusion.live.lapses import LONGEST_SILENCE, Clocks, Lapses, lapses_of
from trackmean.picture import holdings
from trackmean.picture.holdings import Holdings, with_room
from trackmean.picture.present import leeway
from trackmean.picture.situation import Situation, ground_of

_LINGERING = 10.0
"""For how many of its updates a source that has ended may still come back to its object."""
_MOST_LONE, _MOST_PAST, _MOST_WARNINGS = 100, 5000, 20


class Judged(NamedTuple):
    shown: Flags
    """Per object."""
    live: Flags
    """Per source."""
    warnings: list[str]


def _clocks(held: Holdings, scene: Situation) -> Clocks:
    reached, strides = held.tables.nodes["reached"].copy(), np.zeros(len(held.nodes))
    for number, node in enumerate(held.nodes):
        if rhythm := scene.rhythms.get(node):
            reached[number], strides[number] = rhythm.clock - scene.late_by(node), rhythm.stride
    return Clocks(scene.time, np.minimum(reached, scene.time), strides)


def _namesakes(held: Holdings) -> Ints:
    """Per source: another with one of its identities, or -1. All look to the eldest."""
    names = held.tables.sources["names"]
    owners, places = names.nonzero()
    _, firsts, groups = np.unique(names[owners, places], return_index=True, return_inverse=True)
    found, eldest = np.full(len(names), -1), owners[firsts][groups]
    younger = eldest != owners
    # The eldest may be the last to have a state of its taken up.
    found[eldest[younger]] = owners[younger]
    found[owners[younger]] = eldest[younger]
    return found


def _remember(held: Holdings, scene: Situation, gone: Flags) -> None:
    settings = scene.settings
    oldest = scene.since - settings.step * (2 * settings.window + settings.lookback)
    past = [label for label in held.past if label[4] >= oldest] + held.ledger().labels(gone)
    held.past = past[-_MOST_PAST:]


def _forget(held: Holdings, scene: Situation, lapses: Lapses) -> None:
    sources, objects = held.tables.sources, held.tables.objects
    owners, reach = sources["object"], scene.time - scene.since
    lingering = np.where(owners >= 0, _LINGERING * sources["interval"], 0.0)
    is_held = np.bincount(owners + 1, ~lapses.ended, len(objects) + 1)[owners + 1] > 0
    # That a node let go counts until the others have held on, and an object keeps its identity.
    counts = np.append(objects["time"], np.nan)[owners] - sources["last"] < lingering
    counts |= (sources["names"][:, 0] != 0) & (lapses.ended_for < 4 * reach) & (owners >= 0)
    gone = (lapses.ended_for > lingering) & ~(is_held & counts & (sources["count"] > 0))
    # A track's only state may be the first of a slow rhythm, such as a moored ship's.
    lone = np.flatnonzero(gone & (sources["updates"] == 1) & (owners >= 0) & ~is_held)
    gone[lone[lapses.ended_for[lone] < LONGEST_SILENCE][-_MOST_LONE:]] = False
    gone |= np.abs(sources["last"] - scene.time) > 5 * reach
    # These are from a clock that is wrong, or has since been set back.
    clocks = np.array(
        [scene.rhythms[n].clock if n in scene.rhythms else np.inf for n in held.nodes]
    )
    latest = np.minimum(clocks + leeway(scene.settings), scene.time + reach)
    gone |= sources["last"] > latest[sources["node"]]
    if gone.any():
        _remember(held, scene, gone)
        held.keep_sources(~gone)


def _declared(held: Holdings, scene: Situation) -> Declared:
    ground, regions, detections = ground_of(held, scene.settings), [], []
    for name in held.nodes:
        node = scene.node(name)
        seen = ground.coverage(held.coverages.get(name) or node.coverage)
        regions.append(region_of(seen) if seen else None)
        detections.append(np.nan if node.detection is None else node.detection)
    return Declared(regions, np.array(detections), scene.settings.confirm)


def _warnings(held: Holdings, scene: Situation, verdict: Verdict) -> list[str]:
    found = [
        f"node {quoted(held.nodes[node])}: {count} lasting track(s) are not shown, because other "
        "nodes should see them too and do not"
        for node, count in sorted(Counter(verdict.mains[verdict.outvoted].tolist()).items())
    ]
    for node, rhythm in sorted(scene.rhythms.items()):
        ahead, most = rhythm.clock - scene.time, leeway(scene.settings)
        late = -ahead > most + 3 * rhythm.stride and rhythm.seen_at is not None
        if late or (ahead > most and rhythm.seen_at is not None):
            side = "before" if late else "after"
            found.append(f"node {quoted(node)}: its reports end over {most:g} s {side} this time")
    return found[:_MOST_WARNINGS]


def advance(held: Holdings, scene: Situation) -> Judged:
    """Use the states that have been taken in."""
    given, clocks = holdings.PARAMETERS, _clocks(held, scene)
    held.tables.nodes["weight"] = [scene.node(name).weight for name in held.nodes]
    _forget(held, scene, lapses_of(given, held.tables, clocks))
    waiting = waiting_states(held.tables.sources, scene.time + leeway(scene.settings))
    tables = held.tables._replace(objects=with_room(held.tables.objects, int(waiting.sum())))
    used = follow(given, tables, waiting, _namesakes(held), len(held.tables.objects))
    held.tables = tables._replace(objects=tables.objects[:used])
    held.keep_sources(np.ones(len(held.tracks), np.bool_))
    lapses = lapses_of(given, held.tables, clocks)
    verdict = judge(given, held.tables, clocks, lapses, _declared(held, scene))
    return Judged(verdict.shown, ~lapses.ended, _warnings(held, scene, verdict))

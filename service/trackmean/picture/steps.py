"""One step of the picture: follow the objects, judge which are there, and forget the rest."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from trackmean.errors import quoted
from trackmean.estimation.network import region_of
from trackmean.fusion.core.compiled import Flags, Ints
from trackmean.fusion.kernels.dispatch import begin_problem
from trackmean.fusion.live.existence import Declared, Verdict, judge
from trackmean.fusion.live.following import follow, waiting_states
from trackmean.fusion.live.lapses import LONGEST_SILENCE, Clocks, Lapses, lapses_of
from trackmean.fusion.live.tables import TIME
from trackmean.picture.holdings import PARAMETERS, Holdings, with_room
from trackmean.picture.present import leeway
from trackmean.picture.situation import Situation, ground_of

_LINGERING = 10.0
"""For how many of its updates a source that has ended may still come back to its object."""
_NAME_KEPT = 4.0
"""In horizons, which makes an hour."""
_MOST_LONE, _MOST_WARNINGS = 100, 20
MOST_PAST = 5000


class Judged(NamedTuple):
    shown: Flags
    """Per object."""
    live: Flags
    """Per source."""
    warnings: list[str]


def _clocks(held: Holdings, scene: Situation, *, sure: bool = False) -> Clocks:
    """With `sure`, a clock that has just leapt ahead is taken as it was."""
    reached = held.tables.nodes["reached"].copy()
    strides, ages = np.zeros((2, len(held.nodes)))
    for number, node in enumerate(held.nodes):
        if own := scene.rhythms.get(node):
            clock = own.before_leap if sure and own.before_leap is not None else own.clock
            reached[number], strides[number] = clock - scene.late_by(node), own.stride
            ages[number] = clock - own.run_start
    return Clocks(scene.time, scene.settings.step, np.minimum(reached, scene.time), strides, ages)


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
    held.past = past[-MOST_PAST:]


def _drop_future(held: Holdings, scene: Situation) -> None:
    """States from a clock that is wrong, or that has since been set back."""
    sources, limits = held.tables.sources, np.full(len(held.nodes), 2 * scene.time - scene.since)
    for number, node in enumerate(held.nodes):
        if own := scene.rhythms.get(node):
            reached = own.clock - scene.late_by(node) + scene.settings.step
            limits[number] = min(limits[number], reached)
    too_late = (sources["last"] > limits[sources["node"]]) & (sources["count"] > 0)
    for index in np.flatnonzero(too_late).tolist():
        source = sources[index]
        times = source["states"][: source["count"], TIME]
        source["count"] = times.searchsorted(limits[source["node"]], "right")
        source["last"] = times[max(source["count"] - 1, 0)]
        if source["object"] >= 0:
            held.tables.objects["stale"][source["object"]] = True


def _forget(held: Holdings, scene: Situation, lapses: Lapses) -> None:
    sources, objects = held.tables.sources, held.tables.objects
    owners, silence = sources["object"], (scene.time - sources["last"]) / (scene.time - scene.since)
    lingering = np.where(owners >= 0, _LINGERING * lapses.ticks, 0.0)
    is_held = np.bincount(owners + 1, ~lapses.ended, len(objects) + 1)[owners + 1] > 0
    # That a node let go counts until the others have held on, and an object keeps its identity.
    counts = np.append(objects["time"], np.nan)[owners] - sources["last"] < lingering
    counts |= (sources["names"][:, 0] != 0) & (silence < _NAME_KEPT) & (owners >= 0)
    gone = (lapses.dropped_for > lingering) | (lapses.ended & (silence > 1))
    gone &= ~(is_held & counts & (sources["count"] > 0))
    # A track's only state may be the first of a slow rhythm, such as a moored ship's.
    lone = gone & (sources["updates"] == 1) & (owners >= 0) & ~is_held & (silence < 1)
    gone[np.flatnonzero(lone & (lapses.dropped_for < LONGEST_SILENCE))[-_MOST_LONE:]] = False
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
    confirms = np.array([scene.advice.confirms.get(name, 0.0) for name in held.nodes])
    return Declared(regions, np.array(detections), scene.settings.confirm, confirms)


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
    begin_problem()
    given, clocks = PARAMETERS, _clocks(held, scene)
    held.tables.nodes["weight"] = [scene.node(name).weight for name in held.nodes]
    _drop_future(held, scene)
    _forget(held, scene, lapses_of(given, held.tables, _clocks(held, scene, sure=True)))
    waiting = waiting_states(held.tables.sources, scene.time + leeway(scene.settings))
    tables = held.tables._replace(objects=with_room(held.tables.objects, int(waiting.sum())))
    used = follow(given, tables, waiting, _namesakes(held), len(held.tables.objects))
    held.tables = tables._replace(objects=tables.objects[:used])
    held.keep_sources(np.ones(len(held.tracks), np.bool_))
    lapses = lapses_of(given, held.tables, clocks)
    verdict = judge(given, held.tables, clocks, lapses, _declared(held, scene))
    return Judged(verdict.shown, ~lapses.ended, _warnings(held, scene, verdict))

"""New reports into the sources that the picture holds."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from trackmean.errors import InputError, quoted
from trackmean.fusion.core.compiled import Ints
from trackmean.fusion.live.absorbing import Batch, absorb
from trackmean.fusion.live.tables import Row, X, Y
from trackmean.fusion.robust.regions import hulls_of
from trackmean.picture.batch import Entries, batch_of, entries_of, spans_of
from trackmean.picture.ground import posed, posed_coverage
from trackmean.picture.holdings import PARAMETERS, Holdings, with_room
from trackmean.picture.present import leeway
from trackmean.picture.situation import Situation, ground_of
from trackmean.picture.texts import digest_of
from trackmean.reports.checks import check_usable
from trackmean.reports.geodesy import Plane
from trackmean.reports.report import Report

_MOST_SOURCES_PER_ENTRY = 8


def take_in(held: Holdings, scene: Situation, reports: Iterable[Report]) -> list[str]:
    """Reports in the order of their arrival. Returns warnings for nodes that cannot be used."""
    by_node: dict[str, list[Report]] = defaultdict(list)
    for report in reports:
        by_node[report.node].append(report)
    warnings = []
    for node, own in by_node.items():
        try:
            _take_from(held, scene, node, own)
        except InputError as error:
            warnings.append(f"node {quoted(node)} is left out: {error}")
    return warnings


def _on_ground(held: Holdings, scene: Situation, node: str, reports: Sequence[Report]) -> Entries:
    entries = entries_of(reports, scene.since, scene.dimension)
    if not len(entries.states):
        return entries
    check_usable(entries.states, scene.settings.distance)
    states = posed(entries.states, scene.node(node).pose, scene.settings)
    if scene.settings.frame == "wgs84" and held.centre is None:
        held.centre = Plane(states.positions).centre
    states = replace(states, times=states.times - scene.late_by(node))
    offset = scene.advice.offsets.get(node)
    return entries._replace(states=ground_of(held, scene.settings).flat(states, offset))


def _chain_siblings(held: Holdings, node: int, keys: dict[str, int]) -> Ints:
    """Link the node's sources that share an id. Returns the head of each key's chain."""
    sources, heads, siblings = held.tables.sources, [-1] * len(keys), []
    own = np.flatnonzero(sources["node"] == node)
    for source in own.tolist():
        key = keys.get(held.tracks[source])
        siblings.append(-1 if key is None else heads[key])
        if key is not None:
            heads[key] = source
    sources["sibling"][own] = siblings
    return np.array(heads, np.int64)


def _absorb(held: Holdings, node: int, batch: Batch, heads: Ints, entries: Entries) -> None:
    used, room = len(held.tracks), min(len(batch.states), _MOST_SOURCES_PER_ENTRY * len(batch.keys))
    held.tables.sources["entry"] = -1
    extras = np.full((used + room, *batch.extras.shape[1:]), np.nan)
    extras[:used, : held.tables.extras.shape[1]] = held.tables.extras
    tables = held.tables._replace(sources=with_room(held.tables.sources, room), extras=extras)
    end = absorb(tables, batch, node, heads, used)
    held.tables = tables._replace(sources=tables.sources[:end], extras=extras[:end])
    origins, said = held.tables.sources["entry"], entries.descriptions
    held.tracks += [entries.states.ids[entry] for entry in origins[used:].tolist()]
    held.descriptions += [None] * (end - used)
    stated = np.flatnonzero(origins >= 0) if any(said) else np.arange(used, end)
    for source, entry in zip(stated.tolist(), origins[stated].tolist(), strict=True):
        if source >= used or said[entry] not in (None, held.descriptions[source]):
            held.descriptions[source] = said[entry]
            digest = digest_of(held.nodes[node], held.tracks[source], said[entry])
            held.tables.sources["digest"][source] = digest


def _take_from(held: Holdings, scene: Situation, node: str, reports: Sequence[Report]) -> None:
    settings, late_by = scene.settings, scene.late_by(node)
    entries, number = _on_ground(held, scene, node, reports), held.number_of(node, settings.step)
    latest = max(reversed(reports), key=lambda report: report.end)
    is_news = latest.end - late_by >= min(held.tables.nodes["reached"][number], scene.time)
    if is_news and latest.coverage is not None:
        held.coverages[node] = posed_coverage(latest.coverage, scene.node(node).pose, settings)
    elif is_news and latest.mode == "replace":
        held.coverages.pop(node, None)

    keys: dict[str, int] = {}
    numbers = np.array([keys.setdefault(name, len(keys)) for name in entries.states.ids], np.int64)
    spans = spans_of(reports, late_by)
    batch = batch_of(entries, numbers, spans, scene.penalty, PARAMETERS.noise, settings)
    _absorb(held, number, batch, _chain_siblings(held, number, keys), entries)

    places, row = batch.states[:, X : Y + 1].copy(), held.tables.nodes[number]
    row["hull"] = np.maximum(row["hull"], hulls_of(places, np.zeros(len(places), np.int64), 1)[0])
    _note_delays(row, scene, node, reports)


def _note_delays(row: Row, scene: Situation, node: str, reports: Sequence[Report]) -> None:
    """How far its reports end before the picture's time, and their states before that."""
    clock = scene.rhythms[node].clock - scene.late_by(node) if node in scene.rhythms else scene.time
    lag = min(max(scene.time - clock, 0.0), leeway(scene.settings))
    row["lag"] = max(lag, row["lag"] + 0.3 * (lag - row["lag"]))
    for report in [each for each in reports if len(each.states)][-2:]:
        padding = min(report.end - report.states.times.max(), leeway(scene.settings))
        # Only once is it that the last object has gone.
        row["padding"], row["last_padding"] = min(padding, row["last_padding"]), padding

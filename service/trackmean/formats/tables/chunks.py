"""A block's states shared out among their nodes, and the chunks joined again."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from trackmean.formats.tables.names import Names
from trackmean.reports.ordering import concatenated, numbered
from trackmean.reports.states import Ints, States


def _used(codes: Ints, count: int) -> tuple[list[int], Ints]:
    """The codes that occur, and the place of each given one among them. -1 stays."""
    is_used = np.zeros(count + 1, np.bool_)
    is_used[codes] = True
    return np.flatnonzero(is_used[:-1]).tolist(), np.r_[is_used[:-1].cumsum() - 1, -1][codes]


def _with_its_own(states: States) -> States:
    """Without the ids and descriptions of other rows."""
    used, tracks = _used(states.tracks, len(states.ids))
    ids, numbers = numbered([states.ids[code] for code in used])
    states = replace(states, ids=ids, tracks=numbers[tracks])
    if states.described is None:
        return states
    used, described = _used(states.described, len(states.descriptions))
    descriptions = [states.descriptions[code] for code in used]
    return replace(states, described=described if used else None, descriptions=descriptions)


def by_node(states: States, nodes: Names) -> dict[str, States]:
    if len(nodes.texts) == 1 and len(states):
        return {nodes.texts[0]: _with_its_own(states)}
    order = nodes.codes.argsort(kind="stable")
    edges = nodes.codes[order].searchsorted(np.arange(len(nodes.texts) + 1))
    return {
        name: _with_its_own(states.select(order[first:end]))
        for name, first, end in sorted(zip(nodes.texts, edges, edges[1:], strict=False))
        if first < end
    }


def rejoined(chunks: Iterable[dict[str, States]]) -> dict[str, States]:
    parts = defaultdict(list)
    for chunk in chunks:
        for node, states in chunk.items():
            parts[node].append(states)
    return {node: concatenated(parts.pop(node)) for node in sorted(parts)}

"""Whether a source still holds its object: how many updates it has missed."""

from typing import NamedTuple

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats
from trackmean.fusion.live.parameters import Parameters
from trackmean.fusion.live.tables import MODELS, Rows, Tables

# In seconds, since links stall and transponders report by the clock, whatever a node's rate.
LONGEST_SILENCE = 600.0
"""AIS reports a moored ship every three minutes, and messages get lost."""
_UNDER_WAY, _STALL, _FADING, _MOST_BEHIND = 90.0, 30.0, 30.0, 60.0
_PROVEN = 5
"""After so many updates a source is no wild fix."""


class Clocks(NamedTuple):
    now: float
    step: float
    reached: Floats
    """Per node: how far its reports reach."""
    strides: Floats
    """Per node: how far one report moves that on."""
    ages: Floats
    """Per node: for how long it has reported."""


class Lapses(NamedTuple):
    """Per source."""

    ticks: Floats
    """The seconds that count as one update."""
    missed: Floats
    stalled: Flags
    """Its node is overdue, so that it says nothing either way."""
    ended: Flags
    dropped_for: Floats
    """For how many seconds its node has gone on since it ended. Negative until then."""


def is_overdue(tables: Tables, clocks: Clocks) -> Flags:
    """Per node: whether it is later than it usually is."""
    late = clocks.now - clocks.reached - tables.nodes["lag"] - 2 * clocks.strides
    return np.asarray(late > np.maximum(tables.nodes["interval"], clocks.step / 2))


def _may_be_wild(sources: Rows) -> Flags:
    """It is brief, and leapt from its track, or its track leapt from it and went on."""
    is_brief, in_node = sources["updates"] < _PROVEN, sources["names"][:, 0] ^ sources["node"]
    went_on = in_node[sources["stray"] & ~is_brief]
    return np.asarray(is_brief & (sources["stray"] | np.isin(in_node, went_on)))


def _patience(given: Parameters, tables: Tables, clocks: Clocks, drifting: Floats) -> Floats:
    """For how long a source may be silent, if it has an identity. Nodes pass those on as heard."""
    sources, nodes = tables.sources, tables.nodes
    slowest = np.maximum(2.5 * nodes["longest"], given.slow * nodes["interval"])
    # A node that has just begun has had no time to show its longest gaps.
    slowest = np.where(clocks.ages < LONGEST_SILENCE, np.inf, slowest)[sources["node"]]
    rhythm = np.minimum(given.named_coast * sources["interval"], _UNDER_WAY)
    # At the edge of its range, a receiver that usually hears every second loses some ten.
    rhythm = np.maximum(rhythm, np.minimum(1.5 * nodes["longest"], _FADING)[sources["node"]])
    rhythm = np.where(sources["updates"] < 2, LONGEST_SILENCE / 3, rhythm)
    patience = np.minimum(np.maximum(drifting, rhythm), slowest)
    named = (sources["names"][:, 0] != 0) & ~_may_be_wild(sources)
    return np.asarray(np.minimum(patience, LONGEST_SILENCE) * named)


def lapses_of(given: Parameters, tables: Tables, clocks: Clocks) -> Lapses:
    sources, nodes, node = tables.sources, tables.nodes, tables.sources["node"]
    ticks = np.maximum(np.maximum(sources["interval"], 0.7 * sources["longest"]), clocks.step / 2)
    # Until a node has shown its rhythm, the scene's step is only a guess at it.
    first = np.where(
        nodes["gaps"] > 0, nodes["interval"], np.maximum(10 * clocks.step, clocks.strides)
    )
    ticks = np.where(sources["updates"] < 2, np.maximum(ticks, first[node]), ticks)
    speeds = np.append(np.hypot(*tables.objects["means"][:, MODELS, 2:].T), 0.0)[sources["object"]]
    drifting = given.drift * sources["unit"] / (speeds + 1e-300)
    patience = _patience(given, tables, clocks, drifting)
    allowed = np.maximum((given.coast - 0.01) * ticks, patience)

    # One feed may bring each object's states with a delay of its own.
    heard = sources["last"] + np.minimum(sources["behind"], _MOST_BEHIND)
    silence = np.maximum((clocks.reached - nodes["padding"])[node] - heard, 0.0)
    dropped_for = np.where(sources["count"] > 0, silence - allowed, np.inf)
    # While its whole node is silent it misses nothing, but cannot be carried on for ever.
    usual_delay = nodes["lag"] + nodes["padding"] + 2 * clocks.strides
    waited = clocks.now - usual_delay[node] - heard
    longest = np.maximum(given.stall * np.maximum(nodes["interval"], clocks.step / 2), _STALL)
    stall = np.maximum(given.stall * ticks, np.minimum(2 * drifting, _STALL))
    stall = np.minimum(stall, longest[node])
    ended = (dropped_for >= 0) | (waited > allowed + stall)
    # One message does not show when a transponder's next is due, so it has missed none.
    missed = np.floor(silence / ticks + 0.01) * ((sources["updates"] > 1) | (silence >= patience))
    return Lapses(ticks, missed, is_overdue(tables, clocks)[node], ended, dropped_for)

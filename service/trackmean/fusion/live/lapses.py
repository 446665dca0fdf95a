"""Whether a source still holds its object: how many updates it has missed."""

from typing import NamedTuple

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats
from trackmean.fusion.live.parameters import Parameters
from trackmean.fusion.live.tables import MODELS, Tables

LONGEST_SILENCE = 600.0
"""In seconds. AIS reports a moored ship every three minutes, and messages get lost."""
_STALL = 10.0
"""For how many updates a whole node may fall silent before its sources miss any."""


class Clocks(NamedTuple):
    now: float
    reached: Floats
    """Per node: how far its reports reach."""
    strides: Floats
    """Per node: how far one report moves that on."""


class Lapses(NamedTuple):
    """Per source."""

    missed: Floats
    stalled: Flags
    """Its node is overdue, so that it says nothing either way."""
    ended: Flags
    ended_for: Floats
    """In seconds."""


def overdue(tables: Tables, clocks: Clocks) -> Floats:
    """Per node: by how many of its updates it is later than it usually is."""
    late = clocks.now - clocks.reached - tables.nodes["lag"] - 2 * clocks.strides
    return np.asarray(late / tables.nodes["interval"])


def _patience(given: Parameters, tables: Tables) -> Floats:
    """For how long a source may be silent, if it has an identity. Nodes pass those on as heard."""
    sources, objects, nodes = tables.sources, tables.objects, tables.nodes
    speeds = np.append(np.hypot(*objects["means"][:, MODELS, 2:].T), 0.0)[sources["object"]]
    slowest = np.maximum(2.5 * nodes["longest"], given.slow * nodes["interval"])
    slowest = np.where(nodes["gaps"] < 30, np.inf, slowest)[sources["node"]]
    drifting = given.drift * sources["unit"] / (speeds + 1e-300)
    named = (sources["names"][:, 0] != 0) & ~(sources["stray"] & (sources["updates"] < 5))
    return np.asarray(np.minimum(np.minimum(drifting, slowest), LONGEST_SILENCE) * named)


def lapses_of(given: Parameters, tables: Tables, clocks: Clocks) -> Lapses:
    sources, nodes = tables.sources, tables.nodes
    late, node = overdue(tables, clocks), sources["node"]
    reached = clocks.reached + np.maximum(late - _STALL, 0) * nodes["interval"]
    silence = np.maximum(reached[node] - sources["last"], 0.0)
    usual = np.maximum(sources["interval"], 0.7 * sources["longest"])
    # Until a node has shown its rhythm, the scene's step is only a guess at it.
    unknown = (sources["updates"] < 2) & (nodes["gaps"] == 0)[node]
    usual = np.where(unknown, np.maximum(_STALL * usual, clocks.strides[node]), usual)
    usual = np.where(sources["updates"] < 2, np.maximum(usual, nodes["interval"][node]), usual)
    missed = np.floor(silence / usual + 0.01)
    ended_for = silence - np.maximum((given.coast - 0.01) * usual, _patience(given, tables))
    ended_for[sources["count"] == 0] = np.inf
    return Lapses(missed, late[node] > 1, ended_for >= 0, ended_for)

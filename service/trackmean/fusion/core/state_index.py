"""A grid over each scan's states, so that states beyond the cut-off are rarely compared.

Cells are twice the reach wide, on the first two axes: whatever is within reach of a point lies in
the four cells around it. Each scan folds its cells into a table about as large as its state count.
"""

import math
from typing import NamedTuple

import numpy as np

from trackmean.fusion.core.compiled import Floats, Ints, kernel, leaf, unsigned
from trackmean.fusion.core.lanes import LANES, everywhere, in_lane, load
from trackmean.fusion.core.space import EUCLIDEAN, Space, capped_costs, gain
from trackmean.fusion.core.trajectories import Trajectories


class StateIndex(NamedTuple):
    cells_per_unit: float
    states: Floats
    """The indexed ones, as they were given."""
    tables: Ints
    """Scan k owns slots `tables[k]:tables[k + 1]`, a power of two of them."""
    strides: Ints
    """Per scan: how many slots lie between cells that are neighbours on the second axis."""
    slots: Ints
    """Slot s owns places `slots[s]:slots[s + 1]` of the arrays below."""
    positions: Floats
    """(axes, places), with room to read past the last."""
    tracks: Ints
    rows: Ints
    """Where each state is among the indexed trajectories."""


class Near(NamedTuple):
    """Room for the states near one state: their places in the index, and their gains with it."""

    places: Ints
    gains: Floats


@leaf
def _slot(index: StateIndex, scan: int, cell: int) -> int:
    first = index.tables[scan]
    return int(first + (cell & (index.tables[scan + 1] - first - 1)))


@leaf
def _cell(index: StateIndex, scan: int, states: Floats, row: int, shift: float) -> int:
    cell = math.floor(states[row, 0] * index.cells_per_unit + shift)
    second = states[row, 1] if len(index.positions) > 1 else 0.0
    return int(cell + math.floor(second * index.cells_per_unit + shift) * index.strides[scan])


@kernel
def room_for_near(index: StateIndex) -> Near:
    # A scan has no more states than slots.
    most = 0
    for scan in range(len(index.strides)):
        most = max(most, index.tables[scan + 1] - index.tables[scan])
    return Near(np.empty(most + 1, np.int64), np.empty(most + 1))


@leaf
def _keep(out: Near, count: int, place: int, value: float, wanted: bool) -> int:
    """Without a branch, which would be mispredicted half of the time."""
    out.places[unsigned(count)], out.gains[unsigned(count)] = place, value
    return count + wanted


@leaf
def find_near(
    space: Space, index: StateIndex, scan: int, states: Floats, row: int, least: float, out: Near
) -> int:
    """Fill `out` with the indexed states that gain over `least` with `states[row]`; count them."""
    cell, count, corner = _cell(index, scan, states, row, -0.5), 0, 0
    scale = 1.0 / (space.cutoff * space.cutoff)
    while corner < 4:
        slot = _slot(index, scan, cell + (corner & 1) + (corner >> 1) * index.strides[scan])
        # Two cells side by side are one run of states, unless the table ends between them.
        run = 2 if corner & 1 == 0 and slot + 1 < index.tables[scan + 1] else 1
        first, end, corner = index.slots[slot], index.slots[slot + run], corner + run
        if space.kind != EUCLIDEAN:
            for place in range(first, end):
                value = gain(space, states, row, index.states, index.rows[place])
                count = _keep(out, count, place, value, value > least)
            continue
        for place in range(first, end, LANES):
            squared = everywhere(0.0)
            for axis in range(states.shape[1]):
                apart = load(index.positions, axis, place) - states[unsigned(row), axis]
                squared += apart * apart
            gains = everywhere(1.0) - capped_costs(squared * scale, space.order)
            for lane in range(LANES):
                value = in_lane(gains, lane)
                wanted = (value > least) & (place + lane < end)
                count = _keep(out, count, place + lane, value, wanted)
    return count


@kernel
def index_states(tracks: Trajectories, scan_count: int, reach: float, axes: int) -> StateIndex:
    """`axes` is how many leading numbers of a state are its position."""
    offsets, scans, states = tracks
    tables, strides = np.zeros(scan_count + 1, np.int64), np.empty(scan_count, np.int64)
    for scan in scans:
        tables[scan + 1] += 1
    for scan in range(scan_count):
        size = 4
        while size < tables[scan + 1]:
            size *= 2
        tables[scan + 1] = tables[scan] + size
        strides[scan] = max(2, int(1.13 * math.sqrt(size)))
    index = StateIndex(
        0.5 / reach,
        states,
        tables,
        strides,
        np.zeros(tables[-1] + 2, np.int64),
        np.zeros((axes, len(scans) + LANES)),
        np.empty_like(scans),
        np.empty_like(scans),
    )
    # A counting sort. Counts sit two places on, so that filling leaves each start in its place.
    slots, home = index.slots, np.empty_like(scans)
    for row in range(len(scans)):
        home[row] = _slot(index, scans[row], _cell(index, scans[row], states, row, 0.0))
        slots[home[row] + 2] += 1
    for slot in range(1, len(slots)):
        slots[slot] += slots[slot - 1]
    for track in range(len(offsets) - 1):
        for row in range(unsigned(offsets[track]), unsigned(offsets[track + 1])):
            at = unsigned(slots[unsigned(home[row] + 1)])
            slots[unsigned(home[row] + 1)] += 1
            index.tracks[at], index.rows[at] = track, row
            for axis in range(axes):
                index.positions[axis, at] = states[row, axis]
    return index

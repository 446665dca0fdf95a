"""A grid over each scan's states, so that states beyond the cut-off are rarely compared.

Cells are twice the reach wide, on the first two axes: whatever is within reach of a point lies in
the four cells around it. Each scan folds its cells into a table about as large as its state count.
"""

import math
from typing import NamedTuple

import numpy as np

from trackmean.fusion.compiled import Floats, Ints, kernel, leaf
from trackmean.fusion.trajectories import Trajectories


class StateIndex(NamedTuple):
    cells_per_unit: float
    axes: int
    """How many leading numbers of a state are its position."""
    tables: Ints
    """Scan k owns slots `tables[k]:tables[k + 1]`, a power of two of them."""
    strides: Ints
    """Per scan: how many slots lie between cells that are neighbours on the second axis."""
    slots: Ints
    """Slot s owns rows `slots[s]:slots[s + 1]` of the arrays below."""
    states: Floats
    tracks: Ints
    rows: Ints
    """Where each state is among the indexed trajectories."""


@leaf
def _cell(index: StateIndex, scan: int, states: Floats, row: int, shift: float) -> int:
    cell = math.floor(states[row, 0] * index.cells_per_unit + shift)
    second = states[row, 1] if index.axes > 1 else 0.0
    return int(cell + math.floor(second * index.cells_per_unit + shift) * index.strides[scan])


@leaf
def first_cell(index: StateIndex, scan: int, states: Floats, row: int) -> int:
    """The lowest of the four cells around `states[row]`."""
    return _cell(index, scan, states, row, -0.5)


@leaf
def slot_of(index: StateIndex, scan: int, cell: int, corner: int) -> int:
    """The slot of one of four `corner`s, counted from `cell`. The four always differ."""
    size = index.tables[scan + 1] - index.tables[scan]
    cell += (corner & 1) + (corner >> 1) * index.strides[scan]
    return int(index.tables[scan] + (cell & (size - 1)))


@kernel
def index_states(tracks: Trajectories, scan_count: int, reach: float, axes: int) -> StateIndex:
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
        axes,
        tables,
        strides,
        np.zeros(tables[-1] + 2, np.int64),
        np.empty_like(states),
        np.empty_like(scans),
        np.empty_like(scans),
    )
    # A counting sort. Counts sit two places on, so that filling leaves each start in its place.
    slots, home = index.slots, np.empty_like(scans)
    for row in range(len(scans)):
        home[row] = slot_of(index, scans[row], _cell(index, scans[row], states, row, 0.0), 0)
        slots[home[row] + 2] += 1
    for slot in range(1, len(slots)):
        slots[slot] += slots[slot - 1]
    for track in range(len(offsets) - 1):
        for row in range(offsets[track], offsets[track + 1]):
            at = slots[home[row] + 1]
            slots[home[row] + 1] += 1
            index.tracks[at], index.rows[at] = track, row
            for axis in range(states.shape[1]):
                index.states[at, axis] = states[row, axis]
    return index

"""Cutting each node's tracks into pieces, and giving each piece to a trajectory.

A track's labels are the best path through the trajectories near it (Viterbi), at a price per
change. A node backs a trajectory with one state per scan, so tracks choose in turn, best first.
"""

from typing import NamedTuple

import numpy as np

from trackmean.fusion.compiled import Flags, Floats, Ints, kernel, small
from trackmean.fusion.problem import Samples
from trackmean.fusion.robust.draft import row_at
from trackmean.fusion.robust.tuning import Tuning
from trackmean.fusion.space import Space, gain
from trackmean.fusion.state_index import StateIndex, first_cell, slot_of
from trackmean.fusion.trajectories import Trajectories

# Beyond a trajectory's ends its members keep their label, which is how it grows.
_CARRY_ON = 1e-3
_MOST_OPTIONS = 24


class Options(NamedTuple):
    """The trajectories that each sample track comes within the gate of."""

    trajectories: Ints
    """(tracks, _MOST_OPTIONS)."""
    counts: Ints
    merit: Floats


@kernel
def find_options(
    space: Space, gate: float, index: StateIndex, fused: Trajectories, track_count: int
) -> Options:
    options = np.empty((track_count, _MOST_OPTIONS), np.int64)
    sums = np.zeros((track_count, _MOST_OPTIONS))
    counts, merit = np.zeros(track_count, np.int64), np.zeros(track_count)
    last, place = np.full(track_count, -1, np.int64), np.zeros(track_count, np.int64)
    for trajectory in range(len(fused.offsets) - 1):
        for row in range(fused.offsets[trajectory], fused.offsets[trajectory + 1]):
            scan = fused.scans[row]
            cell = first_cell(index, scan, fused.states, row)
            for corner in range(4):
                slot = slot_of(index, scan, cell, corner)
                for other in range(index.slots[slot], index.slots[slot + 1]):
                    value = gain(space, fused.states, row, index.states, other) - gate
                    if value <= 0.0:
                        continue
                    track = index.tracks[other]
                    if last[track] != trajectory:
                        last[track], place[track] = trajectory, counts[track]
                        if counts[track] < _MOST_OPTIONS:
                            counts[track] += 1
                        else:
                            place[track] = sums[track].argmin()
                        options[track, place[track]], sums[track, place[track]] = trajectory, 0.0
                    sums[track, place[track]] += value
                    merit[track] = max(merit[track], sums[track, place[track]])
    return Options(options, counts, merit)


@small
def _best_path(
    values: Floats, length: int, count: int, join: float, came: Ints, path: Ints
) -> None:
    """`values[k, j]` is what option j is worth at state k. Option `count` is no trajectory.

    The price of a change is half for leaving a trajectory and half for entering one.
    """
    totals = values[length]
    for j in range(count + 1):
        totals[j] = 0.0
    for k in range(length):
        best, leaving = count, totals[count]
        for j in range(count):
            if totals[j] - join / 2 > leaving:
                best, leaving = j, totals[j] - join / 2
        totals[count], came[k, count] = leaving, best
        for j in range(count):
            came[k, j] = j
            if leaving - join / 2 > totals[j]:
                totals[j], came[k, j] = leaving - join / 2, best
            totals[j] += values[k, j]
    at = count
    for j in range(count):
        if totals[j] > totals[at]:
            at = j
    for k in range(length - 1, -1, -1):
        path[k] = at
        at = came[k, at]


@kernel
def label_states(
    space: Space,
    tuning: Tuning,
    samples: Samples,
    fused: Trajectories,
    evidence: Floats,
    options: Options,
    turns: Ints,
    longest: int,
) -> tuple[Ints, Flags]:
    """Each state's trajectory or -1, and whether a stronger trajectory would do as well for it."""
    offsets, scans, states = samples.tracks
    labels, spare = np.full(len(scans), -1, np.int64), np.zeros(len(scans), np.bool_)
    taken = np.zeros((len(fused.scans), samples.covered.shape[1]), np.bool_)
    rival = np.full(len(scans), -1, np.int64)
    values = np.empty((longest + 1, _MOST_OPTIONS + 1))
    came, path = np.empty((longest, _MOST_OPTIONS + 1), np.int64), np.empty(longest, np.int64)
    for track in turns:
        first, length = offsets[track], offsets[track + 1] - offsets[track]
        count, node = options.counts[track], samples.nodes[track]
        for j in range(count):
            for k in range(length):
                row = row_at(fused, options.trajectories[track, j], scans[first + k])
                if row < 0:
                    values[k, j] = _CARRY_ON
                elif taken[row, node]:
                    values[k, j] = -tuning.gate / 2
                else:
                    values[k, j] = gain(space, fused.states, row, states, first + k) - tuning.gate
        _best_path(values, length, count, tuning.join, came, path)
        for k in range(length):
            if path[k] == count or values[k, path[k]] <= 0.0:
                continue
            label = labels[first + k] = options.trajectories[track, path[k]]
            row = row_at(fused, label, scans[first + k])
            if row >= 0:
                taken[row, node] = True
            least = max(values[k, path[k]] - tuning.spare, _CARRY_ON)
            for j in range(count):
                other = options.trajectories[track, j]
                if values[k, j] > least and (evidence[other], other) > (evidence[label], label):
                    rival[first + k], least = row_at(fused, other, scans[first + k]), values[k, j]
    for track in range(len(offsets) - 1):
        for row in range(offsets[track], offsets[track + 1]):
            spare[row] = rival[row] >= 0 and not taken[rival[row], samples.nodes[track]]
    return labels, spare

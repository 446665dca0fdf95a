"""Cutting each node's tracks into pieces, and giving each piece to a trajectory.

A track's labels are the best path through the trajectories near it (Viterbi), at a price per
change. A node backs a trajectory with one state per scan, so tracks choose in turn, best first.
"""

from typing import NamedTuple

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats, Ints, kernel, leaf, unsigned
from trackmean.fusion.core.problem import Samples
from trackmean.fusion.core.space import Space, gain
from trackmean.fusion.core.state_index import StateIndex, find_near, room_for_near
from trackmean.fusion.core.trajectories import Trajectories
from trackmean.fusion.robust.tuning import Tuning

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
    near = room_for_near(index)
    for trajectory in range(len(fused.offsets) - 1):
        for row in range(fused.offsets[trajectory], fused.offsets[trajectory + 1]):
            for i in range(
                find_near(space, index, fused.scans[row], fused.states, row, gate, near)
            ):
                track = unsigned(index.tracks[unsigned(near.places[i])])
                if last[track] != trajectory:
                    last[track], place[track] = trajectory, counts[track]
                    if counts[track] < _MOST_OPTIONS:
                        counts[track] += 1
                    else:
                        place[track] = sums[track].argmin()
                    options[track, place[track]], sums[track, place[track]] = trajectory, 0.0
                sums[track, unsigned(place[track])] += near.gains[i] - gate
    for track in range(track_count):
        for j in range(counts[track]):
            merit[track] = max(merit[track], sums[track, j])
    return Options(options, counts, merit)


@leaf
def _best_path(
    values: Floats, length: int, count: int, join: float, came: Ints, path: Ints
) -> None:
    """`values[k, j]` is what option j is worth at state k. Option `count` is no trajectory.

    The price of a change is half for leaving a trajectory and half for entering one.
    """
    totals, none, half = values[length], unsigned(count), join / 2
    for j in range(count + 1):
        totals[j] = 0.0
    best, leaving = count, 0.0
    for k in range(length):
        came[k, none], before, entering = best, best, leaving - half
        best = count
        for j in range(count):
            came[k, j] = before if entering > totals[j] else j
            total = totals[j] = max(totals[j], entering) + values[k, j]
            best, leaving = j if total - half > leaving else best, max(total - half, leaving)
        if k + 1 < length:
            totals[none] = leaving
    at = count
    for j in range(count):
        if totals[j] > totals[at]:
            at = j
    for k in range(length - 1, -1, -1):
        path[unsigned(k)] = at
        at = came[unsigned(k), unsigned(at)]


@leaf
def _value_options(
    space: Space,
    gate: float,
    samples: Samples,
    track: int,
    fused: Trajectories,
    options: Options,
    taken: Flags,
    values: Floats,
    rows: Ints,
) -> None:
    """Fill in, per state of the track and option, the trajectory's row or -1, and its worth."""
    offsets, scans, states = samples.tracks
    first, node = offsets[track], unsigned(samples.nodes[track])
    for j in range(options.counts[track]):
        trajectory = options.trajectories[track, j]
        low, high = fused.offsets[trajectory], fused.offsets[trajectory + 1]
        shift = low - fused.scans[low]
        for k in range(offsets[track + 1] - first):
            state = unsigned(first + k)
            row = rows[k, j] = scans[state] + shift
            if not low <= row < high:
                rows[k, j], values[k, j] = -1, _CARRY_ON
            elif taken[unsigned(row), node]:
                values[k, j] = -gate / 2
            else:
                values[k, j] = gain(space, fused.states, unsigned(row), states, state) - gate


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
    offsets, scans, _ = samples.tracks
    labels, spare = np.full(len(scans), -1, np.int64), np.zeros(len(scans), np.bool_)
    taken = np.zeros((len(fused.scans), samples.covered.shape[1]), np.bool_)
    rival, widest = np.full(len(scans), -1, np.int64), options.counts.max() + 1
    values, path = np.empty((longest + 1, widest)), np.empty(longest, np.int64)
    rows, came = np.empty((longest, widest), np.int64), np.empty((longest, widest), np.int64)
    for track in turns:
        first, length = offsets[track], offsets[track + 1] - offsets[track]
        count, own = options.counts[track], options.trajectories[track]
        if count == 0:
            continue
        _value_options(space, tuning.gate, samples, track, fused, options, taken, values, rows)
        _best_path(values, length, count, tuning.join, came, path)
        for k in range(length):
            chosen, state = unsigned(path[k]), unsigned(first + k)
            if path[k] == count or values[k, chosen] <= 0.0:
                continue
            label = labels[state] = own[chosen]
            if rows[k, chosen] >= 0:
                taken[unsigned(rows[k, chosen]), unsigned(samples.nodes[track])] = True
            least = max(values[k, chosen] - tuning.spare, _CARRY_ON)
            for j in range(count):
                as_good = (values[k, j] > least) & (j != path[k])
                if as_good and (evidence[own[j]], own[j]) > (evidence[label], label):
                    rival[state], least = rows[k, j], values[k, j]
    for track in range(len(offsets) - 1):
        for row in range(unsigned(offsets[track]), unsigned(offsets[track + 1])):
            spare[row] = rival[row] >= 0 and not taken[rival[row], samples.nodes[track]]
    return labels, spare

"""Fused trajectories in the making, and which sample states belong to them."""

from typing import NamedTuple

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats, Ints, kernel, leaf, unsigned
from trackmean.fusion.core.problem import Samples
from trackmean.fusion.core.space import Space, is_beyond
from trackmean.fusion.core.trajectories import Trajectories
from trackmean.fusion.means.centre import find_centres


class Draft(NamedTuple):
    """Each trajectory has a row for every scan from its first to its last."""

    tracks: Trajectories
    members: Ints
    """(rows, nodes): the sample state that backs the row, or -1."""
    evidence: Floats
    """Per trajectory."""


@leaf
def row_at(tracks: Trajectories, trajectory: int, scan: int) -> int:
    """The trajectory's row at the scan, or -1."""
    first = tracks.offsets[trajectory]
    row = first + scan - tracks.scans[first]
    return int(row) if first <= row < tracks.offsets[trajectory + 1] else -1


@kernel
def keep_rows(draft: Draft, keep: Flags) -> Draft:
    """Without the other rows, and without trajectories that then have none."""
    (offsets, scans, states), members = draft.tracks, draft.members
    edges, evidence = np.zeros_like(offsets), np.empty_like(draft.evidence)
    new_scans, new_states = np.empty_like(scans), np.empty_like(states)
    new_members, size, rows = np.empty_like(members), 0, 0
    for trajectory in range(len(evidence)):
        for row in range(unsigned(offsets[trajectory]), unsigned(offsets[trajectory + 1])):
            if keep[row]:
                new_scans[rows] = scans[row]
                for axis in range(states.shape[1]):
                    new_states[unsigned(rows), axis] = states[row, axis]
                for node in range(members.shape[1]):
                    new_members[unsigned(rows), node] = members[row, node]
                rows += 1
        if rows > edges[size]:
            edges[size + 1], evidence[size] = rows, draft.evidence[trajectory]
            size += 1
    tracks = Trajectories(edges[: size + 1], new_scans[:rows], new_states[:rows])
    return Draft(tracks, new_members[:rows], evidence[:size])


@kernel
def labels_of(draft: Draft, state_count: int) -> tuple[Ints, Flags]:
    """Per sample state: its trajectory or -1, and whether a second node backs that row too."""
    offsets, members = draft.tracks.offsets, draft.members
    # Shifted by one, so that "no member" has a place to write to.
    labels, confirmed = np.full(state_count + 1, -1, np.int64), np.zeros(state_count + 1, np.bool_)
    for trajectory in range(len(offsets) - 1):
        for row in range(unsigned(offsets[trajectory]), unsigned(offsets[trajectory + 1])):
            count = 0
            for node in range(members.shape[1]):
                count += members[row, node] >= 0
            for node in range(members.shape[1]):
                place = unsigned(members[row, node] + 1)
                labels[place], confirmed[place] = trajectory, count > 1
    return labels[1:], confirmed[1:]


@kernel
def _tabulate(samples: Samples, labels: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    offsets, scans, _ = samples.tracks
    first, last = np.full(count, len(samples.covered), np.int64), np.full(count, -1, np.int64)
    for row in range(len(labels)):
        if labels[row] >= 0:
            own = unsigned(labels[row])
            first[own], last[own] = min(first[own], scans[row]), max(last[own], scans[row])
    starts, edges, used = np.zeros(count, np.int64), np.zeros(count + 1, np.int64), 0
    for label in range(count):
        if last[label] >= 0:
            starts[label] = edges[used] - first[label]
            edges[used + 1] = edges[used] + last[label] - first[label] + 1
            used += 1
    own_scans = np.empty(edges[used], np.int64)
    for label in range(count):
        for scan in range(first[label], last[label] + 1):
            own_scans[starts[label] + scan] = scan
    members = np.full((edges[used], samples.covered.shape[1]), -1, np.int64)
    for track in range(len(offsets) - 1):
        node = unsigned(samples.nodes[track])
        for row in range(unsigned(offsets[track]), unsigned(offsets[track + 1])):
            if labels[row] >= 0:
                members[unsigned(starts[unsigned(labels[row])] + scans[row]), node] = row
    return edges[: used + 1], own_scans, members


@kernel
def _centres(space: Space, gate: float, source: Floats, members: Ints, weights: Floats) -> Floats:
    """Rough states, NaN where there is no member. Members beyond the gate are struck off."""
    states = np.full((len(members), source.shape[1]), np.nan)
    backed, count = np.empty(len(members), np.int64), 0
    for row in range(len(members)):
        newest = -1
        for node in range(members.shape[1]):
            newest = max(newest, members[row, node])
        backed[count] = row
        count += newest >= 0
    within_gate = Space((1.0 - gate) * space.cutoff, 2.0, space.kind)
    find_centres(within_gate, source, members, backed[:count], weights, 0.5, states)
    for row in range(len(members)):
        for node in range(members.shape[1]):
            state = members[row, node]
            if state >= 0 and is_beyond(space, states, row, source, unsigned(state), 1.0 - gate):
                members[row, node] = -1
    return states


@kernel
def bridge(values: Floats) -> None:
    """Fill rows of NaN by straight lines. No trajectory starts or ends with such a row."""
    known = 0
    for row in range(1, len(values)):
        if not np.isnan(values[row, 0]):
            for hole in range(known + 1, row):
                share = (hole - known) / (row - known)
                for axis in range(values.shape[1]):
                    low = values[known, axis]
                    values[hole, axis] = low + share * (values[row, axis] - low)
            known = row


def draft_from(space: Space, gate: float, samples: Samples, labels: Ints, weights: Floats) -> Draft:
    """One trajectory per label, through the middle of the states that carry it."""
    offsets, scans, members = _tabulate(samples, labels, int(labels.max()) + 1)
    states = _centres(space, gate, samples.tracks.states, members, weights)
    bridge(states)
    return Draft(Trajectories(offsets, scans, states), members, np.zeros(len(offsets) - 1))

"""Fused trajectories in the making, and which sample states belong to them."""

from typing import NamedTuple

import numpy as np

from trackmean.fusion.boxes import box_space
from trackmean.fusion.centre import SPARE_ROWS, find_centre
from trackmean.fusion.compiled import Flags, Floats, Ints, kernel, leaf
from trackmean.fusion.problem import Samples
from trackmean.fusion.space import IOU, Space, gain
from trackmean.fusion.trajectories import Trajectories, offsets_of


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


def keep_rows(draft: Draft, keep: Flags) -> Draft:
    """What is kept of a trajectory must be one stretch."""
    lengths = np.bincount(draft.tracks.owners[keep], minlength=draft.tracks.size)
    rows = np.flatnonzero(keep)
    scans, states = draft.tracks.scans[rows], draft.tracks.states.take(rows, axis=0)
    return Draft(
        Trajectories(offsets_of(lengths[lengths > 0]), scans, states),
        draft.members.take(rows, axis=0),
        draft.evidence[lengths > 0],
    )


@kernel
def _tabulate(samples: Samples, labels: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    offsets, scans, _ = samples.tracks
    first, last = np.full(count, len(samples.covered), np.int64), np.full(count, -1, np.int64)
    for row in range(len(labels)):
        if labels[row] >= 0:
            first[labels[row]] = min(first[labels[row]], scans[row])
            last[labels[row]] = max(last[labels[row]], scans[row])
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
        for row in range(offsets[track], offsets[track + 1]):
            if labels[row] >= 0:
                members[starts[labels[row]] + scans[row], samples.nodes[track]] = row
    return edges[: used + 1], own_scans, members


@kernel
def _centres(space: Space, gate: float, source: Floats, members: Ints, weights: Floats) -> Floats:
    """Rough states, NaN where there is no member. Members beyond the gate are struck off."""
    width, node_count = source.shape[1], members.shape[1]
    states = np.full((len(members), width), np.nan)
    work, work_weights = np.empty((node_count + SPARE_ROWS, width)), np.empty(node_count)
    for row in range(len(members)):
        count = 0
        for node in range(node_count):
            if members[row, node] >= 0:
                work_weights[count] = weights[node]
                for axis in range(width):
                    work[count, axis] = source[members[row, node], axis]
                count += 1
        if count == 0:
            continue
        reach = box_space(space, work, count).cutoff if space.kind == IOU else space.cutoff
        centre = find_centre(Space((1.0 - gate) * reach, 2.0, 0), work, work_weights, count, 0.5)
        for axis in range(width):
            states[row, axis] = work[centre, axis]
        for node in range(node_count):
            if (
                members[row, node] >= 0
                and gain(space, work, centre, source, members[row, node]) < gate
            ):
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

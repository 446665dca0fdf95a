"""Fused trajectories in the making: which states belong to each, and their blend at each scan."""

from typing import NamedTuple

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats, Ints, kernel, leaf, unsigned
from trackmean.fusion.core.trajectories import Trajectories, offsets_of
from trackmean.fusion.robust.likelihood import (
    UNKNOWN,
    Observed,
    Pool,
    add_state,
    belief,
    gain,
    misfit,
    own_misfit,
    pooled,
)
from trackmean.fusion.robust.parameters import Parameters

# Members with a greater misfit may be of two minds, and their average near neither.
_OUTLYING = 16.0


class Draft(NamedTuple):
    """Each trajectory has a row for every scan from its first to its last."""

    tracks: Trajectories

    # Per row.
    members: Ints
    """(rows, nodes): the state that backs the row, or -1."""
    owners: Ints
    backers: Ints
    variances: Floats
    precisions: Floats
    units: Floats
    reaches: Floats

    # Per state.
    labels: Ints
    """Its trajectory, or -1."""
    shares: Floats
    """Its weight in its row."""


@leaf
def row_at(tracks: Trajectories, trajectory: int, scan: int) -> int:
    """The trajectory's row at the scan, or -1."""
    first = tracks.offsets[trajectory]
    row = first + scan - tracks.scans[first]
    return int(row) if first <= row < tracks.offsets[trajectory + 1] else -1


@kernel
def _tabulate(seen: Observed, labels: Ints, count: int, nodes: int) -> Draft:
    """Without the labels that no state has. Of a node's rivals for a row, the longest stands."""
    offsets, scans, states = seen.tracks
    first, last = np.full(count, 2**62, np.int64), np.full(count, -1, np.int64)
    for state in range(len(labels)):
        if labels[state] >= 0:
            own = unsigned(labels[state])
            first[own], last[own] = min(first[own], scans[state]), max(last[own], scans[state])
    numbers, edges, used = np.zeros(count, np.int64), np.zeros(count + 1, np.int64), 0
    for label in range(count):
        if last[label] >= 0:
            numbers[label], edges[used + 1] = used, edges[used] + last[label] - first[label] + 1
            used += 1
    rows, width = edges[used], states.shape[1]
    draft = Draft(
        Trajectories(edges[: used + 1], np.empty(rows, np.int64), np.zeros((rows, width))),
        np.full((rows, nodes), -1, np.int64), np.empty(rows, np.int64), np.zeros(rows, np.int64),
        np.zeros((rows, width + 1)), np.zeros((rows, width + 1)), np.zeros(rows), np.zeros(rows),
        np.full(len(labels), -1, np.int64), np.zeros(len(labels)),
    )  # fmt: skip
    for label in range(count):
        for scan in range(first[label], last[label] + 1):
            row = edges[numbers[label]] + scan - first[label]
            draft.tracks.scans[row], draft.owners[row] = scan, numbers[label]
    for state in range(len(labels)):
        if labels[state] < 0:
            continue
        label, node, track = unsigned(labels[state]), seen.nodes[state], seen.owners[state]
        row = unsigned(edges[numbers[label]] + scans[state] - first[label])
        draft.labels[state], rival = numbers[label], draft.members[row, node]
        if rival >= 0:
            other = seen.owners[rival]
            if offsets[other + 1] - offsets[other] >= offsets[track + 1] - offsets[track]:
                continue
        draft.members[row, node] = state
    return draft


@leaf
def _most_typical(seen: Observed, present: Ints, count: int, tentative: Flags) -> int:
    best, most = present[0], 0.0
    for i in range(count):
        state, company = present[i], 0.0
        for j in range(count):
            apart = misfit(seen, present[j], seen.tracks.states, seen.variances, state)
            company += seen.weights[present[j]] * belief(apart) * (1 - 0.5 * tentative[present[j]])
        # The more precise of two that are equally well backed.
        company *= (seen.precisions[state, 0] + seen.precisions[state, 1]) ** 0.01
        if company > most:
            best, most = state, company
    return int(best)


@leaf
def _refit(
    seen: Observed, draft: Draft, pool: Pool, row: int, present: Ints, count: int, weigh: bool
) -> float:
    """One step towards the members' robust mean. Returns their worst misfit before it."""
    worst = 0.0
    for axis in range(pool.pulls.shape[1]):
        pool.pulls[row, axis] = pool.precisions[row, axis] = 0.0
    pool.precisions[row, pool.pulls.shape[1]] = 0.0
    for i in range(count):
        state = unsigned(present[i])
        squared = own_misfit(seen, state, pool.centres, row) if weigh else 2.0
        worst, draft.shares[state] = max(worst, squared), seen.weights[state] * belief(squared)
        add_state(pool, row, seen, state, draft.shares[state])
    pooled(pool, row, pool.centres, draft.variances, row, pool.precisions)
    return worst


@kernel
def _blend(given: Parameters, seen: Observed, draft: Draft, tentative: Flags) -> None:
    means, states = draft.tracks.states, seen.tracks.states
    pool = Pool(means, draft.precisions, np.empty_like(means))
    present = np.empty(draft.members.shape[1], np.int64)
    for row in range(len(means)):
        count = 0
        for node in range(len(present)):
            present[count] = draft.members[row, node]
            count += draft.members[row, node] >= 0
        if not count:
            continue
        for axis in range(means.shape[1]):
            means[row, axis] = states[present[0], axis]
        _refit(seen, draft, pool, row, present, count, False)
        if count > 1 and _refit(seen, draft, pool, row, present, count, True) > _OUTLYING:
            best, kept = _most_typical(seen, present, count, tentative), 0
            for axis in range(means.shape[1]):
                if seen.variances[best, axis] < UNKNOWN:
                    means[row, axis] = states[best, axis]
            for i in range(count):
                state = present[kept] = present[i]
                if tentative[state] and gain(given, seen, state, states, seen.variances, best) < 0:
                    draft.members[row, seen.nodes[state]] = draft.labels[state] = -1
                else:
                    kept += 1
            count = kept
            _refit(seen, draft, pool, row, present, count, True)
            _refit(seen, draft, pool, row, present, count, True)
        draft.backers[row], draft.reaches[row] = count, np.inf
        for i in range(count):
            draft.units[row] += seen.units[present[i]] / count
            draft.reaches[row] = min(draft.reaches[row], seen.reaches[present[i]])


@kernel
def _bridge(draft: Draft) -> None:
    """Straight lines through the rows without members, which no trajectory starts or ends with."""
    means, known = draft.tracks.states, 0
    for row in range(1, len(means)):
        if not draft.backers[row]:
            continue
        for hole in range(known + 1, row):
            share, doubt = (hole - known) / (row - known), 1.0 + min(hole - known, row - hole)
            for axis in range(means.shape[1]):
                means[hole, axis] = (1 - share) * means[known, axis] + share * means[row, axis]
            for axis in range(means.shape[1] + 1):
                before, after = draft.variances[known, axis], draft.variances[row, axis]
                draft.variances[hole, axis] = doubt * ((1 - share) * before + share * after)
            draft.units[hole], draft.reaches[hole] = draft.units[known], draft.reaches[known]
        known = row


def draft_from(
    given: Parameters, seen: Observed, labels: Ints, nodes: int, tentative: Flags | None = None
) -> Draft:
    """One trajectory per label. `tentative` states lose theirs if they do not fit the rest."""
    draft = _tabulate(seen, labels, int(labels.max()) + 1, nodes)
    _blend(given, seen, draft, np.zeros(len(labels), np.bool_) if tentative is None else tentative)
    _bridge(draft)
    return draft


def only_rows(seen: Observed, draft: Draft, groups: Ints) -> Draft:
    """With a trajectory for each group of successive rows, and without the rows of group -1."""
    if np.array_equal(groups, draft.owners):
        return draft
    rows = np.flatnonzero(groups >= 0)
    owners = groups[rows]
    tracks = Trajectories(
        offsets_of(np.bincount(owners)), draft.tracks.scans[rows], draft.tracks.states.take(rows, 0)
    )
    return Draft(
        tracks, draft.members.take(rows, 0), owners, draft.backers[rows],
        draft.variances.take(rows, 0), draft.precisions.take(rows, 0), draft.units[rows],
        draft.reaches[rows], relabelled(seen, draft, groups), draft.shares,
    )  # fmt: skip


def only_trajectories(seen: Observed, draft: Draft, wanted: Flags) -> Draft:
    return only_rows(seen, draft, np.where(wanted, wanted.cumsum() - 1, -1)[draft.owners])


@kernel
def relabelled(seen: Observed, draft: Draft, row_labels: Ints) -> Ints:
    """Each state's label, from that of its row."""
    labels = draft.labels.copy()
    for state in range(len(labels)):
        if labels[state] >= 0:
            labels[state] = row_labels[
                row_at(draft.tracks, labels[state], seen.tracks.scans[state])
            ]
    return labels

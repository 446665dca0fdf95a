"""What each node's track had behind it when the window began, since a window sees only so far back.

A node's record holds `{id: [first scan, last scan, scans that another node agreed with]}`.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats
from trackmean.fusion.core.problem import Problem


def _spans(problem: Problem) -> tuple[list[int], list[int]]:
    offsets, scans, _ = problem.samples.tracks
    firsts, lasts = scans[offsets[:-1]], scans[offsets[1:] - 1]
    return problem.scan_numbers[firsts].tolist(), problem.scan_numbers[lasts].tolist()


def pasts_of(
    records: Mapping[str, Mapping[str, Any]],
    problem: Problem,
    names: Sequence[str],
    ids: Sequence[str],
) -> Floats:
    """(tracks, 2): the scans that each had lasted before its first here, and been agreed with."""
    pasts = np.zeros((len(ids), 2))
    known = [records.get(name, {}).get("tracks", {}) for name in names]
    if any(known):
        tracks = zip(problem.samples.nodes.tolist(), ids, *_spans(problem), strict=True)
        for track, (node, name, first, last) in enumerate(tracks):
            began, ended, agreed = known[node].get(name, (0, -np.inf, 0))
            # Otherwise the id is another object's by now.
            if first - 1 <= ended <= last:
                pasts[track] = max(first - began, 0), agreed
    return pasts


def pasts_after(
    pasts: Floats, agreed: Flags, problem: Problem, ids: Sequence[str], own_from: int
) -> list[dict[str, list[int]]]:
    """Per node. `agreed` flags the states that are shown together with another node's."""
    tracks = problem.samples.tracks
    new = agreed & (problem.scan_numbers >= own_from)[tracks.scans]
    totals = pasts[:, 1] + np.add.reduceat(new, tracks.offsets[:-1], dtype=np.int64)
    after: list[dict[str, list[int]]] = [{} for _ in problem.objective.weights]
    rows = zip(problem.samples.nodes.tolist(), ids, *_spans(problem), strict=True)
    for track, (node, name, first, last) in enumerate(rows):
        if last >= own_from:
            after[node][name] = [first - int(pasts[track, 0]), last, int(totals[track])]
    return after

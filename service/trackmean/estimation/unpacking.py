"""From the arrays that a method returns to tracks with names and times."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from trackmean.estimation.packing import unpack
from trackmean.fusion.core.problem import Problem, Solution
from trackmean.fusion.robust.solve import Details
from trackmean.reports.grid import seconds
from trackmean.settings import Settings
from trackmean.track import Offset, Source, Track, unchecked_track


def tracks_of(
    problem: Problem,
    solution: Solution,
    details: Details | None,
    names: Sequence[str],
    ids: Sequence[str],
    settings: Settings,
) -> list[Track]:
    """Numbered from 1, in the order in which they begin."""
    fused, clock = solution.tracks, seconds(problem.scan_numbers, settings.step)
    times, (positions, covariances) = clock[fused.scans], unpack(fused.states, settings.distance)
    owners, samples = solution.sources.T
    spans = [[None] * len(samples)] * 2
    if details is not None:
        covariances, spans = details.covariances, clock[details.source_spans.T].tolist()
    nodes = map(names.__getitem__, problem.samples.nodes[samples].tolist())
    origins = zip(nodes, map(ids.__getitem__, samples.tolist()), *spans, strict=True)
    sources = tuple(map(Source._make, origins))
    own = [slice(*pair) for pair in pairwise(owners.searchsorted(range(fused.size + 1)).tolist())]
    edges, starts = fused.offsets.tolist(), fused.offsets[:-1]
    tracks: list[Track] = []
    for i in np.lexsort((positions[starts, 0], fused.scans[starts])).tolist():
        name, rows = str(len(tracks) + 1), slice(edges[i], edges[i + 1])
        spread = None if covariances is None else covariances[rows]
        track = unchecked_track(name, times[rows], positions[rows], spread, sources[own[i]])
        if details is not None:
            track.velocities = details.velocities[rows] / settings.step
            track.support = details.support[rows]
        tracks.append(track)
    return tracks


def offsets_by_node(details: Details, names: Sequence[str], step: float) -> dict[str, Offset]:
    # Adding 0 turns -0.0 into 0.0.
    shifts, clocks = (details.offsets.shift + 0.0).tolist(), details.offsets.clock * step + 0.0
    return {name: Offset(*own) for name, *own in zip(names, shifts, clocks.tolist(), strict=True)}

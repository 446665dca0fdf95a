"""From the arrays that a method returns to tracks with names and times."""

from collections.abc import Sequence

import numpy as np

from trackmean.fusion.problem import Problem, Solution
from trackmean.fusion.robust.solve import Details
from trackmean.scenes.grid import seconds
from trackmean.scenes.packing import unpack
from trackmean.settings import Settings
from trackmean.track import Offset, Source, Track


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
    times, nodes = clock[fused.scans], problem.samples.nodes.tolist()
    positions, covariances = unpack(fused.states, settings.distance)
    spans = [()] * len(solution.sources)
    if details is not None:
        covariances, spans = details.covariances, clock[details.source_spans].tolist()
    sources: list[list[Source]] = [[] for _ in range(fused.size)]
    for (owner, sample), span in zip(solution.sources.tolist(), spans, strict=True):
        sources[owner].append(Source(names[nodes[sample]], ids[sample], *span))
    starts = fused.offsets[:-1]
    tracks: list[Track] = []
    for i in np.lexsort((positions[starts, 0], fused.scans[starts])).tolist():
        rows = fused.rows(i)
        spread = None if covariances is None else covariances[rows]
        track = Track(len(tracks) + 1, times[rows], positions[rows], spread, sources=(*sources[i],))
        if details is not None:
            track.velocities = details.velocities[rows] / settings.step
            track.support = details.support[rows]
        tracks.append(track)
    return tracks


def offsets_by_node(details: Details, names: Sequence[str], step: float) -> dict[str, Offset]:
    # Adding 0 turns -0.0 into 0.0.
    shifts, clocks = (details.offsets.shift + 0.0).tolist(), details.offsets.clock * step + 0.0
    return {name: Offset(*own) for name, *own in zip(names, shifts, clocks.tolist(), strict=True)}

"""How alike the tracks of two fusions are: by position, by sources and by identity."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from trackmean.estimation.packing import position_scale
from trackmean.fusion.core.gains import gains_of
from trackmean.fusion.core.matching import heaviest_matching
from trackmean.fusion.core.problem import Samples
from trackmean.fusion.core.space import Space
from trackmean.fusion.core.state_index import index_states
from trackmean.fusion.core.trajectories import Trajectories, offsets_of
from trackmean.reports.geodesy import to_sphere
from trackmean.reports.states import Floats
from trackmean.settings import Settings
from trackmean.track import Track

_LEAST_LIKENESS, _NAMESAKE = 0.25, 2.0
_MOST_SIDES = 3


def differ(one: Track, other: Track) -> bool:
    return any(other.identity.get(scheme, value) != value for scheme, value in one.identity.items())


def namesakes(fused: Sequence[Track], old: Sequence[Track]) -> list[tuple[int, int]]:
    """Each pair (fused, old) that share a value of their identities, and differ in none."""
    holders = defaultdict(list)
    for j, track in enumerate(old):
        for pair in track.identity.items():
            holders[pair].append(j)
    return [
        (i, j)
        for i, track in enumerate(fused)
        for j in sorted({j for pair in track.identity.items() for j in holders.get(pair, ())})
        if not differ(track, old[j])
    ]


def _pack(tracks: Sequence[Track], scans: range, settings: Settings) -> Trajectories:
    times = np.concatenate([track.times for track in tracks])
    positions = np.concatenate([track.positions for track in tracks])
    return Trajectories(
        offsets_of(np.array([len(track) for track in tracks])),
        np.rint(times / settings.step).astype(np.int64) - scans.start,
        to_sphere(positions) if settings.frame == "wgs84" else positions,
    )


def _closeness(
    fused: Sequence[Track], old: Sequence[Track], sides: list[int], scans: range, settings: Settings
) -> dict[tuple[int, int], float]:
    """The gain of each near pair (fused, old), over the scans that the old track's side knows."""
    samples, own, nodes = (
        _pack(old, scans, settings),
        _pack(fused, scans, settings),
        np.array(sides),
    )
    if np.isnan(samples.states).any() or np.isnan(own.states).any():  # Heights are unknown.
        samples, own = (each._replace(states=each.states[:, :-1].copy()) for each in (samples, own))
    covered = np.zeros((len(scans), _MOST_SIDES), np.bool_)
    covered[samples.scans, nodes[samples.owners]] = True
    space = Space(position_scale(fused, settings), 1.0)
    index = index_states(samples, len(covered), space.cutoff, samples.states.shape[1])
    gains = gains_of(space, Samples(samples, nodes, covered), index, own)
    rows = np.arange(len(fused)).repeat(np.diff(gains.offsets[::_MOST_SIDES]))
    pairs = zip(rows.tolist(), gains.tracks.tolist(), strict=True)
    return dict(zip(pairs, gains.values.tolist(), strict=True))


def _shared_sources(
    fused: Sequence[Track], old: Sequence[Track]
) -> Iterator[tuple[int, int, float]]:
    """Each pair (fused, old) with sources in common, and their share of both: at most a half."""
    theirs = [{source[:2] for source in track.sources} for track in old]
    users = defaultdict(list)
    for j, sources in enumerate(theirs):
        for source in sources:
            users[source].append(j)
    for i, track in enumerate(fused):
        own = {source[:2] for source in track.sources}
        for j in set(chain.from_iterable(map(users.__getitem__, own))):
            yield i, j, len(own & theirs[j]) / (len(own) + len(theirs[j]))


def likenesses(
    fused: Sequence[Track], old: Sequence[Track], sides: list[int], scans: range, settings: Settings
) -> dict[tuple[int, int], float]:
    """Of each pair (fused, old) that may be one object. All their states lie on the `scans`.

    `sides` says which of up to three fusions each old track is from.
    """
    likeness: dict[tuple[int, int], float] = defaultdict(
        float, _closeness(fused, old, sides, scans, settings)
    )
    for i, j, share in _shared_sources(fused, old):
        likeness[i, j] += share
    for pair in namesakes(fused, old):
        likeness[pair] += _NAMESAKE
    return {
        (i, j): value
        for (i, j), value in likeness.items()
        if value >= _LEAST_LIKENESS and not differ(fused[i], old[j])
    }


def best_pairs(scores: Mapping[tuple[int, int], float], size: int, others: int) -> list[int]:
    """For each of `size` rows its column, or -1, so that the sum of their scores is greatest."""
    scores = dict(sorted(scores.items(), key=lambda item: item[0][0]))
    rows, columns = np.array(list(scores), np.int64).reshape(-1, 2).T.copy()
    edges = np.searchsorted(rows, np.arange(size + 1))
    values: Floats = np.array(list(scores.values()), np.float64)
    chosen = heaviest_matching(edges[:-1], edges[1:], columns, values, others)
    return [int(columns[edge]) if edge >= 0 else -1 for edge in chosen]

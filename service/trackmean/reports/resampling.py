"""From states at their own times to states at the scans."""

from dataclasses import replace

import numpy as np

from trackmean.reports.gaps import Flags
from trackmean.reports.grid import snap
from trackmean.reports.sizes import check_grid_size
from trackmean.reports.states import Floats, Ints, States


def in_scans(times: Floats, step: float) -> Floats:
    at = times / step
    nearest = np.rint(at)
    return np.asarray(np.where(np.abs(at - nearest) <= snap(step), nearest, at))


def resample(
    states: States, bridged: Flags, interval: float = 1.0, scans: tuple[float, float] | None = None
) -> States:
    """Interpolate from each state that is `bridged` to the next, at the given scans or at all.

    The states' `times` are in scans, and so is the node's `interval`, for `fixes`.
    """
    at = states.times
    if not len(at):
        return states
    # Each state gives the scans from its own time up to, but without, the next state's.
    first, end = np.ceil(at), np.floor(at) + 1
    repeated = (at[1:] == at[:-1]) & (states.tracks[1:] == states.tracks[:-1])
    end[:-1] = np.where(bridged | repeated, first[1:], end[:-1])
    if scans is not None:
        first, end = np.maximum(first, scans[0]), np.minimum(end, scans[1] + 1)
    counts = np.maximum(end - first, 0).astype(np.int64)
    total = int(counts.sum())
    check_grid_size(total, states.weight)
    before = np.arange(len(at)).repeat(counts)
    wanted = first[before] + np.arange(total) - (counts.cumsum() - counts)[before]
    since = wanted - at[before]
    gaps = _gaps_ahead(at, bridged, interval)[before]
    if not since.any():
        real = states if total == len(at) else states.select(before)
        return real if (gaps <= 1).all() else replace(real, fixes=np.c_[since, gaps])
    after = before + (since > 0)
    share = since / np.maximum(at[after] - at[before], 1e-300)
    between = _interpolated(states, before, after, share)
    return replace(between, times=wanted, fixes=np.c_[since, gaps - since])


def _gaps_ahead(at: Floats, bridged: Flags, interval: float) -> Floats:
    """Where a track ends or breaks, the gap before stands in, or else the node's interval."""
    gaps, ahead = np.diff(at), np.full(len(at), interval)
    np.copyto(ahead[1:], gaps, where=bridged)
    np.copyto(ahead[:-1], gaps, where=bridged)
    return ahead


def _interpolated(states: States, before: Ints, after: Ints, share: Floats) -> States:
    """What only one of the two states knows is taken from the nearer, known or not."""
    nearer = np.where(share > 0.5, after, before)

    def blend(values: Floats) -> Floats:
        low, high = values.take(before, axis=0), values.take(after, axis=0)
        mixed: Floats = low + share.reshape(-1, *[1] * (values.ndim - 1)) * (high - low)
        if (unknown := np.isnan(mixed)).any():
            if values.ndim > 2:  # A mix of two matrices' entries need not be a covariance.
                unknown |= unknown.any(axis=(1, 2), keepdims=True)
            np.copyto(mixed, values.take(nearer, axis=0), where=unknown)
        return mixed

    described = states.described
    if described is not None:
        further = described[before + after - nearer]
        described = np.where(described[nearer] < 0, further, described[nearer])
    return replace(
        states,
        tracks=states.tracks[before],
        positions=blend(states.positions),
        covariances=None if states.covariances is None else blend(states.covariances),
        velocities=None if states.velocities is None else blend(states.velocities),
        described=described,
    )

"""One node's new reports as the arrays that the kernels take."""

import hashlib
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from trackmean.description import Description
from trackmean.fusion.core.trajectories import offsets_of
from trackmean.fusion.live.absorbing import Batch
from trackmean.fusion.live.tables import (
    NAMES,
    RATE,
    STATUS,
    TIME,
    VALUE,
    VARIANCE,
    VX,
    XX,
    XY,
    YY,
    X,
)
from trackmean.reports.report import Report
from trackmean.reports.states import Floats, Ints, States, covariances_of, stacked, with_height
from trackmean.settings import Settings


class Entries(NamedTuple):
    """A node's states, in runs that each have one report, one id and one description."""

    states: States
    """Its `tracks` number the runs."""
    descriptions: list[Description | None]
    report_edges: Ints


@lru_cache(2**16)
def _digest(text: str, size: int) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=size).digest()) | 1


def _names(said: Description | None) -> list[int]:
    pairs = sorted(said.identity.items()) if said else []
    names = [_digest(scheme, 2) << 44 | _digest(value, 6) >> 4 for scheme, value in pairs]
    return names + [0] * (NAMES - len(names))


def _kind(said: Description | None) -> int:
    return _digest(str(said.attributes["class"]), 7) if said and "class" in said.attributes else 0


def entries_of(reports: Sequence[Report], since: float, dimension: int) -> Entries:
    """Of their states from `since` on."""
    parts = [r.states if r.start >= since else r.states.between(since, np.inf) for r in reports]
    lengths = np.array([len(part) for part in parts])
    parts = [with_height(part) if dimension == 3 else part for part in parts if len(part)]
    if not parts:
        none = np.zeros(0, np.int64)
        states = States((), none, np.zeros(0), np.zeros((0, dimension)))
        return Entries(states, [], np.zeros(len(reports) + 1, np.int64))
    tracks = np.concatenate([part.tracks for part in parts])
    said = np.concatenate(
        [np.full(len(part), -1) if part.described is None else part.described for part in parts]
    )
    owners = np.arange(len(parts)).repeat(lengths[lengths > 0])
    opens = np.diff(np.array([owners, tracks, said]), prepend=-1).any(axis=0)
    firsts = np.flatnonzero(opens)
    runs = list(zip(*(each[firsts].tolist() for each in (owners, tracks, said)), strict=True))
    states = States(
        [parts[part].ids[track] for part, track, _ in runs],
        opens.cumsum() - 1,
        np.concatenate([part.times for part in parts]),
        np.concatenate([part.positions for part in parts]),
        covariances_of(parts),
        stacked([part.velocities for part in parts], map(len, parts)),
    )
    descriptions = [parts[part].descriptions[i] if i >= 0 else None for part, _, i in runs]
    return Entries(states, descriptions, firsts.searchsorted(offsets_of(lengths)))


def _units(states: States, penalty: float, settings: Settings) -> Floats:
    """The penalty as a length, at each state."""
    if settings.distance == "iou":
        return np.asarray(np.maximum(penalty * np.sqrt(states.positions[:, 2:].prod(axis=1)), 1e-6))
    if settings.distance == "jeffreys" and states.covariances is not None:
        variances = np.einsum("nii->n", states.covariances[:, :2, :2]) / 2
        return np.asarray(np.sqrt(2 * penalty * np.fmax(variances, 1e-12)))
    return np.full(len(states), penalty)


def _plane_rows(states: States) -> Floats:
    rows, axes = np.full((len(states), STATUS + 1), np.nan), min(states.positions.shape[1], 2)
    rows[:, TIME], rows[:, X + 1], rows[:, VX + 1] = states.times, 0.0, 0.0
    rows[:, X : X + axes] = states.positions[:, :axes]
    if states.velocities is not None:
        rows[:, VX : VX + axes] = states.velocities[:, :axes]
    if (given := states.covariances) is not None:
        rows[:, XX], rows[:, YY] = given[:, 0, 0], given[:, axes - 1, axes - 1]
        rows[:, XY] = given[:, 0, axes - 1] * (axes - 1)
    return rows


def _extras(states: States, usual_variances: Floats) -> Floats:
    extras = np.full((*states.positions[:, 2:].shape, 4), np.nan)
    extras[..., VALUE] = states.positions[:, 2:]
    if states.velocities is not None:
        extras[..., RATE] = states.velocities[:, 2:]
    if states.covariances is not None:
        extras[..., VARIANCE] = np.einsum("nii->ni", states.covariances)[:, 2:]
    given = extras[..., VARIANCE]
    given[:] = np.where(np.isnan(given), usual_variances[:, None], given)
    return extras


def spans_of(reports: Sequence[Report], late_by: float) -> Floats:
    spans = np.array(
        [(r.start if r.mode == "replace" else np.inf, r.end, r.issued) for r in reports]
    )
    spans[:, :2] -= late_by
    return spans


def batch_of(
    entries: Entries, keys: Ints, spans: Floats, penalty: float, noise: float, settings: Settings
) -> Batch:
    """`noise` is in penalties."""
    states, said = entries.states, entries.descriptions
    units, names = _units(states, penalty, settings), np.zeros((len(said), NAMES), np.int64)
    if any(said):
        names[:] = [_names(each) for each in said]
    return Batch(
        spans,
        entries.report_edges,
        keys,
        np.array([_kind(each) for each in said], np.int64),
        names,
        states.tracks.searchsorted(np.arange(len(said) + 1)),
        _plane_rows(states),
        units,
        _extras(states, (noise * units) ** 2),
    )

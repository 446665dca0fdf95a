"""When the windows find a node's offset, the states that the picture holds of it move too."""

import cmath
import math

import numpy as np

from trackmean.fusion.live.tables import STATUS, TIME, WAITING, X, Y
from trackmean.picture.holdings import PARAMETERS, Holdings
from trackmean.picture.situation import Situation, ground_of
from trackmean.track import Offset

_NOTICEABLE = 0.3
"""In penalties: a move that may change which object a source belongs to."""


def _correction(held: Holdings, scene: Situation, offset: Offset | None) -> list[float]:
    """An angle, a shift and a lag: a place z becomes `z * exp(i * angle) + shift`."""
    if offset is None:
        return [0.0] * 4
    angle, pivot = -math.radians(offset.rotation), 0j
    if offset.pivot:
        pivot = complex(*ground_of(held, scene.settings).flat_place(offset.pivot)[0, :2])
    shift = pivot - (pivot + complex(*offset.position[:2])) * cmath.exp(1j * angle)
    return [angle, shift.real, shift.imag, offset.clock]


def _move(held: Holdings, node: int, old: list[float], new: list[float]) -> bool:
    """Returns whether it was noticeable."""
    sources = held.tables.sources
    own, later = np.flatnonzero(sources["node"] == node), old[3] - new[3]
    states = sources["states"][own]
    places = states[..., X] + 1j * states[..., Y]
    moved = (places - complex(*old[1:3])) * cmath.exp(1j * (new[0] - old[0])) + complex(*new[1:3])
    states[..., X], states[..., Y] = moved.real, moved.imag
    states[..., TIME] += later
    sources["states"][own] = states
    for name in "last", "born", "joined":
        sources[name][own] += later
    row = held.tables.nodes[node]
    row["reached"] += later
    row["spans"][:, :2] += later
    far = (
        np.abs(moved - places)[:, 0] + abs(later) * row["speed"]
        > _NOTICEABLE * sources["unit"][own]
    )
    if far.any():
        row["hull"] = -np.inf
    return bool(far.any())


def _judge_afresh(held: Holdings) -> None:
    sources = held.tables.sources
    sources["states"][np.arange(len(sources)), sources["count"] - 1, STATUS] = WAITING
    sources["strain"], held.tables.objects["stale"] = PARAMETERS.join, True


def follow_advice(held: Holdings, scene: Situation) -> None:
    """Take up the offsets and the penalty that now hold."""
    unsettled = False
    for number, node in enumerate(held.nodes):
        new = _correction(held, scene, scene.advice.offsets.get(node))
        old, held.corrections[node] = held.corrections.get(node, new), new
        unsettled |= old != new and _move(held, number, old, new)
    if held.penalty not in (None, scene.penalty):
        ratio = scene.penalty / held.penalty
        held.tables.sources["unit"] *= ratio
        held.tables.nodes["roughness"] /= ratio**2
        unsettled = True
    held.penalty = scene.penalty
    if unsettled:
        _judge_afresh(held)

"""Which parts of a scene get a panel. Bounds are (2, 2): the lower corner, then the upper."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trackmean.formats.plot.content import Content
from trackmean.reports.gaps import Flags
from trackmean.reports.states import Floats, Ints

# A part is enlarged if that magnifies it so many times, and each doubling is worth leaving this
# share of the traffic to the overview. In an evenly filled scene a doubling leaves out most of it.
_LEAST_ZOOM, _WORTH_OF_DOUBLING = 4.0, 0.1
# Several sites far apart get a panel each, at this price.
_MOST_PARTS, _PRICE_OF_A_PANEL = 3, 0.12
_LEAST_SHARE = 0.5
# Fewer objects are no traffic: enlarging a moored ship would show only its noise.
_LEAST_OBJECTS, _NEARLY_ALL = 3, 0.9
_SURROUNDINGS_SHARE = 0.97
# In sizes of the part.
_FRINGE, _OUTSKIRTS = 0.15, 2.0
_SAMPLED, _CENTRES, _MOST_HALVINGS = 3000, 100, 40


@dataclass(frozen=True)
class Extents:
    whole: Floats
    busy: list[Floats]
    """The parts to enlarge, if any."""
    surroundings: Floats | None = None
    """A scale between the two, where a few points are much further out than all the others."""


class _Sample(NamedTuple):
    """Points that each stand for an equal share of the traffic."""

    points: Floats
    layers: Ints
    tracks: Ints
    lone: Flags
    """Whether no line leads to it or from it."""


def bounds_of(points: Floats) -> Floats:
    return np.array([points.min(axis=0), points.max(axis=0)])


def within(points: Floats, bounds: Floats) -> Flags:
    (left, bottom), (right, top), (x, y) = *bounds, points.T
    return np.asarray((x >= left) & (x <= right) & (y >= bottom) & (y <= top))


def extents_of(content: Content) -> Extents:
    points = np.concatenate([layer.points for layer in content.layers])
    if not len(points):
        return Extents(np.array([[0.0, 0.0], [1.0, 1.0]]), [])
    whole, sample = bounds_of(points), _sample(content, points)
    scale = content.plane.scale_at(np.median(sample.points[:, 1]))

    def size(bounds: Floats) -> float:
        return float(((bounds[1] - bounds[0]) * scale).max())

    def around(chosen: Floats) -> Floats:
        """With the points just outside, or with all its outskirts if those soon end."""
        bounds = bounds_of(chosen)
        reach = np.divide(size(bounds), scale, out=np.full(2, np.inf), where=scale > 0)
        near, wide = (
            bounds_of(points[within(points, bounds + share * np.array([-reach, reach]))])
            for share in (_FRINGE, _OUTSKIRTS)
        )
        return wide if size(wide) <= _OUTSKIRTS * size(bounds) else near

    busy = [around(sample.points[part]) for part in _busy_parts(sample, scale, size(whole))]
    if not busy or _LEAST_ZOOM * max(map(size, busy)) > size(whole):
        return Extents(whole, [])
    enlarged = bounds_of(np.concatenate(busy))
    ranges = (np.abs(sample.points - enlarged.mean(axis=0)) * scale).max(axis=1)
    near = ranges <= 2 * np.quantile(ranges, _SURROUNDINGS_SHARE)
    between = around(np.concatenate([enlarged, sample.points[near]]))
    needed = _LEAST_ZOOM * size(enlarged) <= size(between) <= size(whole) / _LEAST_ZOOM
    return Extents(whole, busy, between if needed else None)


def _sample(content: Content, points: Floats) -> _Sample:
    """A track counts by the root of its length, so that neither clutter nor a long stay rules."""
    owners = [layer.tracks for layer in content.layers]
    total = np.concatenate([np.bincount(own)[own] ** -0.5 for own in owners]).cumsum()
    rows = total.searchsorted((np.arange(_SAMPLED) + 0.5) / _SAMPLED * total[-1])
    layers = np.cumsum([len(own) for own in owners]).searchsorted(rows, side="right")
    lone = np.concatenate([layer.begins & layer.ends for layer in content.layers])
    return _Sample(points[rows], layers, np.concatenate(owners)[rows], lone[rows])


def _busy_parts(sample: _Sample, scale: Floats, whole: float) -> list[Flags]:
    """Of squares of every size, those that best trade the traffic they hold for magnification."""
    places = sample.points * scale
    centres = places[:: _SAMPLED // _CENTRES]
    ranges = np.abs(centres[:, None] - places).max(axis=2)
    best, best_worth = list[Flags](), 1.0
    for reach in whole * 0.5 ** np.arange(1, _MOST_HALVINGS, 0.5):
        inside, free = ranges <= reach, np.ones(len(centres), np.bool_)
        shares, parts, largest = inside.mean(axis=1), list[Flags](), 0.0
        while len(parts) < _MOST_PARTS and free.any():
            centre = int(np.where(free, shares, -1).argmax())
            size = float(np.ptp(places[inside[centre]], axis=0).max())
            if not size or not _is_traffic(sample, inside[centre]):
                break
            parts, largest = [*parts, inside[centre]], max(largest, size)
            # Sites are apart, and are not tiles of one busy area.
            free &= np.abs(centres - centres[centre]).max(axis=1) > 2 * _LEAST_ZOOM * reach
            share, zoom = sum(part.mean() for part in parts), whole / largest
            worth = share + _WORTH_OF_DOUBLING * np.log2(zoom) - _PRICE_OF_A_PANEL * len(parts[1:])
            if share >= _LEAST_SHARE and zoom >= _LEAST_ZOOM and worth > best_worth:
                best, best_worth = parts, worth
        if shares.max() < _LEAST_SHARE / _MOST_PARTS:
            break
    return best


def _is_traffic(sample: _Sample, part: Flags) -> bool:
    """Whether it holds several objects, or nearly all that there is besides wild fixes."""
    if (part | sample.lone).mean() >= _NEARLY_ALL:
        return True
    # Objects are counted in the first layer that has any there, which is the fused one if it has.
    first = part & (sample.layers == sample.layers[part].min())
    return len(np.unique(sample.tracks[first])) >= _LEAST_OBJECTS

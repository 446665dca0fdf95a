"""Whether stated velocities agree with how the positions move."""

from collections.abc import Iterable

import numpy as np

from trackmean.formats.tables.steps import Sample
from trackmean.formats.tables.units import METRES_A_SECOND
from trackmean.reports.states import Floats

_TOLERANCE = 0.06


def scale_of(sample: Sample, stated: Floats, *, vertical: bool) -> tuple[float, float] | None:
    """How fast the positions move for each unit stated, with the standard error of that."""
    for stride in 5, 1:  # Longer steps have less noise.
        steps = sample.steps(stride=stride)
        expected = (stated[steps.starts] + stated[steps.ends]) / 2 * steps.of(sample.times)[:, None]
        moved = steps.of(sample.positions)[:, 2:] if vertical else steps.offsets
        sizes = (expected**2).sum(axis=1)
        usable = (sizes > 0) & ~np.isnan(moved).any(axis=1)
        if usable.sum() >= 2 * stride:
            usable &= sizes >= np.median(sizes[usable]) * 0.99
            ratios = (moved * expected).sum(axis=1)[usable] / sizes[usable]
            middle = np.median(ratios)
            return float(middle), float(2 * np.median(np.abs(ratios - middle)) / len(ratios) ** 0.5)
    return None


def fitting_unit(
    scale: tuple[float, float] | None, units: Iterable[str], assumed: str | None
) -> str | None:
    """The unit that the positions show, or the `assumed` one unless they contradict it."""
    if scale is None:
        return assumed
    ratio, error = scale
    if (
        assumed
        and abs(ratio - METRES_A_SECOND[assumed]) <= 0.25 * METRES_A_SECOND[assumed] + 3 * error
    ):
        return assumed
    sure = (unit for unit in units if error <= _TOLERANCE / 2 * METRES_A_SECOND[unit])
    return next((u for u in sure if abs(ratio / METRES_A_SECOND[u] - 1) <= _TOLERANCE), None)


def are_swapped(sample: Sample, stated: Floats) -> bool:
    """Whether the two components fit some unit only when they change places."""
    units = "m/s", "cm/s", "kn", "km/h", "ft/s"
    unit = fitting_unit(scale_of(sample, stated[:, ::-1], vertical=False), units, None)
    straight = scale_of(sample, stated, vertical=False)
    if unit is None or straight is None:
        return False
    return abs(straight[0] / METRES_A_SECOND[unit] - 1) > 2 * _TOLERANCE


def contradicts(sample: Sample, rates: Floats) -> bool:
    """Whether the positions surely move otherwise than at these metres a second."""
    along = scale_of(sample, rates, vertical=False)
    across = scale_of(sample, rates[:, ::-1] * [-1, 1], vertical=False)
    if along is None or across is None:
        return False
    return bool(np.hypot(along[0] - 1, across[0]) > 0.35 + 3 * np.hypot(along[1], across[1]))

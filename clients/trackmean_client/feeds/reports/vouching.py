"""Which reports are sure to share the service's verdict, so that they may go as one.

It is stricter than the service: a report that it cannot vouch for is only sent alone.
"""

import math
from collections.abc import Hashable
from typing import Any

from trackmean_client.answers import Document
from trackmean_client.errors import ClientError
from trackmean_client.states import checked_entries

_LARGEST, _MOST_DIMENSIONS, _LONGEST_ID = 1e12, 8, 128
_NUMBERS = float, int
# Half of what the service forgives in a covariance, as a share of its largest variance.
_ROUNDING = 0.01
_MOST_REMEMBERED, _LONGEST_REMEMBERED = 20_000, 500

_sound_descriptions = set[tuple[str, str]]()


def kind_of(report: Document) -> Hashable | None:
    """Whatever the scene's settings, the reports of one kind are all taken or all refused.

    Its times must be seconds within its span, and its tracks must have only known fields.
    """
    dimension, has_covariances, is_on_earth, has_areas = 0, True, True, True
    from_table, coverage = report.get("from_table"), report.get("coverage")
    for track in report["tracks"]:
        count, positions = len(track["times"]), track.get("positions")
        if not (count and _is_list(positions, count) and type(positions[0]) is list):
            return None
        dimension = dimension or len(positions[0])
        if not (0 < dimension <= _MOST_DIMENSIONS and _is_sound(track, count, dimension)):
            return None
        has_covariances &= track.get("covariances") is not None
        for row in positions if dimension in (2, 3) else ():
            # In `wgs84` these mean "not available", or not, by the report's other positions.
            if row[0] == 181 or row[1] == 91:
                return None
            is_on_earth &= -180 <= row[0] <= 360 and -90 <= row[1] <= 90
        if dimension == 4:
            has_areas &= all(row[2] > 0 and row[3] > 0 for row in positions)
    if not (from_table is None or type(from_table) is bool):
        return None
    # A coverage is not checked: those that are written alike are judged alike.
    seen = None if coverage is None else repr(coverage)
    return dimension, has_covariances, is_on_earth, has_areas, bool(from_table), seen


def _is_sound(track: Document, count: int, dimension: int) -> bool:
    name, positions = track.get("id"), track["positions"]
    velocities, covariances = track.get("velocities"), track.get("covariances")
    if type(name) is str:
        if not (0 < len(name) <= _LONGEST_ID and name.isprintable()):
            return False
    elif type(name) is not int or abs(name) >= 2**63:
        return False
    if not _are_rows(positions, count, dimension, 2 if dimension == 3 else dimension):
        return False
    if velocities is not None and not _are_rows(velocities, count, dimension, 0):
        return False
    if covariances is not None and not (
        _is_list(covariances, count) and all(map(_is_covariance, covariances, positions))
    ):
        return False
    identity, attributes = track.get("identity"), track.get("attributes")
    return (identity is None or _is_description(identity, "identity")) and (
        attributes is None or _is_description(attributes, "attributes")
    )


def _is_list(value: Any, length: int) -> bool:
    return type(value) is list and len(value) == length


def _are_rows(rows: Any, count: int, dimension: int, known: int) -> bool:
    """After the first `known` numbers of a row, one may be null."""
    if type(rows) is not list or len(rows) != count:
        return False
    for row in rows:
        if type(row) is not list or len(row) != dimension:
            return False
        for value in row:
            if type(value) in _NUMBERS and -_LARGEST <= value <= _LARGEST:
                continue
            if value is not None or None in row[:known]:
                return False
    return True


def _is_covariance(matrix: Any, position: list[float | None]) -> bool:
    size = len(position)
    known = size - (position[-1] is None)
    if not _are_rows(matrix, size, size, 0) or any(None in row[:known] for row in matrix[:known]):
        return False
    if known < size and None not in (value for row in matrix for value in row):
        known = size  # The service then judges it as it is.
    variances = [matrix[axis][axis] for axis in range(known)]
    slack = _ROUNDING * max(variances) + 1e-13
    if min(variances) < 0:
        return False
    # Cholesky's factors exist if no eigenvalue is below `-slack`.
    factors: list[list[float]] = []
    for axis in range(known):
        own: list[float] = []
        for other, earlier in enumerate(factors):
            value = matrix[axis][other]
            if abs(value - matrix[other][axis]) > slack / 2:
                return False
            shared = sum(a * b for a, b in zip(own, earlier, strict=False))
            own.append((value - shared) / earlier[other])
        if (rest := variances[axis] + slack - sum(a * a for a in own)) <= 0:
            return False
        factors.append([*own, math.sqrt(rest)])
    return True


def _is_description(given: object, field: str) -> bool:
    if type(given) is not dict:
        return False
    # A feed repeats them in every report. Only short ones are remembered.
    is_short = len(text := repr(given)) <= _LONGEST_REMEMBERED
    if is_short and (field, text) in _sound_descriptions:
        return True
    try:  # What the check would leave out or mend, the service would refuse.
        is_sound = (checked_entries(given, field, "") or {}) == given
    except ClientError:
        return False
    if is_sound and is_short:
        if len(_sound_descriptions) >= _MOST_REMEMBERED:
            _sound_descriptions.clear()
        _sound_descriptions.add((field, text))
    return is_sound

"""The columns of a position, in metres or degrees."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from trackmean import limits
from trackmean.errors import quoted
from trackmean.formats.tables.axes import Axes, Axis
from trackmean.formats.tables.blocks import Block, Column, Mask
from trackmean.formats.tables.numbers import Numbers, is_numeric, placeholders
from trackmean.formats.tables.tally import Tally
from trackmean.formats.tables.units import DEGREES, METRES, UNITS
from trackmean.reports.states import Floats

_WITH_UNIT = re.compile(r"(?:(FL) ?(\d{1,3})|([-+\d., ]{1,30}?) ?([a-z]{1,10}))", re.IGNORECASE)
_PART = r"\d{1,3}(?:[.,]\d+)?"
_SEXAGESIMAL = re.compile(
    rf"([NSEW])?\s?([-+\u2212])?({_PART}|\d{{4,5}}(?:[.,]\d+)?)"
    rf"(?:(?:\s?[°ºd:]\s?|[\s-])(?:({_PART})(?:(?:\s?['\u2032\u2019m:]\s?|[\s-])(?:({_PART})"
    rf"\s?(?:[\"\u2033\u201d]|'')?)?)?)?)?\s?([NSEW])?"
)
_METRES_A_DEGREE = 111_195.0


class _Angle(NamedTuple):
    letters: str
    low: float
    high: float
    not_available: tuple[float, ...]


_ANGLES = {
    "lon": _Angle("EW", -180, 360, (999, -999, 9999, -9999, -99999, 999.9, -999.9, -999.99)),
    "lat": _Angle("NS", -90, 90, (91, 999, -999, 9999, -9999, -99999, 999.9, -999.9, -999.99)),
}


def _from_ddmm(values: Floats) -> Floats:
    degrees, minutes = np.divmod(np.abs(values), 100)
    return np.asarray(np.where(minutes >= 60, np.inf, np.copysign(degrees + minutes / 60, values)))


def _sexagesimal(letters: str, unit: str, cell: str) -> float | None:
    """Degrees with a hemisphere, or with minutes and seconds."""
    found = _SEXAGESIMAL.fullmatch(" ".join(cell[:60].split()))
    if not found or unit not in ("deg", "ddmm") or re.fullmatch(r"[-+\d.,]+", cell):
        return None
    before, sign, *given, after = found.groups()
    side, parts = before or after, [float(part.replace(",", ".")) for part in given if part]
    if (side and (side not in letters or sign or (before and after))) or max([0, *parts[1:]]) >= 60:
        return None
    if any(part % 1 for part in parts[:-1]) or (unit == "ddmm" and len(parts) > 1):
        return None
    value: float = sum(part / 60**place for place, part in enumerate(parts))
    if unit == "deg" and side and re.match(r"\d{4}", given[0]):  # As NMEA has it.
        value = float(_from_ddmm(np.array(value)))
    return -value if sign in ("-", "\u2212") or side == letters[1] else value


def _with_unit(number: Callable[[str], float], axis: Axis, cell: str) -> float | None:
    """`1200 ft` and `FL350`, in the column's unit. A height in words, as `ground`, is unknown."""
    if found := _WITH_UNIT.fullmatch(cell):
        unit = UNITS["length"].get((found[1] or found[4]).lower())
        if unit and not math.isnan(value := number(found[2] or found[3])):
            return value * METRES[unit] / METRES[axis.unit]
    is_words = axis.role == "height" and not re.search(r"\d", cell)
    return math.nan if is_words or (axis.is_lenient and not is_numeric(cell)) else None


class Positions:
    def __init__(self, axes: Axes, numbers: Numbers) -> None:
        self._axes, self._numbers = axes, numbers
        self._counts_to_360 = False

    def read(self, block: Block, tally: Tally) -> tuple[Floats, Mask]:
        """With NaN for unknown heights, and which rows have a position at all."""
        axes = self._axes.horizontal
        if self._axes.frame == "wgs84":
            values = [self._degrees(axis, block) for axis in axes]
        else:
            values = [self._lengths(axis, block) for axis in axes]
            same = len(axes) > 1 and np.array_equal(values[0], values[1], equal_nan=True)
            values = [
                self._metres(axis, block, own, alone_too=same)
                for axis, own in zip(axes, values, strict=True)
            ]
        missing = np.asarray(np.isnan(values).any(axis=0))
        if missing.any():
            first = int(missing.argmax())
            blamed = next(
                axis for axis, own in zip(axes, values, strict=True) if np.isnan(own[first])
            )
            tally.add("have no position and are left out", block[blamed.heading], missing)
        if self._axes.heights:
            values.append(self._heights(block, ~missing, tally))
        return np.column_stack(values), ~missing

    def _lengths(self, axis: Axis, block: Block) -> Floats:
        spelling = partial(_with_unit, self._numbers.one, axis)
        read = self._numbers.optional if axis.is_spare else self._numbers.required
        return read(block[axis.heading], spelling)

    def _metres(self, axis: Axis, block: Block, values: Floats, *, alone_too: bool) -> Floats:
        values[placeholders(values, alone_too=alone_too)] = np.nan
        most = limits.COORDINATE / METRES[axis.unit]
        block[axis.heading].refuse_any(np.abs(values) > most, f"give {-most:g} to {most:g}")
        return values * METRES[axis.unit]

    def _heights(self, block: Block, placed: Mask, tally: Tally) -> Floats:
        heights = np.full(len(block), np.nan)
        on_earth = self._axes.frame == "wgs84"
        for axis in self._axes.heights:
            if (unknown := np.isnan(heights)).any():
                own = self._metres(axis, block, self._lengths(axis, block), alone_too=on_earth)
                heights[unknown] = own[unknown]
        column = block[self._axes.heights[0].heading]
        tally.add("have no height, and are kept without one", column, np.isnan(heights) & placed)
        if doubt := self._axes.doubt_above:
            what = f"are over {doubt:,.0f} m high; if the heights are feet, set `height_unit=ft`"
            tally.add(what, column, heights > doubt)
        return heights

    def _degrees(self, axis: Axis, block: Block) -> Floats:
        angle, column = _ANGLES[axis.role], block[axis.heading]
        values = self._numbers.required(column, partial(_sexagesimal, angle.letters, axis.unit))
        if axis.unit == "ddmm":
            values = _from_ddmm(values)
        elif axis.unit == "e7":
            values /= 1e7
        else:
            values[np.isin(values, angle.not_available)] = np.nan
            values *= DEGREES[axis.unit]
        if axis.is_reversed:
            is_bare = ~column.matches("[NSEW]") & ~np.isin(values, (91, 181))
            values = np.where(is_bare, np.where(values > 181, 360, 0) - values, values)
        if axis.side is not None:
            values = _on_side(values, block[axis.side], angle.letters)
        if axis.role == "lat":
            values[values == 91] = np.nan
        else:
            # AIS's word for none is a real longitude in a table that counts them up to 360.
            self._counts_to_360 |= bool(((values > 180) & (values != 181)).any())
            values[(values == 181) & (not self._counts_to_360)] = np.nan
        mend = f"give {angle.low:g} to {angle.high:g} degrees, or set `angle_unit`"
        column.refuse_any((values < angle.low) | (values > angle.high), mend)
        return values


def _on_side(values: Floats, sides: Column, letters: str) -> Floats:
    wrong = ~sides.matches(f"(?i)^[{letters}]") & ~sides.absent()
    sides.refuse_any(wrong, f"give {quoted(letters[0])} or {quoted(letters[1])}")
    return np.where(sides.matches(f"(?i)^{letters[1]}"), -np.abs(values), values)


def offsets(start: Floats, end: Floats, on_earth: bool) -> Floats:
    """From each position to the other, roughly, in metres along the first two axes."""
    steps = end[..., :2] - start[..., :2]
    if not on_earth:
        return steps
    east = ((steps[..., 0] + 180) % 360 - 180) * np.cos(np.radians(start[..., 1]))
    return np.stack((east, steps[..., 1]), axis=-1) * _METRES_A_DEGREE

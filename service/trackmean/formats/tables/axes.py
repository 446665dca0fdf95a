"""Choosing the columns of a position, and their units."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count, takewhile

import numpy as np

from trackmean import limits
from trackmean.errors import quoted
from trackmean.formats.tables.blocks import Block
from trackmean.formats.tables.columns import Columns
from trackmean.formats.tables.dialects import Dialect, unit_of_name
from trackmean.formats.tables.headings import Heading, names_of
from trackmean.formats.tables.numbers import Numbers
from trackmean.formats.tables.options import NONE
from trackmean.formats.tables.vocabulary import UNUSUAL
from trackmean.settings import Frame

_HEIGHT_LIKE = re.compile(
    r"z|h|alt|fl|a?msl|agl|ele|elev|hgt|modec|.*(altitude|height|elevation|depth|flightlevel).*|"
    r"h(ö|oe)he|hoogte|altura|alt(baro|geo|gps|m|f).*|(baro|geo|gps|rel|abs)alt"
)
_NO_HEIGHT = re.compile(r"err|error|std|sd|sigma|var|acc|accuracy|rate|nav|box|bbox|bb|source|ref")
_SIDES = r"(?i)^([NSEW]|north|south|east|west)$"
_WAYS = {"S": "south", "W": "west"}
_SIZES = {"width", "w", "length"}
_TALLEST_OBJECT = 10.0
_HIGHEST_AIRCRAFT = 20_000.0


@dataclass(frozen=True)
class Axis:
    heading: Heading
    role: str
    unit: str
    side: Heading | None = None
    """The column of its hemisphere."""
    is_lenient: bool = False
    """A cell that is no number is then an unknown height, and no error."""
    is_spare: bool = False
    """A height for the rows that lack the first one."""
    is_reversed: bool = False
    """It counts to the west or the south."""


@dataclass(frozen=True)
class Axes:
    frame: Frame
    horizontal: list[Axis]
    heights: list[Axis]
    doubt_above: float | None = None
    """Greater heights suggest that they are feet."""
    notices: tuple[str, ...] = ()

    @property
    def dimension(self) -> int:
        return len(self.horizontal) + bool(self.heights)


def _is_on_earth(columns: Columns, frame: Callable[[], object]) -> bool:
    def weight(*roles: str) -> int:
        found = [(role, each) for role in roles for each in columns.best(role)]
        if any(map(columns.is_chosen, roles)):
            return 3
        return max((1 + (columns.rank(*pair) < UNUSUAL) for pair in found), default=0)

    flat, round_ = weight("x", "y"), weight("lon", "lat")
    if flat != round_ or flat in (0, 3):
        return round_ >= max(flat, 1)
    if (asked := frame()) is None:
        raise columns.refusal(
            "has both x and y and lat and lon; choose with `x_column` or `lon_column`"
        )
    return asked == "wgs84"


def _stated(columns: Columns, heading: Heading, role: str, kind: str, option: str) -> str | None:
    """The unit that the heading gives."""
    unit = heading.unit_of(kind)
    is_excused = columns.is_chosen(role) or columns.rank(role, heading) < UNUSUAL
    if unit is None and heading.unit and not is_excused:
        raise columns.unknown_unit(heading, option)
    return unit


def _names_hemisphere(heading: Heading, columns: Columns) -> bool:
    """`lat_s` beside a plain `lon` may as well be smoothed."""
    is_lone_letter = re.search(r"_[sw]$", heading.text, re.IGNORECASE)
    return not is_lone_letter or all(columns.required(role).side for role in ("lon", "lat"))


def _angles(columns: Columns, dialect: Dialect, sample: Block) -> list[Axis]:
    axes = []
    for role in "lon", "lat":
        heading, unit = columns.required(role), columns.options.angle_unit
        spelt = unit or _stated(columns, heading, role, "angle", "angle_unit") or dialect.angle
        side = columns.optional(f"{role}_side")
        is_side = side is not None and sample[side].matches(_SIDES).any()
        # Under `Lon (W)`, numbers that are all negative have their sign already.
        is_reversed = (
            heading.side in ("S", "W")
            and _names_hemisphere(heading, columns)
            and bool(sample[heading].matches(r"^\+?[0.,]*[1-9]").any())
        )
        axes.append(
            Axis(heading, role, spelt or "deg", side if is_side else None, is_reversed=is_reversed)
        )
    return axes


def _lengths(columns: Columns) -> list[Axis]:
    by_name = {heading.text: heading for heading in columns.headings}
    numbered = [*takewhile(bool, (by_name.get(f"x{i}") for i in count(1)))][: limits.DIMENSIONS]
    if len(numbered) > 3 and not columns.best("x") and "y1" not in by_name:
        return [Axis(heading, heading.text, "m") for heading in numbered if heading]
    # A lone x is a position on a line, unless y merely went unrecognised.
    more = columns.unrecognised() or any(map(columns.best, ("y", "z", "height")))
    headings = {role: columns.required(role) for role in ("xy" if more else "x")}
    units = [
        columns.options.length_unit or _stated(columns, heading, role, "length", "length_unit")
        for role, heading in headings.items()
    ]
    shared = next(filter(None, units), "m")
    pairs = zip(headings.items(), units, strict=True)
    return [Axis(heading, role, unit or shared) for (role, heading), unit in pairs]


def _is_height(columns: Columns, heading: Heading, sample: Block, on_earth: bool) -> bool:
    if heading.unit_of("angle"):
        return False
    if on_earth and columns.rank("height", heading) < UNUSUAL:
        return True
    given = sample[heading].present()
    values = np.abs(Numbers(None, ",").optional(given))
    if len(given) and not given.matches(r"\d|(?i)ground").any():
        return False
    names = {names_of(each)[1] for each in columns.headings}
    name = names_of(heading)[1]
    if on_earth or name not in ("height", "elevation"):
        return True
    # Beside x and y it may be the size of the object or of its box, or an angle.
    if names & (_SIZES if name == "height" else {"azimuth", "az", "bearing"}):
        return False
    is_high = heading.unit_of("length") in ("ft", "FL", "km") or (values > _TALLEST_OBJECT).any()
    if is_high:
        columns.settled["z_column"] = heading.text
    return bool(is_high)


def _heights(columns: Columns, sample: Block, on_earth: bool) -> list[Heading]:
    if columns.is_chosen("z"):
        return columns.best("z")
    ranked = [
        (columns.rank(role, heading), role, heading)
        for role in (("height", "z") if on_earth else ("z", "height"))
        for heading in columns.candidates(role)[:8]
        if (role == "z" and columns.rank(role, heading) < UNUSUAL)
        or _is_height(columns, heading, sample, on_earth)
    ]
    usual = [each for each in ranked if each[0] < UNUSUAL and (on_earth or each[1] == "z")]
    if usual or any(role == "z" for _, role, _ in ranked):
        columns.settled.pop("z_column", None)
    if len(tied := [each[2] for each in usual if each[:2] == usual[0][:2]]) > 1:
        raise columns.question("z", tied)
    if usual:
        return tied
    found = [heading for _, _, heading in ranked]
    # Above the ground and above the sea are too far apart to stand in for each other.
    spare = [each for each in found[1:] if re.search("geo|baro|gps|gnss", each.plain)]
    return found[:1] + spare[:1]


def _odd_suffix(columns: Columns, heading: Heading, first: Heading) -> str:
    """What may be a height's own unit, but is no known one."""
    if columns.options.height_unit or heading.unit_of("length") or unit_of_name(heading):
        return ""
    is_known = heading in columns.known_as("z") + columns.known_as("height")
    words = heading.words
    has_suffix = not is_known and len(words) > 1 and any(map(_HEIGHT_LIKE.fullmatch, words[:-1]))
    suffix = heading.unit or (words[-1] if has_suffix else "")
    return "" if suffix in (first.unit, *first.words) else suffix


def choose_axes(
    columns: Columns, dialect: Dialect, sample: Block, frame: Callable[[], object]
) -> Axes:
    """`frame` is asked only if the table has both kinds of position."""
    on_earth, options = _is_on_earth(columns, frame), columns.options
    horizontal = _angles(columns, dialect, sample) if on_earth else _lengths(columns)
    heights, is_assumed = list[Axis](), False
    notices = [
        f"{quoted(axis.heading.text)} is taken to count to the {_WAYS[axis.heading.side]}, so its "
        "numbers become negative; if it does not, rename it"
        for axis in horizontal
        if axis.is_reversed
    ]
    for heading in _heights(columns, sample, on_earth) if len(horizontal) == 2 else ():
        is_z = not on_earth and heading not in columns.known_as("height")
        suffix = _odd_suffix(columns, heading, horizontal[0].heading)
        if suffix and not on_earth and horizontal[0].unit not in ("m", "px"):
            raise columns.unknown_unit(replace(heading, unit=suffix), "height_unit")
        unit = (
            options.height_unit
            or (options.length_unit if is_z and not heading.unit_of("length") else None)
            or _stated(
                columns,
                heading,
                "z" if is_z or options.z_column else "height",
                "length",
                "height_unit",
            )
            or unit_of_name(heading)
            or (horizontal[0].unit if is_z else dialect.length)
            or options.length_unit
        )
        if suffix and unit in (None, "m"):
            notices.append(f"{quoted(heading.text)} is read as metres; if not, set `height_unit`")
        is_assumed |= unit is None and not heights
        is_lenient = (
            not options.z_column and columns.rank("z" if is_z else "height", heading) >= UNUSUAL
        )
        heights.append(
            Axis(heading, "height", unit or "m", None, is_lenient, is_spare=bool(heights))
        )
    for axis in horizontal + heights:
        columns.use(axis.heading, "height, if no other" if axis.is_spare else axis.role, axis.unit)
        if axis.side is not None:
            columns.use(axis.side, f"{axis.role} hemisphere")
    axes = Axes("wgs84" if on_earth else "cartesian", horizontal, heights, notices=tuple(notices))
    if is_assumed and horizontal[0].unit in ("NM", "mi", "ft", "yd"):
        return replace(axes, doubt_above=_TALLEST_OBJECT)
    flies = is_assumed and (columns.known_as("icao") or columns.known_as("callsign"))
    return replace(axes, doubt_above=_HIGHEST_AIRCRAFT) if flies else axes


def unused_heights(columns: Columns, axes: Axes) -> list[str]:
    """A warning for each ignored column that may be what tells two objects apart."""
    if axes.heights or columns.is_chosen("z"):
        return []
    names = {names_of(each)[1] for each in columns.headings}
    return [
        f"the column {quoted(each.text)} may be a height, but is ignored; name it with "
        f"`z_column`, or set `z_column={NONE}`"
        for each in columns.unused()
        if any(map(_HEIGHT_LIKE.fullmatch, (*each.words, "".join(each.words))))
        and not any(map(_NO_HEIGHT.fullmatch, each.words))
        and not (each.plain in ("h", "height") and names & {"w", "width"})
    ][:5]

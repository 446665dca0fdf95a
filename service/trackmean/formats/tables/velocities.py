"""Velocities, from their components or from speed and course."""

import numpy as np

from trackmean.errors import quoted
from trackmean.formats.tables.agreement import are_swapped, contradicts, fitting_unit, scale_of
from trackmean.formats.tables.axes import Axes
from trackmean.formats.tables.blocks import Block
from trackmean.formats.tables.columns import Columns
from trackmean.formats.tables.dialects import Dialect, unit_of_name
from trackmean.formats.tables.headings import Heading
from trackmean.formats.tables.numbers import Numbers
from trackmean.formats.tables.options import NONE
from trackmean.formats.tables.steps import Sample
from trackmean.formats.tables.tally import Tally
from trackmean.formats.tables.units import DEGREES, METRES_A_SECOND
from trackmean.formats.tables.vocabulary import UNUSUAL
from trackmean.reports.states import Floats

_USUAL_SPEEDS = ("m/s", "kn", "km/h", "mph")
_USUAL_CLIMBS = ("m/s", "ft/min", "ft/s")
_FASTEST = 1e6
_PLACEHOLDERS = (-999, -9999, -99999, 9999)
_AIS_NO_SPEED, _AIS_NO_COURSE = 102.3, 360
# Some exports read the 12 bits of AIS's course as a signed number.
_AIS_COURSE_RANGE = 409.6


class Velocities:
    def __init__(
        self,
        columns: Columns,
        axes: Axes,
        dialect: Dialect,
        numbers: Numbers,
        track: Heading | None,
    ) -> None:
        """`track` is a column of that name that holds courses."""
        self._columns, self._axes, self._dialect, self._numbers = columns, axes, dialect, numbers
        self._speed = columns.optional("speed")
        heading = columns.optional("heading") if dialect.heading_is_course else None
        self._course = columns.optional("course")
        if not columns.is_chosen("course"):
            self._course = self._course or track or heading
        by_name = {each.text: each for each in columns.headings}
        parts = [
            by_name.get(f"velocity_{axis.role}") or (columns.optional(role) if role else None)
            for axis, role in zip(
                axes.horizontal, ["vx", "vy", *[""] * axes.dimension], strict=False
            )
        ]
        usable = all(parts) and not columns.is_chosen("speed")
        self._parts = [part for part in parts if part and usable]
        climbs = (columns.optional(role) for role in ("vz", "vd", "climb") if axes.heights)
        self._climb = next(filter(None, climbs), None)
        self._upwards = -1 if self._climb in columns.known_as("vd") else 1
        self._unit: str | None = None
        self._climb_unit: str | None = None
        self.notices: list[str] = []

    def settle(self, block: Block, sample: Sample, *, in_seconds: bool) -> None:
        """Find the units, and give up the columns whose unit cannot be told."""
        columns, plane = self._columns, len(self._axes.horizontal) == 2
        if not (self._parts or (self._speed and self._course and plane)):
            if self._speed and plane and (heading := columns.optional("heading")):
                self.notices.append(
                    f"{quoted(self._speed.text)} is ignored, since {quoted(heading.text)} need not "
                    "be the way that an object moves; if it is, name it with `course_column`"
                )
            elif self._speed and columns.is_chosen("speed"):
                self.notices.append(
                    f"{quoted(self._speed.text)} is ignored, since a speed needs a course beside "
                    "it; name one with `course_column`"
                )
            elif self._course and columns.is_chosen("course") and not columns.is_chosen("speed"):
                self.notices.append(
                    f"{quoted(self._course.text)} is ignored, since a course needs a speed beside "
                    "it; name one with `speed_column`"
                )
            return
        first = self._parts[0] if self._parts else self._speed
        assert first is not None
        self._unit = columns.options.speed_unit or first.unit_of("speed")
        if self._parts and columns.rank("vx", first) in (UNUSUAL, 2 * UNUSUAL):  # As we write them.
            self._unit = self._unit or (None if first.unit else "m/s")
        elif not self._parts:
            self._unit = self._unit or unit_of_name(first) or self._dialect.speed
        stated = self._horizontal(block, Tally())
        if len(self._parts) == 2 and in_seconds and (doubt := self._doubt(stated, sample)):
            self._unit, columns.settled["speed_column"] = None, NONE
            names = " and ".join(quoted(part.text) for part in self._parts)
            self.notices.append(f"{names} are ignored, since {doubt}")
            return
        if self._unit is None:
            lengths = "m" if sample.on_earth else self._axes.horizontal[0].unit
            is_plain = self._parts and in_seconds and lengths in ("m", "px") and not first.unit
            # On the earth, x is north for some.
            assumed = "m/s" if is_plain and not (sample.on_earth and "x" in first.plain) else None
            units = [*_USUAL_SPEEDS, *{f"{lengths}/s"} & METRES_A_SECOND.keys()]
            self._unit = fitting_unit(
                scale_of(sample, stated[:, :2], vertical=False), units, assumed
            )
            columns.settled |= {"speed_unit": self._unit} if self._unit else {"speed_column": NONE}
        elif not self._parts and self._is_course_in_doubt(block, sample):
            scale = scale_of(sample, stated, vertical=False)
            if scale and scale[0] + 3 * scale[1] < 0.5 * METRES_A_SECOND[self._unit]:
                self._unit, columns.settled["speed_column"] = None, NONE
                self.notices.append(
                    f"{quoted(first.text)} is ignored, since the positions do not move as it and "
                    "the course say; to take it anyway, set `course_column`"
                )
                return
        if self._unit is None:
            self.notices.append(
                f"{quoted(first.text)} is ignored, since neither its name nor the positions show "
                "its unit; set `speed_unit`"
            )
            return
        is_stated = columns.options.speed_unit or first.unit_of("speed")
        is_checked = is_stated and in_seconds and not self._parts
        if is_checked and contradicts(sample, stated * self._sizes(self._unit)):
            self.notices.append(
                f"the positions do not move as {quoted(first.text)} in {self._unit} and the course "
                f"say; check `speed_unit`, or set `speed_column={NONE}`"
            )
        self._settle_climb(block, sample)
        for part, axis in zip(self._parts, self._axes.horizontal, strict=False):
            columns.use(part, f"velocity along {axis.role}", part.unit_of("speed") or self._unit)
        if self._course and not self._parts:
            columns.use(first, "speed", self._unit)
            columns.use(self._course, "course", self._course_unit)

    def _doubt(self, stated: Floats, sample: Sample) -> str | None:
        """Why the two components cannot be right, whatever unit is stated."""
        if self._parts[0].text.startswith("velocity_") and not self._parts[0].unit:
            is_ours = self._unit == "m/s" and not self._columns.options.speed_unit
            if is_ours and not (sample.on_earth and self._parts[0].text == "velocity_x"):
                return None
        rates = stated if self._unit is None else stated * self._sizes(self._unit)
        if are_swapped(sample, rates):
            return (
                "the positions move as if the first were north and the second east; if so, call "
                "them vn and ve, and vd if the third is down"
            )
        if self._unit is not None and contradicts(sample, rates):
            return f"the positions do not move as they say in {self._unit}; check `speed_unit`"
        return None

    def _sizes(self, unit: str) -> list[float]:
        """Metres a second for one of each horizontal column."""
        units = [part.unit_of("speed") for part in self._parts]
        if self._columns.options.speed_unit or not units:
            units = [unit]
        return [METRES_A_SECOND[own or unit] for own in units]

    def _is_course_in_doubt(self, block: Block, sample: Sample) -> bool:
        """Beside x and y it may count from the x axis, and a whole `track` may be a number."""
        if self._course is None or self._columns.is_chosen("course"):
            return False
        is_whole = not block[self._course].matches(r"[.,]").any()
        return not sample.on_earth or (is_whole and self._course in self._columns.known_as("track"))

    def _settle_climb(self, block: Block, sample: Sample) -> None:
        if (climb := self._climb) is None:
            return
        is_part = self._parts and (climb in self._columns.known_as("vz") or self._upwards < 0)
        unit = climb.unit_of("speed") or unit_of_name(climb) or self._dialect.climb
        stated = self._upwards * self._values(block, climb, Tally())[:, None]
        scale = scale_of(sample, stated, vertical=True)
        if unit is None:
            unit = self._unit if is_part else fitting_unit(scale, _USUAL_CLIMBS, None)
        if unit and scale and scale[0] + 3 * scale[1] < -0.5 * METRES_A_SECOND[unit]:
            self.notices.append(
                f"{quoted(climb.text)} is ignored, since the heights move the other way; call it "
                "vd if it counts downwards, and vu if upwards"
            )
            return
        self._climb_unit = unit
        if unit is not None:
            self._columns.use(climb, "vertical speed", unit)

    @property
    def _course_unit(self) -> str:
        return "rad" if self._course and self._course.unit_of("angle") == "rad" else "deg"

    def read(self, block: Block, tally: Tally) -> Floats | None:
        if self._unit is None:
            return None
        rates = self._horizontal(block, tally) * self._sizes(self._unit)
        if not self._axes.heights:
            return np.asarray(rates)
        climbs = np.full(len(block), np.nan)
        if self._climb and self._climb_unit:
            climbs = self._values(block, self._climb, tally) * METRES_A_SECOND[self._climb_unit]
        return np.column_stack((rates, self._upwards * climbs + 0.0))

    def _values(self, block: Block, heading: Heading, tally: Tally) -> Floats:
        column = block[heading]
        values = self._numbers.optional(column)
        values[np.abs(values) > _FASTEST] = np.nan
        if (unknown := np.isnan(values)).any():
            odd = column.select(np.flatnonzero(unknown))
            tally.add("have a velocity that is not understood, and go without", odd, ~odd.absent())
        values[np.isin(values, _PLACEHOLDERS)] = np.nan
        return values

    def _horizontal(self, block: Block, tally: Tally) -> Floats:
        """In the columns' own unit."""
        if self._parts:
            rates = np.column_stack([self._values(block, part, tally) for part in self._parts])
            rates[np.isnan(rates).any(axis=1)] = np.nan
            return rates
        assert self._speed is not None
        assert self._course is not None
        speeds, courses = (self._values(block, each, tally) for each in (self._speed, self._course))
        courses *= DEGREES[self._course_unit]
        is_ais = bool(self._columns.known_as("mmsi"))
        if is_ais or self._speed.words == ("sog",):
            speeds[np.isin(speeds, (_AIS_NO_SPEED, 1023))] = np.nan
        if is_ais and self._course.words == ("cog",):
            courses = np.where(courses < 0, (courses + _AIS_COURSE_RANGE).round(1), courses)
        if is_ais or self._course.words == ("cog",):
            courses[courses == _AIS_NO_COURSE] = np.nan
        speeds[speeds < 0], courses[np.abs(courses) > 360] = np.nan, np.nan
        angles = np.radians(np.where(speeds == 0, 0, courses))
        return np.column_stack((speeds * np.sin(angles), speeds * np.cos(angles)))

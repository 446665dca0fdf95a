"""Columns such as `altitude_unit`, whose cells give the unit of another column."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow.compute as pc

from trackmean.errors import quoted
from trackmean.formats.tables.blocks import Block, Cells, Column
from trackmean.formats.tables.columns import Columns
from trackmean.formats.tables.derived import Derived
from trackmean.formats.tables.headings import Heading, parse_heading, unit_in
from trackmean.formats.tables.numbers import is_numeric
from trackmean.formats.tables.units import SPELLINGS, UNITS
from trackmean.formats.tables.vocabulary import KINDS, roles_of

_NAME = re.compile(r"(.*?)(?:units?|uom)|units?of(?:measure(?:ment)?)?(.*)|units?(.+)")
_GENERAL = re.compile(r"|pos(ition)?|xyz?|length|dist(ance)?|coord(inate)?s?")
_MOST_COLUMNS, _MOST_UNITS = 12, 50


def _spellings(column: Column) -> list[str]:
    return [unit_in(text[:64]) for text in column.distinct.texts()[:_MOST_UNITS]]


def _cells(heading: Heading, units: Heading, kind: str, block: Block) -> Cells:
    """A row in another unit than the heading's says so in its cell, as in `1200 ft`."""
    column, own = block[heading], block[units]
    same = [UNITS[kind].get(each) == heading.unit_of(kind) for each in _spellings(own)]
    is_same = np.array([*same, False])[np.minimum(own.codes, len(same))]
    marked = pc.binary_join_element_wise(column.cells, own.cells, " ")
    return pc.if_else(is_same | own.absent() | column.absent(), column.cells, marked)


def _roles(subject: str, spelling: str, columns: Columns) -> list[str]:
    if not _GENERAL.fullmatch(subject):
        roles = [role for role, _ in roles_of(parse_heading(0, subject)) if role in KINDS]
        roles = [role for role in roles if role != "track"]
        return roles + ["vx", "vy", "vz"] * ("speed" in roles) + ["z"] * ("height" in roles)
    if (length := UNITS["length"].get(spelling)) is None:
        return ["speed", "vx", "vy", "vz"] * (spelling != "ms") + ["lon", "lat"]
    # Beside miles or kilometres, a height is mostly in something else.
    has_height = length in ("m", "ft") or not (subject or columns.best("x"))
    return ["x", "y", "z"] + ["height"] * has_height


def _targets(subject: str, spelling: str, columns: Columns) -> list[tuple[Heading, str]]:
    """The columns that it is about, each with its kind of quantity."""
    kinds = [kind for kind, units in UNITS.items() if spelling in units]
    found = [
        (heading, KINDS[role])
        for role in _roles(subject, spelling, columns)
        for heading in columns.best(role)
        if KINDS[role] in kinds
    ]
    named = [each for each in columns.headings if subject and each.plain == subject]
    named = [each for each in named if not each.text.startswith(("attribute_", "identity_"))]
    is_other = named and kinds and not any(heading in named for heading, _ in found)
    return [(named[0], kinds[0])] if is_other else found


def apply_unit_columns(source: Derived, columns: Columns) -> None:
    found = [(each, _NAME.fullmatch(each.plain)) for each in columns.unrecognised()]
    named = [(each, "".join(filter(None, it.groups()))) for each, it in found if it]
    if not named:
        return
    block = source.first()
    # `altitude_unit` comes before `unit`.
    for units, subject in sorted(named, key=lambda pair: not pair[1])[:_MOST_COLUMNS]:
        given = block[units].present()
        if not (spellings := _spellings(given)) or is_numeric(given[0]):
            continue
        targets = _targets(subject, spellings[0], columns)
        # A bare `unit` may name a vehicle.
        if not subject and not SPELLINGS.issuperset(spellings):
            targets = []
        for heading, kind in targets:
            if not source.headings[heading.place].unit:
                stated = replace(heading, unit=spellings[0], is_bracketed=True)
                source.put(stated, partial(_cells, stated, units, kind))
                source.uses.append((units, f"unit of {heading.text}"))
        is_about_ours = subject and _roles(subject, spellings[0], columns)
        is_general = _GENERAL.fullmatch(subject) and units.plain != "unit"
        if not targets and (is_about_ours or is_general):
            source.notices += (
                f"{quoted(units.text)} is ignored, since {quoted(given[0])} is no "
                "known unit of a column that is read; see `length_unit`, `height_unit`, "
                "`speed_unit` and `time_unit`",
            )

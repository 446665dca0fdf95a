"""A position in one cell, as `50.1,4.2` or `POINT (4.2 50.1)`, made into two columns."""

from functools import partial

import numpy as np
import pyarrow.compute as pc

from trackmean.errors import quoted
from trackmean.formats.tables.blocks import Block, Cells, Column
from trackmean.formats.tables.columns import Columns
from trackmean.formats.tables.derived import Derived
from trackmean.formats.tables.headings import Heading
from trackmean.formats.tables.numbers import Numbers
from trackmean.formats.tables.vocabulary import PAIRS

_NUMBER = r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
_PAIR = (
    rf"(?i)^(?:SRID=\d+;)?(?:POINT ?Z?)? ?[(\[]? ?(?P<first>{_NUMBER})(?: ?[,;] ?| +)"
    rf"(?P<second>{_NUMBER})(?:(?:, ?| +)(?P<third>{_NUMBER}))? ?[)\]]?$"
)
_PARTS = ("first", "second", "third")
_OTHER = {"x": "y", "lon": "lat", "lat": "lon"}
_ORDERS = {"x": "x and y", "lon": "longitude and latitude", "lat": "latitude and longitude"}


def _part(heading: Heading, name: str, block: Block) -> Cells:
    """A cell that is no pair stays whole, to be left out or refused like any other."""
    cells = block[heading].cells
    found = pc.extract_regex(cells, _PAIR)
    return pc.if_else(found.is_valid(), pc.struct_field(found, name), cells)


def _holds_pairs(column: Column) -> bool:
    """`50,25` is as likely one number with a decimal comma."""
    return bool((column.matches(_PAIR) & ~column.matches(r"^[-+]?\d+,\d+$")).any())


def _guess(heading: Heading, block: Block) -> str:
    """The role of the first number."""
    column, numbers = block[heading], Numbers(".", ",")
    first, second = (
        np.abs(numbers.optional(Column("", _part(heading, name, block), block.lines, "")))
        for name in _PARTS[:2]
    )
    if not column.matches(r"\.\d{3}|=4326;").any():
        return "x"
    if not (column.matches("(?i)point").any() or (first > 90).any() or (second > 360).any()):
        return "lat"
    return "x" if (first > 360).any() or (second > 91).any() else "lon"


def split_pairs(source: Derived, columns: Columns) -> None:
    chosen = [(role, each) for role in _OTHER if (each := columns.chosen(role))]
    if len(chosen) > 1 or columns.is_chosen("y"):
        return
    if not chosen and any(map(columns.best, _OTHER)):
        return
    named = chosen or [(PAIRS[e.plain], e) for e in columns.headings if e.plain in PAIRS]
    if not named:
        return
    block = source.first()
    for given, heading in named:
        if not _holds_pairs(block[heading]):
            continue
        role = given or _guess(heading, block)
        if not given:
            source.settled[f"{role}_column"] = heading.text
            others = " or ".join(f"`{other}_column`" for other in _OTHER if other != role)
            source.notices += (
                f"{quoted(heading.text)} is read as {_ORDERS[role]}; if its first number is "
                f"something else, name it with {others}",
            )
        roles = [role, _OTHER[role]]
        if pc.any(pc.match_substring_regex(_part(heading, "third", block), f"^{_NUMBER}$")).as_py():
            roles += ["z"] * (not any(map(columns.best, ("z", "height"))))
        for own, part in zip(roles, _PARTS, strict=False):
            place = heading.place if own == role else len(source.headings)
            text = heading.text if own == role else f"{heading.text} ({part})"
            source.put(Heading(place, text, own, (own,)), partial(_part, heading, part))
        return

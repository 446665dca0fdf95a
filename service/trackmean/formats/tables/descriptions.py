"""Identities and attributes, from their columns. No cell here is worth refusing a table for."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import orjson

from trackmean import limits
from trackmean.description import Attribute, Description, check_description
from trackmean.errors import InputError
from trackmean.formats.tables.blocks import NOT_AVAILABLE, Block
from trackmean.formats.tables.columns import Columns
from trackmean.formats.tables.headings import Heading
from trackmean.formats.tables.names import SCHEMES, Names, is_rounded, plain_name, unguarded
from trackmean.formats.tables.steps import combined
from trackmean.formats.tables.tally import Tally
from trackmean.reports.states import Ints

_OWN = re.compile(r"(identity|attribute)_(.+)", re.DOTALL)
_OBJECTS = (
    r"(?i)(^|[^a-z])(car|van|truck|lorry|bus|vehicle|bi(cycle|ke)|cyclist|motor(cycle|bike)|person|"
    r"pedestrian|human|animal|bird|drone|uav|aircraft|plane|helicopter|vessel|ship|boat|cargo|"
    r"tanker|tug|ferry|fishing|buoy)([^a-z]|$)"
)
_MOST_COLUMNS = 120
_MOST_ENTRIES = 5_000_000


class _Field(NamedTuple):
    heading: Heading
    is_identity: bool
    name: str | None
    """None if its cells are JSON objects."""
    spelt: Callable[[str], str]
    is_typed: bool = False


def label(cell: str) -> str:
    """AIS pads its texts with @."""
    text = plain_name(cell[: limits.ATTRIBUTE_LENGTH]).rstrip("@ ")
    return "" if text.lower() in NOT_AVAILABLE else text


def _class(cell: str) -> str:
    return re.sub(r"^(\d+)\.0$", r"\1", label(cell))


def _ship_type(cell: str) -> str:
    return "" if (text := _class(cell)) == "0" else text


def _station(cell: str) -> str:
    """Class A and Class B are kinds of transponder."""
    return "" if cell.lower().startswith("class") else label(cell)


def _own_identity(cell: str) -> str:
    text = unguarded(cell)
    return text if text.isprintable() and len(text) <= limits.NAME_LENGTH else ""


def _own_attribute(cell: str) -> str:
    return cell[: limits.ATTRIBUTE_LENGTH]


def _typed(text: str) -> Attribute:
    """A number only if it would be written the same again, so that `007` stays text."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    with suppress(ValueError):
        if str(whole := int(text)) == text and abs(whole) < 2**63:
            return whole
    with suppress(ValueError):
        if str(number := float(text)) == text and math.isfinite(number):
            return number
    return unguarded(text)


def _entries(field: _Field, text: str) -> Mapping[str, Attribute]:
    if field.name is not None:
        return {field.name: _typed(text) if field.is_typed else text}
    try:
        given = orjson.loads(unguarded(text))
        if field.is_identity:
            return check_description(given, None, "").identity
        return check_description(None, given, "").attributes
    except (orjson.JSONDecodeError, InputError):
        return {}


class Descriptions:
    def __init__(self, columns: Columns, sample: Block) -> None:
        self._fields = [*_own_fields(columns, sample)][:_MOST_COLUMNS]
        for scheme, spelt in SCHEMES.items():
            self._fields += [_Field(h, True, scheme, spelt) for h in columns.known_as(scheme)[:1]]
        kind = columns.optional("class")
        self.class_column = kind if kind or columns.is_chosen("class") else columns.optional("kind")
        # `type` is as often the kind of message, which would keep one object's tracks apart.
        if kind := kind or _of_objects(self.class_column, sample):
            is_ship = kind.plain in ("shiptype", "vesseltype")
            self._fields.append(_Field(kind, False, "class", _ship_type if is_ship else _class))
        if (mobile := columns.optional("mobile")) and not columns.is_chosen("class"):
            self._fields.append(_Field(mobile, False, "class", _station))
        for name in "name", "callsign":
            self._fields += [_Field(h, False, name, label) for h in columns.known_as(name)[:1]]
        for field in self._fields:
            role = "identity" if field.is_identity else "attribute"
            columns.use(
                field.heading,
                "class" if field.name == "class" else f"{role} {field.name or 'JSON'}",
            )

    def read(self, block: Block, tally: Tally) -> tuple[Ints | None, list[Description]]:
        """`States.described` and `States.descriptions`."""
        if not self._fields:
            return None, []
        names = [Names.of(block[field.heading], field.spelt) for field in self._fields]
        for field, own in zip(self._fields, names, strict=True):
            if field.spelt in SCHEMES.values() and (own.codes < 0).any():
                column = block[field.heading]
                rounded = np.array([*map(is_rounded, column.distinct.texts())])[column.codes]
                what = "have a code that a spreadsheet rounded, which objects may share"
                tally.add(what, column, rounded & (own.codes < 0))
        kinds = combined(*(own.codes for own in names))
        rows = np.unique(kinds, return_index=True)[1]
        if len(rows) * len(names) > _MOST_ENTRIES:
            raise InputError("too many rows differ in their attributes; leave some columns out")
        found = [(dict[str, str](), dict[str, Attribute]()) for _ in rows]
        for field, own in zip(self._fields, names, strict=True):
            entries = [_entries(field, text) for text in own.texts]
            most = limits.IDENTITIES_PER_TRACK if field.is_identity else limits.ATTRIBUTES_PER_TRACK
            for (identity, attributes), code in zip(found, own.codes[rows].tolist(), strict=True):
                for name, value in entries[code].items() if code >= 0 else ():
                    if field.is_identity and len(identity) < most:
                        identity.setdefault(name, str(value))
                    elif not field.is_identity and len(attributes) < most:
                        attributes.setdefault(name, value)
        is_said = np.array([any(each) for each in found], np.bool_)
        places = np.where(is_said, is_said.cumsum() - 1, -1)
        said = [Description(*each) for each in found if any(each)]
        return (places[kinds], said) if said else (None, [])


def _of_objects(heading: Heading | None, sample: Block) -> Heading | None:
    return heading if heading and sample[heading].distinct.matches(_OBJECTS).any() else None


def _own_fields(columns: Columns, sample: Block) -> list[_Field]:
    """Those of our own exports."""
    fields = []
    for heading in columns.headings:
        if heading.text in ("identity", "attributes") and sample[heading].matches(r"^\{").any():
            fields.append(_Field(heading, heading.text == "identity", None, str))
        elif found := _OWN.fullmatch(heading.text):
            name, is_identity = unguarded(found[2]), found[1] == "identity"
            if name.isprintable() and len(name) <= limits.DESCRIPTION_NAME_LENGTH:
                spelt = _own_identity if is_identity else _own_attribute
                fields.append(_Field(heading, is_identity, name, spelt, not is_identity))
    return fields

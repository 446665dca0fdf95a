"""Where each field lies in its item, from libasterix's tables.

Asking a parsed record for a field takes a dozen calls, which for all our fields costs most of
what the parsing did. Here that walk is made once for each edition.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from asterix.base import Compound, Element, Extended, Group, Signed

Path = tuple[str, ...]


class Layout(NamedTuple):
    holder: Path
    """The item, or the part of a compound item, that the field is in."""
    end: int
    """The bits from the start of that to the field's end."""
    mask: int
    sign: int
    """The sign's bit, or 0."""
    unit: float
    alphabet: Any


@cache
def layouts_of(container: Any) -> dict[Path, Layout]:
    """Of a class of records, by paths such as `("105", "LAT")`. Lists are left out."""
    return dict(_in_compound(container, ()))


def _variation_of(item: Any) -> Any:
    return getattr(item.cv_rule, "cv_variation", object)


def _in_compound(compound: Any, path: Path) -> Iterator[tuple[Path, Layout]]:
    for name, item in compound.cv_items_dict.items():
        variation, holder = _variation_of(item), (*path, name)
        if issubclass(variation, Compound):
            yield from _in_compound(variation, holder)
        else:
            yield from _in_bits(variation, holder, holder, 0)


def _in_bits(variation: Any, holder: Path, path: Path, at: int) -> Iterator[tuple[Path, Layout]]:
    if issubclass(variation, Element | Group):
        size, content = variation.cv_bit_size, getattr(variation, "cv_rule", None)
        content = getattr(content, "cv_content", None)
        sign = 1 << size - 1 if getattr(content, "cv_signedness", None) is Signed else 0
        unit, alphabet = getattr(content, "cv_lsb", 1.0), getattr(content, "cv_string_type", None)
        yield path, Layout(holder, at + size, 2**size - 1, sign, unit, alphabet)
    for part in _parts_of(variation):
        kind, size = part or (None, 1)  # None is the bit that says whether more follows.
        if item := getattr(kind, "cv_non_spare", None):
            yield from _in_bits(_variation_of(item), holder, (*path, item.cv_name), at)
        at += size


def _parts_of(variation: Any) -> list[Any]:
    if issubclass(variation, Extended):
        return [part for extent in variation.cv_items_list for part in extent]
    return list(variation.cv_items_list) if issubclass(variation, Group) else []

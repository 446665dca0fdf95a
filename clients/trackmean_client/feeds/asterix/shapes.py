"""Where the items of a record lie, as libasterix found them in an earlier one of the same shape.

Only a few bits decide that: the lists of items, the extension bits and the counts. A sensor uses
few combinations, so remembering them spares most of the parsing.
"""

from typing import Any

from asterix.base import Bits, Compound, Explicit, Extended, Repetitive

from trackmean_client.feeds.asterix.editions import SPECS
from trackmean_client.feeds.asterix.layouts import Layout, Path, layouts_of
from trackmean_client.feeds.memory import Recent

_MOST_LISTS, _MOST_ALIKE = 256, 24


class MisfitError(Exception):
    """The bytes are damaged, or of another edition."""


class Fields(dict[Path, tuple[int, Layout] | None]):
    """How far each field is from the record's end, in bits. None for one that it lacks."""

    def __init__(self, layouts: dict[Path, Layout], spans: dict[Path, range], size: int) -> None:
        self._layouts, self._spans, self._size = layouts, spans, size

    def __missing__(self, path: Path) -> tuple[int, Layout] | None:
        found, layout = None, self._layouts.get(path)
        if layout and (span := self._spans.get(layout.holder)) and layout.end <= 8 * len(span):
            found = 8 * (self._size - span.start) - layout.end, layout
        self[path] = found
        return found


class Shape:
    def __init__(self, parsed: Any) -> None:
        data = parsed.unparse().to_bytes()
        self.size, self._deciding = len(data), bytearray(len(data))
        self.spans: dict[Path, range] = {}
        """The bytes of each item, and of each part of a compound one."""
        self._note_items(parsed.items_regular, (), data, 0)
        self.mask = int.from_bytes(self._deciding)
        self.pattern = int.from_bytes(data) & self.mask
        self.fields = Fields(layouts_of(parsed.__class__), self.spans, self.size)

    def _note_items(self, items: dict[str, Any], path: Path, data: bytes, start: int) -> None:
        at = _end_of_list(data, start)
        self._deciding[start:at] = b"\xff" * (at - start)
        for name, item in items.items():
            part = item.arg.arg
            self.spans[*path, name] = span = range(at, at + len(part.unparse()) // 8)
            if isinstance(part, Compound):
                self._note_items(part.arg, (*path, name), data, at)
            elif count := getattr(part, "cv_rep_bytes", isinstance(part, Explicit)):
                self._deciding[at : at + count] = b"\xff" * count
            elif isinstance(part, Extended | Repetitive):
                self._deciding[at : span.stop] = b"\x01" * len(span)
            at = span.stop


def _end_of_list(data: bytes, at: int) -> int:
    """Of the bytes that say which items follow."""
    while at < len(data) and data[at] & 1:
        at += 1
    return at + 1


_known = Recent[tuple[int, str, bytes], list[Shape]](_MOST_LISTS)


def shapes_in(block: bytes, edition: str) -> list[tuple[Shape, int]]:
    """Each record's, with the record as one number."""
    return _as_before(block, edition) or _parsed_afresh(block, edition)


def _as_before(block: bytes, edition: str) -> list[tuple[Shape, int]] | None:
    found, at = [], 3
    while at < len(block):
        for shape in _known.get((block[0], edition, block[at : _end_of_list(block, at)]), ()):
            bits = int.from_bytes(block[at : at + shape.size])
            if bits & shape.mask == shape.pattern and at + shape.size <= len(block):
                found.append((shape, bits))
                at += shape.size
                break
        else:
            return None
    return found


def _parsed_afresh(block: bytes, edition: str) -> list[tuple[Shape, int]]:
    try:
        parsed = SPECS[block[0]][edition].cv_uap.parse(Bits.from_bytes(block[3:]))
    except (TypeError, IndexError, AssertionError):  # It returns most errors, but not all.
        parsed = ValueError("an item that is not defined")
    if isinstance(parsed, ValueError):
        raise MisfitError(f"its records cannot be told apart ({parsed})")
    found = []
    for record in parsed:
        data = record.unparse().to_bytes()
        key, bits = (block[0], edition, data[: _end_of_list(data, 0)]), int.from_bytes(data)
        alike = _known.get(key, [])
        same = (
            each for each in alike if (each.size, each.pattern) == (len(data), bits & each.mask)
        )
        if (shape := next(same, None)) is None:
            _known.put(key, [shape := Shape(record), *alike[: _MOST_ALIKE - 1]])
        found.append((shape, bits))
    return found

"""A block's records as libasterix parses them, with their fields by name."""

from functools import lru_cache
from typing import Any

from asterix.base import Bits

from trackmean_client.feeds.asterix.editions import SPECS
from trackmean_client.feeds.asterix.layouts import layouts_of


class MisfitError(Exception):
    """The bytes are damaged, or of another edition."""


class Record:
    """A path such as `"105", "LAT"` gives None if the record, or its edition, lacks that field."""

    __slots__ = "_items", "_layouts", "category", "edition"

    def __init__(self, kind: Any, items: dict[str, Any], category: int, edition: str) -> None:
        self._layouts, self._items = layouts_of(kind), items
        self.category, self.edition = category, edition

    def has(self, item: str) -> bool:
        return item in self._items

    def code(self, *path: str) -> int | None:
        """Its bits, unsigned."""
        if path[0] not in self._items or (layout := self._layouts.get(path)) is None:
            return None
        # Straight to the bytes that libasterix found for it: `unparse` takes five calls to them.
        part = self._items[path[0]].arg.arg
        for name in layout.inside:
            if (item := part.arg.get(name)) is None:
                return None
            part = item.arg.arg
        bits = part.bs
        if (end := bits.bit_offset1 + layout.end) > bits.bit_offset2:
            return None
        return (
            int.from_bytes(bits.bs[bits.bit_offset1 >> 3 : end + 7 >> 3]) >> -end % 8 & layout.mask
        )

    def value(self, *path: str) -> float | None:
        """In the specification's unit."""
        if path[0] not in self._items or (code := self.code(*path)) is None:
            return None
        layout = self._layouts[path]
        return ((code ^ layout.sign) - layout.sign) * layout.unit

    def within(self, low: float, high: float, what: str, *path: str) -> float | None:
        if (value := self.value(*path)) is not None and not low <= value <= high:
            raise MisfitError(f"I{self.category:03}/{path[0]} gives {what} of {value:.6g}")
        return value

    def pair(self, first: str, second: str, *path: str) -> tuple[float, float] | None:
        one, other = self.value(*path, first), self.value(*path, second)
        return None if one is None or other is None else (one, other)

    def text(self, *path: str) -> str:
        if (code := self.code(*path)) is None:
            return ""
        layout = self._layouts[path]
        return _text(layout.alphabet, layout.mask.bit_length(), code)

    def payload(self, item: str) -> bytes:
        """Of the SP or RE field."""
        return bytes(self._items[item].variation.get_bytes()) if item in self._items else b""


@lru_cache(16_384)
def _text(alphabet: Any, size: int, code: int) -> str:
    return str(alphabet.to_string(size, code))


def records_in(block: bytes, edition: str) -> list[Record]:
    category = block[0]
    try:
        parsed = SPECS[category][edition].cv_uap.parse(Bits.from_bytes(block[3:]))
    except (TypeError, IndexError, AssertionError):  # It returns most errors, but not all.
        parsed = ValueError("an item that is not defined")
    if isinstance(parsed, ValueError):
        raise MisfitError(f"its records cannot be told apart ({parsed})")
    if len(parsed) > 1 and parsed[-1].is_empty():  # Some links pad a block to an even length.
        parsed.pop()
    return [Record(type(each), each.items_regular, category, edition) for each in parsed]

"""A block's records, with their fields by name."""

from functools import lru_cache
from typing import Any

from trackmean_client.feeds.asterix.shapes import MisfitError, Shape, shapes_in


class Record:
    """A path such as `"105", "LAT"` gives None if the record, or its edition, lacks that field."""

    __slots__ = "_bits", "_fields", "_shape", "category", "edition"

    def __init__(self, shape: Shape, bits: int, category: int, edition: str) -> None:
        self._shape, self._fields, self._bits = shape, shape.fields, bits
        self.category, self.edition = category, edition

    def has(self, item: str) -> bool:
        return (item,) in self._shape.spans

    def code(self, *path: str) -> int | None:
        """Its bits, unsigned."""
        field = self._fields[path]
        return None if field is None else self._bits >> field[0] & field[1].mask

    def value(self, *path: str) -> float | None:
        """In the specification's unit."""
        if (field := self._fields[path]) is None:
            return None
        shift, layout = field
        return (((self._bits >> shift & layout.mask) ^ layout.sign) - layout.sign) * layout.unit

    def within(self, low: float, high: float, what: str, *path: str) -> float | None:
        if (value := self.value(*path)) is not None and not low <= value <= high:
            raise MisfitError(f"I{self.category:03}/{path[0]} gives {what} of {value:.6g}")
        return value

    def pair(self, first: str, second: str, *path: str) -> tuple[float, float] | None:
        one, other = self.value(*path, first), self.value(*path, second)
        return None if one is None or other is None else (one, other)

    def text(self, *path: str) -> str:
        if (field := self._fields[path]) is None:
            return ""
        shift, layout = field
        return _text(layout.alphabet, layout.mask.bit_length(), self._bits >> shift & layout.mask)

    def payload(self, item: str) -> bytes:
        """Of the SP or RE field, after its length."""
        span = self._shape.spans.get((item,))
        return self._bits.to_bytes(self._shape.size)[span.start + 1 : span.stop] if span else b""


@lru_cache(16_384)
def _text(alphabet: Any, size: int, code: int) -> str:
    return str(alphabet.to_string(size, code))


def records_in(block: bytes, edition: str) -> list[Record]:
    found = shapes_in(block, edition)
    if len(found) > 1 and not found[-1][0].spans:  # Some links pad a block to an even length.
        found.pop()
    return [Record(shape, bits, block[0], edition) for shape, bits in found]

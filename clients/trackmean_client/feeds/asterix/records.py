"""A block's records as libasterix parses them, with their fields by name."""

from typing import Any

from asterix.base import Bits

from trackmean_client.feeds.asterix.editions import SPECS


class MisfitError(Exception):
    """The bytes are damaged, or of another edition."""


class Record:
    """A path such as `"105", "LAT"` gives None if the record, or its edition, lacks that field."""

    def __init__(self, parsed: Any, category: int, edition: str) -> None:
        self._parsed, self.category, self.edition = parsed, category, edition

    def _field(self, item: str, *path: str) -> Any:
        found = self._parsed.get_item(item)
        for name in path:
            if found is None:
                break
            try:
                found = found.variation.get_item(name)
            except ValueError:
                return None
        return found

    def has(self, item: str) -> bool:
        return self._parsed.get_item(item) is not None

    def code(self, *path: str) -> int | None:
        """Its bits, unsigned."""
        return None if (field := self._field(*path)) is None else int(field.as_uint())

    def value(self, *path: str) -> float | None:
        """In the specification's unit."""
        field = self._field(*path)
        return None if field is None else float(field.variation.content.as_quantity())

    def within(self, low: float, high: float, what: str, *path: str) -> float | None:
        if (value := self.value(*path)) is not None and not low <= value <= high:
            raise MisfitError(f"I{self.category:03}/{path[0]} gives {what} of {value:.6g}")
        return value

    def pair(self, first: str, second: str, *path: str) -> tuple[float, float] | None:
        one, other = self.value(*path, first), self.value(*path, second)
        return None if one is None or other is None else (one, other)

    def text(self, *path: str) -> str:
        field = self._field(*path)
        return "" if field is None else str(field.variation.content.as_string())

    def payload(self, item: str) -> bytes:
        """Of the SP or RE field."""
        return b"" if (field := self._field(item)) is None else bytes(field.variation.get_bytes())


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
    return [Record(each, category, edition) for each in parsed]

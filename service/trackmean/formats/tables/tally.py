"""Warnings about rows: one for each kind of trouble, with a count and the first line."""

from trackmean.errors import quoted
from trackmean.formats.tables.blocks import Column, Mask


class Tally:
    def __init__(self) -> None:
        self._counts: dict[str, int] = {}
        self._firsts: dict[str, str] = {}

    def add(self, what: str, column: Column, rows: Mask) -> None:
        """`what` follows "3 row(s)"."""
        if count := int(rows.sum()):
            self._counts[what] = self._counts.get(what, 0) + count
            first = f"{column.describe(int(rows.argmax()))} for {quoted(column.name)}"
            self._firsts.setdefault(what, first)

    def warnings(self) -> list[str]:
        return [f"{n:,} row(s) {what}: {self._firsts[what]}" for what, n in self._counts.items()]

"""Rows as JSON objects: one a line, or all in a list."""

import json
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import islice
from typing import Any, Self

import numpy as np
import orjson

from trackmean import limits
from trackmean.errors import InputError, MalformedError, TooLargeError, quoted
from trackmean.formats.encoding import as_utf8
from trackmean.formats.tables import blocks
from trackmean.formats.tables.blocks import Block, Cells, Source, as_cells
from trackmean.formats.tables.content import Content
from trackmean.formats.tables.headings import parse_heading
from trackmean.formats.tables.text import pieces_of

Record = tuple[int, object, float]
"""Its number, its JSON value, and the share of the file read with it."""

_PIECE_BYTES = 2**20
_PREFIXES = {"attributes": "attribute"}
_VECTORS = ("position", "pos", "velocity", "vel")
_DEEPEST = 3


def _loads(data: bytes, where: str) -> Any:
    try:
        return orjson.loads(data)
    except orjson.JSONDecodeError:
        try:
            # Python writes NaN, which is not JSON.
            return json.loads(data)
        except (ValueError, RecursionError) as error:
            raise MalformedError(f"{where} is not valid JSON: {error}") from None


def _lines(content: Content, encoding: str | None, skipped: int) -> Iterator[Record]:
    number = skipped
    with closing(pieces_of(content, encoding, _PIECE_BYTES)) as pieces:
        for data, progress, _ in pieces:
            for line in data.split(b"\n")[:-1]:
                number += 1
                if line.strip():
                    yield number, _loads(line, f"line {number}"), progress


def _flat(row: dict[str, Any], depth: int = 0) -> dict[str, Any]:
    """`{"position": {"x": 1}}` and `{"position": [1]}` both become `{"position_x": 1}`."""
    if depth == _DEEPEST or {dict, list}.isdisjoint(map(type, row.values())):
        return row
    flat: dict[str, Any] = {}
    for name, value in row.items():
        if isinstance(value, list) and name in _VECTORS and len(value) <= 3:
            value = dict(zip("xyz", value, strict=False))
        if isinstance(value, dict) and len(name) <= limits.NAME_LENGTH:
            prefix = _PREFIXES.get(name, name)
            flat |= {f"{prefix}_{key}": own for key, own in _flat(value, depth + 1).items()}
        else:
            flat[name] = value
    return flat


def _text(value: object) -> str:
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()
    if isinstance(value, list | dict):
        return quoted(value)
    return "" if value is None else str(value).lower()


class JsonRows(Source):
    def __init__(self, records: Callable[[], Iterable[Record]], counted_in: str) -> None:
        self._records, self._counted_in = records, counted_in
        # A field that is not known is often left out, so any row may be the first to have it.
        names: dict[str, Any] = {}
        for _, row, _ in self._rows():
            names.update(row)
            if len(names) > limits.COLUMNS:
                raise TooLargeError(f"the rows have over {limits.COLUMNS:,} different fields")
        self._names = [*names]
        self.headings = [parse_heading(place, _text(name)) for place, name in enumerate(names)]

    @classmethod
    def listed(cls, rows: list[Any], counted_in: str) -> Self:
        return cls(lambda: ((i, row, i / len(rows)) for i, row in enumerate(rows, 1)), counted_in)

    @classmethod
    def read(cls, content: Content, encoding: str | None, skipped_lines: int) -> Self:
        if content.head(1024).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"["):
            return cls.listed(_loads(as_utf8(content.whole()), "the file"), "row")
        return cls(partial(_lines, content, encoding, skipped_lines), "line")

    def _rows(self) -> Iterator[tuple[int, dict[str, Any], float]]:
        for number, row, progress in self._records():
            if not isinstance(row, dict) or isinstance(row.get("tracks"), list):
                mend = "give one state as an object, or a report on every line"
                raise InputError(f"{self._counted_in} {number} has {quoted(row)}; {mend}")
            yield number, _flat(row), progress

    def blocks(self) -> Generator[Block, None, None]:
        # As Python's objects, rows take many times the room.
        rows, size = self._rows(), max(blocks.ROWS // max(len(self._names) // 2, 4), 1)
        while some := [*islice(rows, size)]:
            lines = np.array([number for number, _, _ in some])
            cells_at = partial(self._cells, [row for _, row, _ in some])
            yield Block(cells_at, lines, some[-1][2], self._counted_in)

    def _cells(self, rows: list[dict[str, Any]], place: int) -> Cells:
        name = self._names[place]
        return as_cells([_text(row.get(name)) for row in rows])

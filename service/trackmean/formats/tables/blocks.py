"""Rows as every kind of file gives them: some thousands at a time, as columns of text."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from trackmean.errors import InputError, quoted
from trackmean.formats.tables.headings import Heading
from trackmean.reports.states import Ints

Cells: TypeAlias = Any
"""An Arrow array of text, without nulls."""
Mask: TypeAlias = NDArray[np.bool_]

ROWS = 200_000
"""About how many a block has."""
PADDING = " \t\r\n\v\f\x1a\u00a0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"

_NOT_AVAILABLE = (
    "|nan|-nan|na|n/a|n.a.|n/d|<na>|nat|null|(null)|\\n|none|nil|-|--|---|\u2013|\u2014|?|.|#n/a|#na|"
    "#nv|#value!|#div/0!|#num!|#ref!|#null!|unknown|undefined|missing|no data|not available"
)
NOT_AVAILABLE = frozenset(_NOT_AVAILABLE.split("|"))


def as_cells(texts: Sequence[str]) -> Cells:
    return pa.array(texts, pa.string())


def as_mask(truths: Any) -> Mask:
    return np.asarray(truths.to_numpy(zero_copy_only=False))


@dataclass(frozen=True)
class Column:
    name: str
    cells: Cells
    lines: Ints
    counted_in: str

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, row: int) -> str:
        return str(self.cells[int(row)].as_py())

    @cached_property
    def _encoded(self) -> Any:
        return self.cells.dictionary_encode()

    @property
    def codes(self) -> Ints:
        """Each cell's place in `distinct`."""
        return np.asarray(self._encoded.indices.to_numpy(), np.int64)

    @property
    def distinct(self) -> "Column":
        """The first row of each different cell."""
        highest = np.maximum.accumulate(self.codes)
        return self.select(np.flatnonzero(np.diff(highest, prepend=-1)))

    def texts(self) -> list[str]:
        return list(self.cells.to_pylist())

    def select(self, rows: Ints) -> "Column":
        return replace(self, cells=self.cells.take(rows), lines=self.lines[rows])

    def matches(self, pattern: str) -> Mask:
        return as_mask(pc.match_substring_regex(self.cells, pattern))

    def absent(self) -> Mask:
        """The cells that say that there is no value."""
        return as_mask(pc.is_in(pc.ascii_lower(self.cells), as_cells([*NOT_AVAILABLE])))

    def present(self) -> "Column":
        return self.select(np.flatnonzero(~self.absent()))

    def describe(self, row: int) -> str:
        held = quoted(self[row]) if self[row] else "nothing"
        return f"{self.counted_in} {self.lines[row]} has {held}"

    def refusal(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.describe(row)}; {problem}", field=self.name[:80])

    def refuse_any(self, wrong: Mask, problem: str) -> None:
        if wrong.any():
            raise self.refusal(int(wrong.argmax()), problem)


@dataclass(frozen=True)
class Block:
    cells_at: Callable[[int], Cells]
    """Called only for the columns that are needed."""
    lines: Ints
    progress: float
    """The share of the file that has been read with it."""
    counted_in: str = "line"
    _columns: dict[int, Column] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, heading: Heading) -> Column:
        if heading.place not in self._columns:
            cells = pc.utf8_trim(self.cells_at(heading.place), PADDING)
            self._columns[heading.place] = Column(heading.text, cells, self.lines, self.counted_in)
        return self._columns[heading.place]

    def where(self, kept: Mask) -> "Block":
        if kept.all():
            return self
        rows, cells_at = np.flatnonzero(kept), self.cells_at
        return replace(self, cells_at=lambda at: cells_at(at).take(rows), lines=self.lines[rows])


def block_of(
    rows: Sequence[Sequence[str]], lines: Sequence[int], progress: float, counted_in: str = "line"
) -> Block:
    """Rows may lack their last cells."""

    def cells_at(place: int) -> Cells:
        return as_cells([row[place] if place < len(row) else "" for row in rows])

    return Block(cells_at, np.array(lines, np.int64), progress, counted_in)


def joined(blocks: Sequence[Block]) -> Block:
    return replace(
        blocks[0],
        cells_at=lambda place: pa.concat_arrays([block.cells_at(place) for block in blocks]),
        lines=np.concatenate([block.lines for block in blocks]),
    )


class Source:
    """A file's headings, and its rows as often as they are asked for."""

    headings: Sequence[Heading]
    where = "the table"
    """What to call the header in an error."""
    header_lines = 0
    """How many lines of text come before the first row."""
    separator = ","
    encoding_is_guessed = False
    notices: tuple[str, ...] = ()

    def blocks(self) -> Generator[Block, None, None]:
        raise NotImplementedError

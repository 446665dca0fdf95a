"""Excel's .xlsx files."""

import io
import warnings
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

from trackmean import limits
from trackmean.errors import InputError, MalformedError, TooLargeError, TrackmeanError, quoted
from trackmean.formats.tables import blocks
from trackmean.formats.tables.blocks import PADDING, Block, Source, block_of
from trackmean.formats.tables.content import Content
from trackmean.formats.tables.header import Row, find_header, no_header
from trackmean.formats.tables.options import TableOptions

_MOST_ROWS = 2**20
_LONGEST_CELL = 2**10
_MOST_SHEETS = 100


def _text(value: object) -> str:
    if isinstance(value, str):
        # Cut, since one long text may stand in every row.
        return value[:_LONGEST_CELL].strip(PADDING)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    return "" if value is None else str(value).lower().removesuffix(".0")


class Workbook(Source):
    def __init__(self, content: Content, options: TableOptions) -> None:
        self._content, self._cells_read = content, 0
        with self._open() as book:
            names = [sheet.title for sheet in book.worksheets]
            wanted = [name for name in names if name.casefold() == str(options.sheet).casefold()]
            if options.sheet and not wanted:
                mend = f"give one of {', '.join(map(quoted, names[:_MOST_SHEETS]))}"
                raise InputError(f"is {quoted(options.sheet)}; {mend}", field="sheet")
            headers = {
                name: find_header(self._rows(book[name]), options)
                for name in (wanted if options.sheet else names[:_MOST_SHEETS])
            }
        best = min(max((header.score for header in headers.values()), default=0), 3)
        if not best:
            raise no_header()
        self._sheet, *others = (name for name, own in headers.items() if own.score >= best)
        self._header = headers[self._sheet]
        self.headings, self.where = self._header.headings(), f"row {self._header.line}"
        if others:
            self.notices = (
                f"only the sheet {quoted(self._sheet)} is read, and not "
                f"{', '.join(map(quoted, others))}; choose with `sheet`",
            )

    @contextmanager
    def _open(self) -> Iterator[Any]:
        try:
            from openpyxl import load_workbook
        except ImportError:
            raise InputError("reading .xlsx needs the extra `trackmean[xlsx]`") from None
        # It warns of styles and extensions that it would not write back.
        warnings.filterwarnings("ignore", module="openpyxl")
        self._cells_read = 0
        # Once more through `Content`, so that a workbook inside an archive is bounded too.
        data = Content.of(self._content.whole(), is_body=self._content.is_body).whole()
        try:
            yield load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        except (TrackmeanError, MemoryError):
            raise
        except Exception as error:  # A damaged file raises errors of every kind.
            raise MalformedError(f"cannot be read as .xlsx: {quoted(str(error))}") from None

    def _rows(self, sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # Many programs state them wrongly.
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            self._cells_read += len(values) + 1
            if line > _MOST_ROWS:
                raise MalformedError(f"has a row beyond {_MOST_ROWS:,}, the last of a sheet")
            if self._content.is_body and self._cells_read > limits.VALUES_PER_BODY:
                problem = f"the body holds over {limits.VALUES_PER_BODY:,} values"
                raise TooLargeError(f"{problem}; send it in parts")
            if any(cells := [*map(_text, values)]):
                yield line, cells

    def blocks(self) -> Generator[Block, None, None]:
        header = self._header
        with self._open() as book:
            last = book[self._sheet].max_row or _MOST_ROWS
            rows = (
                (line, cells)
                for line, cells in self._rows(book[self._sheet])
                if line > header.end and cells not in (header.cells, header.units)
            )
            while some := [*islice(rows, max(blocks.ROWS // 4, 1))]:
                lines = [line for line, _ in some]
                yield block_of([cells for _, cells in some], lines, min(lines[-1] / last, 1), "row")

"""CSV and its kin. Arrow splits what is tidy, and Python's more forgiving reader the rest."""

import csv
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import accumulate, chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from trackmean import limits
from trackmean.errors import InputError, TooLargeError
from trackmean.formats.tables import blocks
from trackmean.formats.tables.blocks import PADDING, Block, Source, as_mask, block_of
from trackmean.formats.tables.content import Content
from trackmean.formats.tables.header import Header, Row, find_header, no_header
from trackmean.formats.tables.options import TableOptions
from trackmean.formats.tables.text import lines_of, pieces_of

_HEAD_BYTES = 2**17
_MOST_HEADER_LINES = 12
_MOST_BYTES = 12 * 2**20


class _OpenQuoteError(InputError):
    def __init__(self, line: int) -> None:
        super().__init__(f"line {line} is not valid CSV: a quotation mark is never closed")
        self.line = line


def _rows(data: bytes, separator: str, first: int) -> Iterator[Row]:
    """Those that hold anything. The blank line added shows whether the last one has ended."""
    lines = chain(lines_of(data), ["\n"])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line, count = first, data.count(b"\n")
    try:
        for row in reader:
            if len(row) > limits.COLUMNS:
                problem = f"line {line} has {len(row):,} cells, over the limit of"
                raise TooLargeError(f"{problem} {limits.COLUMNS:,}; give each state a line")
            if row and reader.line_num > count:
                raise _OpenQuoteError(line)
            if any(cells := [cell.strip(PADDING) for cell in row]):
                yield line, cells
            line = first + reader.line_num
    except csv.Error as error:
        raise InputError(f"line {line} is not valid CSV: {error}") from None


def _early_rows(head: bytes, separator: str) -> Iterator[Row]:
    """Line by line, so that a stray quotation mark in a title hides nothing."""
    lines, number = head.split(b"\n"), 0
    while number < len(lines):
        own = lines[number : number + _MOST_HEADER_LINES]
        # A heading may hold a line break. The row then has the number of its last line.
        quotes = accumulate(line.count(b'"') for line in own)
        count = next((place for place, total in enumerate(quotes, 1) if total % 2 == 0), 1)
        if not (own[0].startswith(b'"') or separator.encode() + b'"' in own[0]):
            count = 1
        text, number = b" ".join(own[:count]) + b"\n", number + count
        try:
            yield from _rows(text, separator, number)
        except _OpenQuoteError:
            yield from _rows(text.replace(b'"', b""), separator, number)


def _header(head: bytes, options: TableOptions) -> tuple[Header, str]:
    found = [(find_header(_early_rows(head, s), options), s) for s in ",;\t|" if s.encode() in head]
    if not any(header.score > 2 for header, _ in found):
        # Spaces also part the words of a title, and of a heading.
        spaced = find_header(_early_rows(head, " "), options)
        found += [(spaced, " ")] * (spaced.score > 2)
    if not any(header.score for header, _ in found):
        raise no_header()
    return max(found, key=lambda pair: pair[0].score)


def _has_row_names(head: bytes, header: Header, separator: str) -> bool:
    """R writes a number before each row, and no heading for it."""
    later = (row for row in _early_rows(head, separator) if row[0] > header.end)
    rows = [*islice(later, _MOST_HEADER_LINES)]
    if not rows or any(len(cells) != len(header.cells) + 1 for _, cells in rows):
        return False
    names = [cells[0] for _, cells in rows]
    if not all(map(str.isdigit, names)) or len(set(names)) < len(names):
        return False
    if not any(cells[-1] for _, cells in rows):
        return False
    # Among commas, a cell too many is as likely a decimal comma.
    is_counted = separator in " \t" and names == [str(n + 1) for n in range(len(names))]
    return is_counted or head.split(b"\n")[rows[0][0] - 1].startswith(b'"')


class Delimited(Source):
    def __init__(self, content: Content, options: TableOptions, skipped_lines: int = 0) -> None:
        """`skipped_lines` were between the header and these rows, in the file that they are of."""
        self._content, self._encoding, self._skipped = content, options.encoding, skipped_lines
        with closing(pieces_of(content, self._encoding, _HEAD_BYTES)) as pieces:
            head = next((piece.data for piece in pieces), b"")
            head += next((piece.data for piece in pieces), b"")[:_HEAD_BYTES].rpartition(b"\n")[0]
        self._header, self.separator = _header(head, options)
        if _has_row_names(head, self._header, self.separator):
            self._header = self._header._replace(cells=["", *self._header.cells])
            self.notices = (
                "the header is one cell short, so the first column is taken to number the rows",
            )
        self.headings, self.where = self._header.headings(), f"line {self._header.line}"
        self.header_lines = self._header.end
        self._size = min(blocks.ROWS * len(head) // head.count(b"\n"), _MOST_BYTES)

    def blocks(self) -> Generator[Block, None, None]:
        line, rest, to_skip = self.header_lines + 1 + self._skipped, b"", self.header_lines
        with closing(pieces_of(self._content, self._encoding, self._size)) as pieces:
            for data, progress, is_guessed in pieces:
                self.encoding_is_guessed |= is_guessed
                if to_skip:
                    *titles, data = data.split(b"\n", to_skip)
                    to_skip -= len(titles)
                data, rest = rest + data, b""
                count = data.count(b"\n")
                block = self._tidy(data, line, count, progress)
                if block is None:
                    block, taken = self._untidy(data, line, progress)
                    if taken is not None:
                        rest, count = data.split(b"\n", taken)[-1], taken
                line += count
                if len(block):
                    yield block
        if rest:
            raise _OpenQuoteError(line)

    def _tidy(self, data: bytes, line: int, count: int, progress: float) -> Block | None:
        """None unless each line is one row with a cell for each heading."""
        separator, names = self.separator, [str(each.place) for each in self.headings]
        # Arrow would fill in every cell of a blank line, and takes ` "` for part of a cell.
        is_sparse = 2 * data.count(separator.encode()) < count * (len(names) - 1)
        spaced = b'"' in data and any(s.encode() + b' "' in data for s in (separator, " ", "\n"))
        if is_sparse or spaced or separator == " " or not count:
            return None
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data + b"\n"),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(data) + 2, column_names=names
                ),
                pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False, column_types=dict.fromkeys(names, pa.string())
                ),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != count + 1:
            return None
        columns = [column.combine_chunks()[:count] for column in table.columns]
        block = Block(columns.__getitem__, np.arange(line, line + count), progress)
        kept = np.ones(count, np.bool_)
        for unwanted in filter(None, ([""] * len(names), self._header.cells, self._header.units)):
            rows = np.flatnonzero(as_mask(pc.equal(block[self.headings[0]].cells, unwanted[0])))
            for cells, text in zip(columns[1:], unwanted[1:], strict=False):
                if len(rows):
                    rows = rows[as_mask(pc.equal(pc.utf8_trim(cells.take(rows), PADDING), text))]
            kept[rows] = False
        return block.where(kept)

    def _untidy(self, data: bytes, first: int, progress: float) -> tuple[Block, int | None]:
        """With the number of lines taken, if the last row goes on beyond them."""
        header, rows, lines, taken = self._header, [], [], None
        try:
            for line, cells in _rows(data, self.separator, first):
                is_comment = cells[0].startswith("#") and len(cells) != len(header.cells)
                if is_comment or cells in (header.cells, header.units):
                    continue
                if any(cells[len(header.cells) :]):
                    raise InputError(
                        f"line {line} has {len(cells)} cells, but the header has "
                        f"{len(header.cells)}; put quotes around text that holds {self.separator!r}"
                    )
                rows.append(tuple(cells))
                lines.append(line)
        except _OpenQuoteError as error:
            taken = error.line - first
        return block_of(rows, lines, progress), taken

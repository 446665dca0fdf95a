"""Parquet files."""

import io
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trackmean import limits
from trackmean.errors import InputError, MalformedError, TooLargeError, quoted
from trackmean.formats.tables import blocks
from trackmean.formats.tables.blocks import Block, Cells, Source, as_cells
from trackmean.formats.tables.content import Content
from trackmean.formats.tables.headings import parse_heading
from trackmean.reports.report import check_state_count

_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_LONGEST_CELL = limits.ATTRIBUTE_LENGTH + 1
_MOST_CELLS = 4_000_000


def _as_text(values: Any) -> Cells:
    kind = values.type
    if pa.types.is_dictionary(kind):
        # Cut first, since one long value may stand in every row.
        texts = pc.utf8_slice_codeunits(_as_text(values.dictionary), 0, _LONGEST_CELL)
        return texts.take(values.indices).fill_null("")
    if pa.types.is_timestamp(kind):
        values = values.cast(pa.timestamp(kind.unit))
    elif pa.types.is_duration(kind):
        counts = values.cast(pa.int64()).cast(pa.float64(), safe=False)
        values = pc.divide(counts, _PER_SECOND[kind.unit])
    try:
        return values.cast(pa.string()).fill_null("")
    except pa.ArrowException:
        return as_cells(["(not text or a number)"] * len(values))


def _flattened(table: Any) -> Any:
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    return table


def _cells(table: Any, place: int) -> Cells:
    return pa.concat_arrays([_as_text(part) for part in table.column(place).chunks])


def _check_size(metadata: Any) -> None:
    groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
    check_state_count(sum(group.num_rows for group in groups))
    parts = [group.column(i) for group in groups for i in range(group.num_columns)]
    if sum(part.num_values for part in parts) > limits.VALUES_PER_BODY:
        raise TooLargeError(
            f"the body holds over {limits.VALUES_PER_BODY:,} values; send it in parts"
        )
    widths = [metadata.schema.column(i).length or 0 for i in range(metadata.num_columns)]
    size = sum(part.total_uncompressed_size for part in parts) + sum(widths) * metadata.num_rows
    if size > 2 * limits.BODY_BYTES:
        most = 2 * limits.BODY_BYTES
        raise TooLargeError(f"the body unpacks to over {most:,} bytes; send it in parts")


class Parquet(Source):
    def __init__(self, content: Content) -> None:
        self._content = content
        with self._open() as file:
            names = _flattened(file.schema_arrow.empty_table()).column_names
        if len(names) > limits.COLUMNS:
            raise TooLargeError(f"the table has over {limits.COLUMNS:,} columns")
        self.headings = [parse_heading(place, name) for place, name in enumerate(names)]

    @contextmanager
    def _open(self) -> Iterator[Any]:
        try:
            from pyarrow.parquet import ParquetFile
        except ImportError:
            raise InputError("reading Parquet needs the extra `trackmean[parquet]`") from None
        with self._content.open() as (data, _):
            try:
                seekable = data if isinstance(data, io.BufferedReader) else io.BytesIO(data.read())
                metadata = ParquetFile(seekable).metadata
                if self._content.is_body:
                    _check_size(metadata)
                leaves = (metadata.schema.column(i) for i in range(metadata.num_columns))
                texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
                yield ParquetFile(
                    seekable,
                    metadata=metadata,
                    read_dictionary=texts if self._content.is_body else None,
                    buffer_size=2**20,
                    pre_buffer=False,
                )
            except (pa.ArrowException, OSError, UnicodeError) as error:
                raise MalformedError(f"cannot be read as Parquet: {quoted(str(error))}") from None

    def blocks(self) -> Generator[Block, None, None]:
        size, done = min(blocks.ROWS, _MOST_CELLS // max(len(self.headings), 1)), 0
        with self._open() as file:
            for batch in file.iter_batches(size, use_threads=False):
                batch.validate(full=True)
                table = _flattened(pa.Table.from_batches([batch]))
                rows = np.arange(done + 1, (done := done + len(table)) + 1)
                if self._content.is_body:
                    check_state_count(done)
                if len(rows):
                    progress = done / max(file.metadata.num_rows, done)
                    yield Block(partial(_cells, table), rows, progress, "row")

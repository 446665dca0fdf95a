"""From content of a known kind to a table. Only now is Arrow loaded."""

import os
from typing import TYPE_CHECKING, Any

from trackmean.formats.tables.content import Content
from trackmean.formats.tables.kinds import Kind
from trackmean.formats.tables.options import TableOptions
from trackmean.formats.tables.surroundings import Surroundings

if TYPE_CHECKING:
    from trackmean.formats.tables.blocks import Source
    from trackmean.formats.tables.table import Table

# Arrow's own allocator keeps what it has once had.
os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def _source(content: Content, kind: Kind, options: TableOptions, skipped_lines: int) -> "Source":
    from trackmean.formats.tables import delimited, json_rows, parquet, workbook

    if kind == "parquet":
        return parquet.Parquet(content)
    if kind == "workbook":
        return workbook.Workbook(content, options)
    if kind == "json rows":
        return json_rows.JsonRows.read(content, options.encoding, skipped_lines)
    return delimited.Delimited(content, options, skipped_lines)


def table_in(
    content: Content, kind: Kind, options: TableOptions, surroundings: Surroundings
) -> "Table":
    from trackmean.formats.tables.table import Table

    return Table(_source(content, kind, options, surroundings.skipped_lines), options, surroundings)


def table_of(
    rows: list[dict[str, Any]], counted_in: str, options: TableOptions, surroundings: Surroundings
) -> "Table":
    from trackmean.formats.tables.json_rows import JsonRows
    from trackmean.formats.tables.table import Table

    return Table(JsonRows.listed(rows, counted_in), options, surroundings)

"""From the columns that a file has to those that are read."""

from trackmean.formats.tables.blocks import Source
from trackmean.formats.tables.columns import Columns
from trackmean.formats.tables.derived import Derived
from trackmean.formats.tables.options import TableOptions
from trackmean.formats.tables.pairs import split_pairs
from trackmean.formats.tables.unit_columns import apply_unit_columns


def prepared(given: Source, options: TableOptions) -> tuple[Source, Columns]:
    source, uses, settled = given, [], dict[str, str]()
    for step in split_pairs, apply_unit_columns:
        source = Derived(source)
        step(source, Columns(source.headings, source.where, options))
        uses += source.uses
        settled |= source.settled
    columns = Columns(source.headings, source.where, options)
    columns.settled |= settled
    for heading, role in uses:
        columns.use(heading, role)
    return source, columns

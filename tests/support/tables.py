"""Tables read as a file is."""

import io

import openpyxl
import pyarrow as pa
import pyarrow.parquet

from trackmean.formats.recorded import read_recorded
from trackmean.formats.tables.content import Content
from trackmean.formats.tables.kinds import kind_of
from trackmean.formats.tables.options import TableOptions
from trackmean.formats.tables.surroundings import Surroundings


def read(data, **options):
    """The rows are of the node `n`, unless a column says otherwise."""
    content = Content.of(data.encode() if isinstance(data, str) else data)
    return read_recorded(content, kind_of(content), TableOptions(**options), Surroundings(node="n"))


def states(data, **options):
    return read(data, **options).nodes["n"]


def ids(found):
    return [found.ids[track] for track in found.tracks]


def lines(header, rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in [header.split(","), *rows])


def parquet(columns):
    pyarrow.parquet.write_table(pa.table(columns), file := io.BytesIO())
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()

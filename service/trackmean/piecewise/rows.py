"""Arrays of one length as the rows of a scratch file, so that any run of them is one read."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.void]
Layout = np.dtype[np.void]
Columns = Mapping[str, NDArray[Any] | None]


def as_rows(columns: Columns) -> Rows:
    """Without the columns that are None."""
    given = {name: own for name, own in columns.items() if own is not None}
    layout = [(name, own.dtype, own.shape[1:]) for name, own in given.items()]
    rows: Rows = np.empty(len(given["times"]), layout)
    for name, own in given.items():
        rows[name] = own
    return rows


def column(rows: Rows, name: str) -> Any:
    """An array of its own, as kernels and JSON need it, or None if the rows have no such."""
    return rows[name].copy() if name in (rows.dtype.names or ()) else None


def read_rows(path: Path, layout: Layout, runs: Iterable[tuple[int, int]]) -> Rows:
    """Each run is a first row and an end. A mapped file would count towards the memory."""
    wanted, filled = list(runs), 0
    rows: Rows = np.empty(sum(end - first for first, end in wanted), layout)
    with path.open("rb") as file:
        for first, end in wanted:
            file.seek(first * layout.itemsize)
            room = rows[filled : filled + end - first].view(np.uint8).data
            if file.readinto(room) < len(room):
                raise OSError(f"{path} was cut short")
            filled += end - first
    return rows

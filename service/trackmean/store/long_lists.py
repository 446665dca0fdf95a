"""Queries with an `IN` list of any length. A statement takes only so many parameters."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from sqlalchemy import Connection, Executable, Row

_AT_ONCE = 5000


def rows_among(
    connection: Connection, query: Executable, name: str, values: Iterable[object], **given: object
) -> Iterator[Row[Any]]:
    """The rows of `query`, whose expanding parameter `name` takes the values some at a time."""
    remaining = iter(values)
    while some := list(islice(remaining, _AT_ONCE)):
        yield from connection.execute(query, {**given, name: some}).all()

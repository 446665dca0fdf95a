"""Naming the extra that holds a missing library."""

from collections.abc import Iterator
from contextlib import contextmanager

from trackmean_client.errors import ClientError


@contextmanager
def needing(extra: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        mend = f"in a clone, run: pip install './clients[{extra}]'"
        raise ClientError(f"the extra `{extra}` is not installed ({error}); {mend}") from None

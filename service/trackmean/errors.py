"""The exception tree."""

import reprlib
from collections.abc import Iterator
from contextlib import contextmanager

_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 80


def quoted(value: object) -> str:
    """A user's value, escaped and shortened so that it is safe in a message or a log."""
    return _BRIEF.repr(value)


class TrackmeanError(Exception):
    """The base of every error that trackmean raises on purpose."""


class InputError(TrackmeanError, ValueError):
    """Input that cannot be used. `problem` says what is wrong and how to mend it."""

    def __init__(
        self,
        problem: str,
        *,
        field: str | None = None,
        track: str | None = None,
        node: str | None = None,
    ) -> None:
        super().__init__(problem)
        self.problem, self.field, self.track, self.node = problem, field, track, node

    @property
    def place(self) -> dict[str, str]:
        """Whichever of the node, the track and the field are known."""
        known = {"node": self.node, "track": self.track, "field": self.field}
        return {kind: name for kind, name in known.items() if name is not None}

    def __str__(self) -> str:
        where = ", ".join(f"{kind} {quoted(name)}" for kind, name in self.place.items())
        return f"{where}: {self.problem}" if where else self.problem


class MalformedError(InputError):
    """Bytes that are not a document of the expected format at all."""


class TooLargeError(InputError):
    """Input beyond one of the stated limits."""


class NotFoundError(TrackmeanError):
    """A scene, node or window that does not exist."""


class ConflictError(TrackmeanError):
    """A change that contradicts what is already stored."""


class UnauthorisedError(TrackmeanError):
    """No token, or one that is unknown or revoked."""


class ForbiddenError(TrackmeanError):
    """A request that its token, or its origin, does not allow."""


class BusyError(TrackmeanError):
    """Too much at once. The same request may succeed after `retry_after` seconds."""

    def __init__(self, problem: str, retry_after: int) -> None:
        super().__init__(problem)
        self.retry_after = retry_after


@contextmanager
def about_node(node: str) -> Iterator[None]:
    """Name the node in any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        error.node = node
        raise

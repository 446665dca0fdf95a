"""The two ends of a bridge that are not the service."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from trackmean_client.feeds.codec import Message


class Received(NamedTuple):
    messages: Sequence[Message]
    arrival: float | None
    """None in a file that does not record it."""


class Source(Protocol):
    """It connects and reconnects by itself, and logs why it has to."""

    def receive(self, timeout: float) -> Sequence[Received] | None:
        """What has come, waiting at most `timeout` for the first of it. None at the end."""

    def acknowledge(self) -> None:
        """All that was received is on disk."""

    def close(self) -> None: ...


class Target(Protocol):
    """The same goes for this. It never blocks for long, and what it queues is bounded."""

    @property
    def is_ready(self) -> bool:
        """Whether anyone can be sent to."""

    @property
    def unsent(self) -> int:
        """How many bytes are queued."""

    def has_newcomer(self) -> bool:
        """Whether, since the last call, a reader has come that needs the whole picture."""

    def send(self, messages: Sequence[bytes]) -> None: ...

    def work(self, timeout: float) -> None:
        """Connect, and send what is queued, for up to `timeout`."""

    def close(self) -> None:
        """After a brief try at sending what is queued."""

"""What a format provides. Its library is imported only when a decoder or an encoder is made."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from trackmean_client.feeds.events import Event, Skipped
from trackmean_client.feeds.shown import Shown

Message = bytes | Skipped


class Splitter(Protocol):
    """Cuts a stream into messages, however it arrives. What it holds back is bounded."""

    def split(self, data: bytes) -> Sequence[Message]: ...

    def finish(self) -> Sequence[Message]:
        """The rest, at the end of a datagram, a connection or a file. It can then be used anew."""


class Decoder(Protocol):
    def decode(self, message: bytes, arrival: float | None) -> Sequence[Event]:
        """Bad input gives `Skipped`. `arrival` is None in a file that does not record it.

        It raises `ClientError` only for an option without which nothing can be read.
        """

    def begin_file(self) -> None:
        """What follows is another recording: later than the last, or beside it."""


@runtime_checkable
class Holding(Protocol):
    """A decoder that may hold back messages without an `arrival`, until it knows their time."""

    def finish(self) -> Sequence[Event]:
        """Their events. Call it at the end of every file, or they are lost."""


class Encoder(Protocol):
    """Each message is whole, and fits a datagram. `now` is this machine's clock."""

    ends_on_exit: bool
    """Whether the next process would number the objects anew, so that this one must end them."""

    def show(self, shown: Shown, now: float) -> Sequence[Message]: ...

    def end(self, shown: Shown, now: float) -> Sequence[Message]:
        """`shown` is its last state, carried to the time of its end. Its id may come back."""


def _no_flags(parser: ArgumentParser) -> None:
    pass


@dataclass(frozen=True)
class Reading:
    summary: str
    splitter: Callable[[], Splitter]
    decoder: Callable[[Namespace], Decoder]
    """From its own flags, and two more: `date`, the midnight before a recording in Unix seconds,
    and `scene`, whose own output is to be skipped. Either may be None."""
    add_flags: Callable[[ArgumentParser], None] = _no_flags
    has_sites: bool = False
    """Whether its positions may be measured from the sensor."""
    has_scans: bool = False
    """Whether its sensors say by themselves that they are looking."""
    needs_date: bool = False
    """Whether a raw recording cannot be read without `date`."""


@dataclass(frozen=True)
class Writing:
    summary: str
    encoder: Callable[[Namespace], Encoder]
    """From its own flags, and `scene`."""
    add_flags: Callable[[ArgumentParser], None] = _no_flags

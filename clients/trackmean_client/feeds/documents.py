"""What the splitters of XML and JSON share: bytes held back, and counting what is no document."""

from collections.abc import Sequence

from trackmean_client.feeds.codec import Message
from trackmean_client.feeds.events import Skipped
from trackmean_client.feeds.text import excerpt


class DocumentSplitter:
    """A subclass scans on from where it stopped, and says where documents begin and end."""

    def __init__(self, longest: int, junk: Skipped) -> None:
        self._longest, self._junk = longest, junk
        self._too_long = Skipped("too long a message", f"it has over {longest:,} bytes")
        self._buffer, self._at, self._dropped = bytearray(), 0, 0
        self._start: int | None = None
        """Of the open document, unless that has grown too long."""
        self._is_in_junk = False
        self._messages: list[Message] = []

    def split(self, data: bytes) -> Sequence[Message]:
        self._buffer += data
        self._scan(is_last=False)
        if self._start is not None and self._at - self._start > self._longest:
            self._close(self._at)
        done = self._at if self._start is None else self._start
        del self._buffer[:done]
        self._at, self._dropped = self._at - done, self._dropped + done
        self._start = None if self._start is None else 0
        messages, self._messages = self._messages, []
        return messages

    def finish(self) -> Sequence[Message]:
        self._scan(is_last=True)
        self._close(len(self._buffer), is_whole=False)
        self._dropped += len(self._buffer)
        self._buffer, self._at, self._is_in_junk = bytearray(), 0, False
        messages, self._messages = self._messages, []
        return messages

    def _scan(self, is_last: bool) -> None:
        """Move `_at` as far as can be told. After the last bytes, be ready for a new stream."""
        raise NotImplementedError

    def _open(self, start: int) -> None:
        self._close(start, is_whole=False)
        self._start, self._is_in_junk = start, False

    def _close(self, end: int, is_whole: bool = True) -> None:
        start, self._start = self._start, None
        if start is None:
            return
        if end - start > self._longest:
            self._messages.append(self._too_long)
        elif is_whole:
            self._messages.append(bytes(self._buffer[start:end]))
        else:
            rest = bytes(self._buffer[start:end])
            self._messages.append(Skipped("a message cut short", excerpt(rest)))

    def _meet_junk(self) -> None:
        """All that lies between two documents counts once."""
        if not self._is_in_junk:
            self._is_in_junk = True
            self._messages.append(self._junk)

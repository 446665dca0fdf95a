"""Cutting a stream into JSON documents, each on one line or on several."""

import re
from collections.abc import Sequence

from trackmean_client.feeds.codec import Message
from trackmean_client.feeds.events import Skipped
from trackmean_client.feeds.lines import Lines

_CR, _LF = b"\r\n"
_TEXT = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?')


class Documents:
    """One ends with the line that closes its brackets, or else where another clearly begins."""

    def __init__(self, longest: int = 16 * 2**20) -> None:
        self._lines, self._longest = Lines(longest), longest
        self._too_long = Skipped("too long a document", f"it has over {longest:,} bytes")
        self._held, self._is_overlong = bytearray(), False
        self._depth, self._awaits_value = 0, False
        self._is_unused, self._lone = True, b""

    def split(self, data: bytes) -> Sequence[Message]:
        if self._is_unused and data[:1] == b"{" and len(data) <= self._longest:
            self._is_unused = False
            if _LF not in data and _CR not in data:  # Most often a whole payload.
                self._lone = data
                return ()
        data, self._is_unused, self._lone = self._lone + data, False, b""
        return [message for line in self._lines.split(data) for message in self._take(line)]

    def finish(self) -> Sequence[Message]:
        lone, self._is_unused, self._lone = self._lone, True, b""
        if lone:
            return [lone]
        last = self._lines.finish()
        if not self._depth:  # Whether a lone last line is whole is for the reader to say.
            return [line for line in last if isinstance(line, Skipped) or line.strip()]
        return [*(message for line in last for message in self._take(line)), *self._end()]

    def _take(self, line: Message) -> list[Message]:
        if isinstance(line, Skipped):
            return [*self._end(), line]
        if not (bare := line.strip()):
            return []
        # So that a line that was cut short takes no sound one with it.
        begins = bare.startswith(b"{") and (not self._awaits_value or b'"tracks"' in bare)
        messages = self._end() if begins else []
        if not self._is_overlong:
            self._held += b"\n" + line if self._held else line
            if len(self._held) > self._longest:
                self._held, self._is_overlong = bytearray(), True
        count = _TEXT.sub(b"", bare).count
        self._depth += count(b"{") + count(b"[") - count(b"}") - count(b"]")
        self._awaits_value = bare[-1] in b"[,:"
        return messages if self._depth > 0 else messages + self._end()

    def _end(self) -> list[Message]:
        held, is_overlong = bytes(self._held), self._is_overlong
        self._held, self._is_overlong, self._depth = bytearray(), False, 0
        return [self._too_long] if is_overlong else [held] if held else []

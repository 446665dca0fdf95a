"""Cutting a stream into lines."""

import codecs
from collections.abc import Sequence

from trackmean_client.feeds.codec import Message
from trackmean_client.feeds.events import Skipped


class Lines:
    """They end in CR, LF or both, and come without that. Empty ones are left out."""

    def __init__(self, longest: int = 4096) -> None:
        self._longest, self._rest, self._is_overlong = longest, bytearray(), False
        self._too_long = Skipped("too long a line", f"it has over {longest:,} bytes")

    def split(self, data: bytes) -> Sequence[Message]:
        *lines, rest = data.replace(b"\r", b"\n").split(b"\n")
        if lines:
            lines[0] = b"" if self._is_overlong else bytes(self._rest) + lines[0]
            self._rest, self._is_overlong = bytearray(), False
        messages: list[Message] = [
            line.removeprefix(codecs.BOM_UTF8) if len(line) <= self._longest else self._too_long
            for line in lines
            if line
        ]
        if not self._is_overlong:
            self._rest += rest
            if len(self._rest) > self._longest:
                self._rest, self._is_overlong = bytearray(), True
                messages.append(self._too_long)
        return messages

    def finish(self) -> Sequence[Message]:
        return self.split(b"\n") if self._rest or self._is_overlong else ()

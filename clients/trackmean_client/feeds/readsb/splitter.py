"""Cutting a stream into JSON objects: back to back, one a line, or in an array."""

import re

from trackmean_client.feeds.documents import DocumentSplitter
from trackmean_client.feeds.events import Skipped

_LONGEST = 32 << 20
_NOT_JSON = Skipped("not JSON", "expected the objects of an aircraft.json, in UTF-8")

_BETWEEN = re.compile(rb"[\s\[\],\x00\x1e\xef\xbb\xbf]*")
# Up to the next brace, over strings that hold nothing awkward.
_PLAIN = re.compile(rb'[^"{}]*+(?:"[^"\\{\n]*+"[^"{}]*+){0,200}')
_IN_STRING = re.compile(rb'[^"\\{\n]*')
# Only a document begins like this, so one that is still open was cut short.
_FRESH_START = re.compile(rb'\{\s{0,20}"(?:now|ac|aircraft)"')
_LOOKAHEAD = 32
_OPEN, _CLOSE, _QUOTE, _ESCAPE = b'{}"\\'


def _after(pattern: re.Pattern[bytes], buffer: bytearray, at: int) -> int:
    found = pattern.match(buffer, at)
    return found.end() if found else at


class JsonObjects(DocumentSplitter):
    def __init__(self) -> None:
        super().__init__(_LONGEST, _NOT_JSON)
        self._depth, self._is_in_string = 0, False

    def _scan(self, is_last: bool) -> None:
        buffer, at, depth, is_in_string = self._buffer, self._at, self._depth, self._is_in_string
        size = len(buffer)
        while at < size:
            if not depth:
                at = self._next_object(at)
                depth = int(at < size)
                at += depth
                continue
            if (at := _after(_IN_STRING if is_in_string else _PLAIN, buffer, at)) == size:
                break
            byte = buffer[at]
            if byte == _OPEN:
                if _FRESH_START.match(buffer, at):
                    self._open(at)
                    depth, is_in_string = 1, False
                elif size - at < _LOOKAHEAD and not is_last and _CLOSE not in buffer[at:]:
                    break
                elif not is_in_string:
                    depth += 1
            elif byte == _CLOSE:
                if not (depth := depth - 1):
                    self._close(at + 1)
            elif byte == _QUOTE:
                is_in_string = not is_in_string
            elif byte == _ESCAPE:
                if at + 1 == size:
                    break
                at += buffer[at + 1] in (_QUOTE, _ESCAPE)
            else:
                is_in_string = False  # No string spans lines, so a quote was lost.
            at += 1
        self._at = at
        self._depth, self._is_in_string = (0, False) if is_last else (depth, is_in_string)

    def _next_object(self, at: int) -> int:
        """Open it and say where it is, or else where the bytes end."""
        start = self._buffer.find(b"{", at)
        end = len(self._buffer) if start < 0 else start
        if _after(_BETWEEN, self._buffer, at) < end:
            self._meet_junk()
        if start >= 0:
            self._open(start)
        return end

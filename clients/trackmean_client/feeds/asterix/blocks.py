"""Cutting bytes into data blocks: a category, a length of two bytes, and records.

Nothing marks a block's start, so after damage we look for several likely headers in a row.
"""

import re
from collections.abc import Generator, Sequence
from typing import TypeVar

from trackmean_client.feeds.codec import Message
from trackmean_client.feeds.events import Skipped
from trackmean_client.feeds.text import excerpt

_COMMON = bytes([1, 2, 4, 8, 10, 11, 19, 20, 21, 23, 25, 34, 48, 62, 63, 65, 247])
# A common category, under 8 KiB, and a first record that starts with its SAC and SIC.
_LIKELY = re.compile(b"[%s](?:\0[\x06-\xff]|[\x01-\x1f].)[\x80-\xff]" % re.escape(_COMMON), re.S)
_HEADER, _IN_A_ROW = 4, 3
# A longer block must show that its length is not damaged, or it would swallow many others.
_USUAL = 1500
# The header and trailer of recorders' frames, which start with their own length: "final", ORADIS.
_FRAMINGS = (8, 4), (6, 0)
_LONGEST_HEADER = max(header for header, _ in _FRAMINGS)
_LONGEST_FIRST_FRAME = 0x9FF  # A longer one may start like a block of CAT010.
_SEARCHED_AT_ONCE = 4096

Result = TypeVar("Result")
Waiting = Generator[None, None, Result]
"""It yields when it needs more bytes, so its result does not depend on how they are chunked."""


class Blocks:
    def __init__(self) -> None:
        self._data, self._ready, self._has_ended = bytearray(), list[Message](), False
        self._cutting, self._is_framed = self._cut(), False

    def split(self, data: bytes) -> Sequence[Message]:
        self._data += data
        next(self._cutting, None)
        ready, self._ready = self._ready, []
        return ready

    def finish(self) -> Sequence[Message]:
        self._has_ended = True
        ready = self.split(b"")
        self._has_ended, self._cutting, self._is_framed = False, self._cut(), False
        return ready

    def _cut(self) -> Waiting[None]:
        data = self._data
        while (yield from self._has(1)):
            if frame := (yield from self._frame_at(0)):
                self._ready += [bytes(data[start:end]) for start, end in frame]
                del data[: self._number_at(0)]
                self._is_framed = True
            elif (yield from self._starts_with_block()):
                size = self._number_at(1)
                self._ready.append(bytes(data[:size]))
                del data[:size]
            else:
                yield from self._recover()

    def _has(self, size: int) -> Waiting[bool]:
        while len(self._data) < size and not self._has_ended:
            yield
        return len(self._data) >= size

    def _number_at(self, at: int) -> int:
        return self._data[at] << 8 | self._data[at + 1]

    def _is_likely(self, at: int) -> Waiting[bool]:
        return (yield from self._has(at + _HEADER)) and bool(_LIKELY.match(self._data, at))

    def _frame_at(self, at: int) -> Waiting[list[tuple[int, int]]]:
        """The spans of its blocks, if a recorder's frame starts here and they fill it exactly."""
        if not (yield from self._has(at + 2)):
            return []
        if (size := self._number_at(at)) > _LONGEST_FIRST_FRAME and not self._is_framed:
            return []
        for header, trailer in _FRAMINGS:
            start, end, spans = at + header, at + size - trailer, []
            if start >= end or not (yield from self._is_likely(start)):
                continue
            while start < end and (yield from self._has(start + _HEADER)):
                if (length := self._number_at(start + 1)) < _HEADER:
                    break
                spans.append((start, start := start + length))
            if start == end and (yield from self._has(at + size)):
                return spans
        return []

    def _starts_with_block(self) -> Waiting[bool]:
        if not (yield from self._has(_HEADER)) or not self._data[0]:
            return False
        if (size := self._number_at(1)) < _HEADER:
            return False
        if size > _USUAL or not _LIKELY.match(self._data):
            swallowed = yield from self._footing(size, own_end=size)
            if swallowed is not None:
                return False
        return (yield from self._has(size))

    def _footing(self, stop: int, own_end: int | None = None) -> Waiting[int | None]:
        """The first place after 0 where a frame or a row of blocks starts, looking up to `stop`."""
        at = 1
        while at < stop and (yield from self._has(at + _HEADER)):
            limit = min(len(self._data), stop + _HEADER - 1)
            if not (found := _LIKELY.search(self._data, at, limit)):
                at = limit - _HEADER + 1
                continue
            at = found.start()
            for header, _ in _FRAMINGS:
                if at > header and (yield from self._frame_at(at - header)):
                    return at - header
            if (yield from self._is_row(at, own_end)):
                return at
            at += 1
        return None

    def _is_row(self, at: int, own_end: int | None) -> Waiting[bool]:
        """A row that meets the end of the block around it says nothing against that block."""
        for _ in range(_IN_A_ROW):
            if not (yield from self._is_likely(at)):
                return own_end is None and self._has_ended and at == len(self._data)
            if (at := at + self._number_at(at + 1)) == own_end:
                return False
        return True

    def _recover(self) -> Waiting[None]:
        yield from self._has(_HEADER)
        causes = "the data is damaged or cut short, or has a recorder's framing that is not known"
        detail = f"{excerpt(bytes(self._data[:_HEADER]))} starts no block: {causes}"
        self._ready.append(Skipped("not an ASTERIX block", detail))
        while (start := (yield from self._footing(_SEARCHED_AT_ONCE))) is None:
            if self._has_ended and len(self._data) <= _SEARCHED_AT_ONCE:
                start = len(self._data)
                break
            del self._data[: _SEARCHED_AT_ONCE - _LONGEST_HEADER - 1]
        del self._data[:start]

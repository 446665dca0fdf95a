"""Finding the sentences of a line, and checking their sums."""

import re
from collections.abc import Iterator
from functools import reduce
from operator import xor
from typing import NamedTuple

from trackmean_client.feeds.events import Skipped
from trackmean_client.feeds.text import excerpt

Fields = list[bytes]
"""The first is the address, such as `RATTM`."""

_START = re.compile(rb"[$!][A-Z][A-Z0-9]{3,9}[,*]")
_SUMS = {case % total: total for total in range(256) for case in (b"*%02X", b"*%02x")}


class Framed(NamedTuple):
    before: bytes
    fields: Fields
    after: bytes


def checksum(text: bytes) -> int:
    """The exclusive or of all bytes. Folding one long number is faster than a loop over them."""
    if len(text) > 128:
        return reduce(xor, text)
    bits = int.from_bytes(text)
    bits ^= bits >> 512
    bits ^= bits >> 256
    bits ^= bits >> 128
    bits ^= bits >> 64
    bits ^= bits >> 32
    bits ^= bits >> 16
    return (bits ^ bits >> 8) & 255


def sealed(body: str) -> bytes:
    text = body.encode("ascii")
    return b"$%b*%02X\r\n" % (text, checksum(text))


def is_intact(text: bytes) -> bool:
    """Whether it ends in the checksum of the rest."""
    return _SUMS.get(text[-3:]) == checksum(text[:-3])


def bare_sentence(line: bytes) -> Fields | None:
    """The usual case, made fast: a sound sentence with nothing around it."""
    body = line[1:-3]
    if _SUMS.get(line[-3:]) == checksum(body) and line[0] in b"$!" and 42 not in body:  # No `*`.
        return body.split(b",")
    return None


def sentences_in(line: bytes, allow_no_checksum: bool) -> Iterator[Framed | Skipped]:
    """A line may hold a logger's notes, or several sentences if a line end was lost."""
    # Serial lines and UTF-16 files bring zero bytes, which do not change a checksum.
    if not (line := line.replace(b"\0", b"").strip()):
        return
    starts = [match.start() for match in _START.finditer(line)]
    if not starts:
        yield Skipped("not an NMEA sentence", excerpt(line))
        return
    before = line[: starts[0]]
    for start, end in zip(starts, [*starts[1:], len(line)], strict=True):
        body, star, rest = line[start + 1 : end].partition(b"*")
        if _SUMS.get(star + rest[:2]) == checksum(body):
            yield Framed(before, body.split(b","), rest[2:])
        elif star:
            yield Skipped("wrong checksum", excerpt(line[start:]))
        elif end < len(line):
            yield Skipped("a sentence cut short", excerpt(line[start:]))
        elif allow_no_checksum:
            yield Framed(before, body.rstrip().split(b","), b"")
        else:
            mend = "if the device never sends one, give --allow-no-checksum"
            yield Skipped("no checksum", f"{excerpt(line[start:])}; {mend}")

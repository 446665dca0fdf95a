"""Taking the published messages out of what a broker sends, before paho reads the rest.

paho holds several copies of a payload of any size, and makes four system calls for a small one.
"""

from typing import NamedTuple

_PUBLISH, _LONGEST_LENGTH = 3, 4
_LONGEST_HEAD = 2**17
"""More than a topic and its number take."""


class Published(NamedTuple):
    number: int | None
    """To acknowledge it by. None at QoS 0."""
    is_retained: bool
    payload: bytes | None
    """None if it is too large."""


def _length_at(data: bytes | bytearray, at: int) -> tuple[int, int]:
    """MQTT's integer of seven bits a byte, and where it ends. `IndexError` if it is not whole."""
    length = 0
    for place in range(_LONGEST_LENGTH):
        length |= ((byte := data[at + place]) & 127) << 7 * place
        if byte < 128:
            return length, at + place + 1
    raise ValueError("a length goes on for too long")


class Sieve:
    """Of one connection. What is not MQTT raises `ValueError` or `IndexError`."""

    def __init__(self, largest: int, *, has_properties: bool) -> None:
        self._largest, self._has_properties = max(largest, _LONGEST_HEAD), has_properties
        self._held, self._to_discard = bytearray(), 0
        self.rest = bytearray()
        """Whole packets of the other kinds."""

    def sift(self, data: bytes) -> list[Published]:
        held, at, found = self._held, self._to_discard, []
        held += data
        while at < len(held):
            try:
                length, body = _length_at(held, at + 1)
            except IndexError:
                break
            is_whole = length <= self._largest
            if len(held) < body + (length if is_whole else _LONGEST_HEAD):
                break
            if held[at] >> 4 == _PUBLISH:
                found.append(self._published(held[at], body, body + length, is_whole))
            elif is_whole:
                self.rest += held[at : body + length]
            else:
                raise ValueError("a packet is too large")
            at = body + length
        self._to_discard = max(at - len(held), 0)
        del held[:at]
        return found

    def _published(self, flags: int, at: int, end: int, is_whole: bool) -> Published:
        held, number = self._held, None
        at += 2 + (held[at] << 8 | held[at + 1])
        if flags & 6:
            number, at = held[at] << 8 | held[at + 1], at + 2
        if is_whole and self._has_properties:
            at = sum(_length_at(held, at))
        if at > end or flags & 4:
            raise ValueError("a message is damaged, or has a QoS above the subscription's")
        return Published(number, bool(flags & 1), bytes(held[at:end]) if is_whole else None)

"""Putting captured IP fragments and TCP segments back together, in bounded memory."""

import heapq
from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from trackmean_client.feeds.events import Skipped

_MOST_DATAGRAMS, _MOST_PIECES, _LARGEST_DATAGRAM, _FRAGMENT_LIFE = 256, 256, 2**16, 30.0
_MOST_FLOWS, _MOST_HELD, _LONGEST_WAIT = 256, 2**18, 10.0
_SEQUENCES, _WIDEST_WINDOW, _SEGMENT_OVERHEAD = 2**32, 2**26, 200

_INCOMPLETE = Skipped("a datagram with a fragment missing", "a filter by port drops fragments")
_GAP = Skipped("a gap in a captured TCP stream")


class Packet(NamedTuple):
    time: float
    port: int
    """The destination's."""
    payload: bytes
    stream: Hashable | None
    """None for UDP. TCP payloads of one stream follow each other with no gap and no repeat."""


class Fragments:
    def __init__(self) -> None:
        self._waiting: dict[Hashable, tuple[float, dict[int, tuple[bytes, bool]]]] = {}

    def add(
        self, key: Hashable, time: float, offset: int, data: bytes, is_last: bool
    ) -> tuple[bytes | None, list[Skipped]]:
        """The datagram if it is now whole, and those that were given up."""
        waiting, lost = self._waiting, []
        if key in waiting and abs(time - waiting[key][0]) > _FRAGMENT_LIFE:
            del waiting[key]  # Its number has come round again.
            lost.append(_INCOMPLETE)
        pieces = waiting.setdefault(key, (time, {}))[1]
        pieces[offset] = data, is_last
        whole = bytearray()
        for start, (piece, ends) in sorted(pieces.items()):
            if start > len(whole):
                break
            whole += piece[len(whole) - start :]
            if ends:
                del waiting[key]
                return bytes(whole), lost
        size = sum(len(piece) for piece, _ in pieces.values())
        is_overfull = len(pieces) > _MOST_PIECES or size > _LARGEST_DATAGRAM
        if is_overfull or len(waiting) > _MOST_DATAGRAMS:
            del waiting[key if is_overfull else next(iter(waiting))]
            lost.append(_INCOMPLETE)
        return None, lost

    def finish(self) -> list[Skipped]:
        return [_INCOMPLETE] * len(self._waiting)


@dataclass
class _Flow:
    stream: int
    first: int
    expected: int
    """Unlike a sequence number, it never wraps."""
    early: list[tuple[int, Packet]] = field(default_factory=list)
    held: int = 0


class Flows:
    """A stream gets a new name after a gap, so that no message is made of both its sides."""

    def __init__(self) -> None:
        self._flows: dict[Hashable, _Flow] = {}
        self._names = count()

    def add(
        self, key: Hashable, sequence: int, opens: bool, packet: Packet
    ) -> list[Packet | Skipped]:
        if not (opens or packet.payload):
            return []
        sequence, ready = sequence + opens, list[Packet | Skipped]()
        if flow := self._flows.pop(key, None):
            ahead = (sequence - flow.expected + _SEQUENCES // 2) % _SEQUENCES - _SEQUENCES // 2
            if (opens and sequence != flow.first) or abs(ahead) > _WIDEST_WINDOW:
                ready, flow = self._drain(flow), None  # Another connection, on the same ports.
            else:
                sequence = flow.expected + ahead
        flow = self._flows[key] = flow or _Flow(next(self._names), sequence, sequence)
        heapq.heappush(flow.early, (sequence, packet))
        flow.held += len(packet.payload) + _SEGMENT_OVERHEAD
        ready += self._drain(flow, packet.time)
        if len(self._flows) > _MOST_FLOWS:
            ready += self._drain(self._flows.pop(next(iter(self._flows))))
        return ready

    def finish(self) -> list[Packet | Skipped]:
        return [each for flow in self._flows.values() for each in self._drain(flow)]

    def _drain(self, flow: _Flow, now: float = float("inf")) -> list[Packet | Skipped]:
        ready: list[Packet | Skipped] = []
        while flow.early:
            start, packet = flow.early[0]
            if start > flow.expected:
                if flow.held <= _MOST_HELD and now - packet.time < _LONGEST_WAIT:
                    break
                flow.stream, flow.expected = next(self._names), start
                ready.append(_GAP)
            heapq.heappop(flow.early)
            flow.held -= len(packet.payload) + _SEGMENT_OVERHEAD
            if fresh := packet.payload[flow.expected - start :]:
                flow.expected += len(fresh)
                ready.append(Packet(packet.time, packet.port, fresh, flow.stream))
        return ready

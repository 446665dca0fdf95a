"""From a captured frame to what its UDP or TCP carries. Checksums are not read, since a network
card often fills them in after the capture."""

import struct
from collections.abc import Sequence

from trackmean_client.feeds.events import Skipped
from trackmean_client.feeds.reassembly import Flows, Fragments, Packet

# By link type: the size of its header, and where in it the EtherType is.
_LINKS: dict[int, tuple[int, int | None]] = {
    1: (14, 12),  # Ethernet
    113: (16, 14),  # Linux cooked
    276: (20, 0),  # Linux cooked, version 2
    **dict.fromkeys((0, 108), (4, None)),  # BSD loopback
    **dict.fromkeys((12, 14, 101, 228, 229), (0, None)),  # raw IP
}
_VLAN = b"\x81\x00", b"\x88\xa8", b"\x91\x00"
_IP = b"\x08\x00", b"\x86\xdd"
_TCP, _UDP, _FRAGMENT, _AUTHENTICATION = 6, 17, 44, 51
_OPTIONS = 0, 43, 60
_SYN = 0x02

_OTHER = Skipped("a captured packet that is not UDP or TCP", is_fault=False)
_PARTIAL = Skipped("a packet captured in part", "it is damaged, or capture with `tcpdump -s 0`")

Received = Sequence[Packet | Skipped]


class Network:
    def __init__(self) -> None:
        self._fragments, self._flows = Fragments(), Flows()

    def receive(self, time: float, link: int, frame: bytes) -> Received:
        if link not in _LINKS:
            known = "Ethernet, Linux cooked, raw IP and loopback are"
            return [Skipped("an unknown kind of capture", f"link type {link} is not read; {known}")]
        start, type_at = _LINKS[link]
        if type_at is not None:
            kind = frame[type_at : type_at + 2]
            while kind in _VLAN:
                kind, start = frame[start + 2 : start + 4], start + 4
            if kind not in _IP:
                return [_OTHER]
        try:
            if (version := frame[start] >> 4) == 4:
                return self._ipv4(time, frame[start:])
            return self._ipv6(time, frame[start:]) if version == 6 else [_OTHER]
        except (IndexError, struct.error):
            return [_PARTIAL]

    def finish(self) -> Received:
        return [*self._flows.finish(), *self._fragments.finish()]

    def _ipv4(self, time: float, packet: bytes) -> Received:
        first, size, number, place, protocol, hosts = struct.unpack_from(">BxHHHxB2x8s", packet)
        if protocol not in (_TCP, _UDP):
            return [_OTHER]
        # The size is 0 where the network card is left to cut a large segment.
        start, size = 4 * (first & 15), size or len(packet)
        if not 20 <= start <= size <= len(packet):
            return [_PARTIAL]
        if not place & 0x3FFF:
            return self._transport(time, hosts, protocol, packet[start:size])
        piece = 8 * (place & 0x1FFF), packet[start:size], not place & 0x2000
        whole, lost = self._fragments.add((hosts, protocol, number), time, *piece)
        return [*lost, *(self._transport(time, hosts, protocol, whole) if whole else ())]

    def _ipv6(self, time: float, packet: bytes) -> Received:
        size, protocol, hosts = struct.unpack_from(">4xHBx32s", packet)
        start, end = 40, 40 + size if size else len(packet)
        if end > len(packet):
            return [_PARTIAL]
        while protocol in (*_OPTIONS, _AUTHENTICATION):
            units = packet[start + 1]
            length = 8 * (units + 1) if protocol in _OPTIONS else 4 * (units + 2)
            protocol, start = packet[start], start + length
        if protocol != _FRAGMENT:
            return self._transport(time, hosts, protocol, packet[start:end])
        protocol, place, number = struct.unpack_from(">BxHI", packet, start)
        piece = place & 0xFFF8, packet[start + 8 : end], not place & 1
        whole, lost = self._fragments.add((hosts, protocol, number), time, *piece)
        return [*lost, *(self._transport(time, hosts, protocol, whole) if whole else ())]

    def _transport(self, time: float, hosts: bytes, protocol: int, data: bytes) -> Received:
        if protocol == _UDP:
            port, size = struct.unpack_from(">2xHH", data)
            if not 8 <= size <= len(data):
                return [_PARTIAL]
            return [Packet(time, port, data[8:size], None)] if size > 8 else []
        if protocol != _TCP:
            return [_OTHER]
        source, port, sequence, words, flags = struct.unpack_from(">HHI4xBB", data)
        if not 20 <= (start := 4 * (words >> 4)) <= len(data):
            return [_PARTIAL]
        packet = Packet(time, port, data[start:], None)
        return self._flows.add((hosts, source, port), sequence, bool(flags & _SYN), packet)

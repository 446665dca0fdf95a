"""UDP, in and out."""

import ipaddress
import socket
import struct
import sys
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from select import select
from typing import Any

from trackmean_client.bridges.addresses import Address
from trackmean_client.bridges.ends import Received
from trackmean_client.bridges.news import News
from trackmean_client.errors import ClientError
from trackmean_client.feeds.codec import Splitter
from trackmean_client.feeds.events import Skipped

_MOST_BYTES, _OVERHEAD = 64 * 2**20, 150
# Between two looks at the socket, whose own buffer may hold only some 250 datagrams.
_DECODING_SECONDS = 0.005
_SO_MEMINFO, _DROPS = 55, struct.Struct("32xI")
_OVERRUN = Skipped("datagrams that came too fast", "split the feed between several bridges")
# A reader's buffer is as small, so a large picture goes out in bursts.
_BURST, _BURST_SECONDS = 25, 0.005
_RESOLVE_SECONDS = 60.0


def _resolved(address: Address) -> tuple[socket.AddressFamily, Any]:
    found = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_DGRAM)
    # UDP cannot find out which of `localhost`'s two is meant, and most equipment has only IPv4.
    family, *_, place = min(found, key=lambda each: each[0] != socket.AF_INET)
    return family, place


def _join(receiver: socket.socket, group: str, interface: str | None) -> None:
    if receiver.family == socket.AF_INET:
        request = socket.inet_aton(group) + socket.inet_aton(interface or "0.0.0.0")
        receiver.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
    else:
        index = struct.pack("I", socket.if_nametoindex(interface) if interface else 0)
        request = socket.inet_pton(socket.AF_INET6, group) + index
        receiver.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, request)


def _bound(address: Address, interface: str | None) -> socket.socket:
    family, place = _resolved(address)
    receiver = socket.socket(family, socket.SOCK_DGRAM)
    try:
        with suppress(OSError):  # Linux gives what it may, and macOS refuses.
            receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 6 * 2**20)
        if ipaddress.ip_address(place[0]).is_multicast:
            # Not for other addresses, where a second bridge would silently take this one's feed.
            receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            receiver.bind(("", address.port) if sys.platform == "win32" else place)
            _join(receiver, place[0], interface)
        else:
            receiver.bind(place)
    except OSError:
        receiver.close()
        raise
    receiver.setblocking(False)
    return receiver


class UdpSource:
    """Datagrams wait in memory while a slow decoder works through a burst."""

    def __init__(self, address: Address, interface: str | None, splitter: Splitter) -> None:
        try:
            self._socket = _bound(address, interface)
        except OSError as error:
            mend = "give a free port at an address of this machine, 0.0.0.0 or a multicast group"
            raise ClientError(f"cannot listen on {address} ({error}); {mend}") from None
        self._splitter, self._waiting = splitter, deque[tuple[bytes, float]]()
        self._bytes = self._dropped = self._dropped_by_system = 0
        self._portion, self._handed_at = 8, 0.0

    def receive(self, timeout: float) -> Sequence[Received]:
        if self._waiting:
            is_slow = time.monotonic() - self._handed_at > _DECODING_SECONDS
            self._portion = max(self._portion // 2, 1) if is_slow else min(self._portion + 2, 500)
        else:
            select([self._socket], [], [], timeout)
        self._drain()
        received = [Received([_OVERRUN] * lost, None)] if (lost := self._newly_lost()) else []
        split, finish = self._splitter.split, self._splitter.finish
        for _ in range(min(self._portion, len(self._waiting))):
            data, arrival = self._waiting.popleft()
            self._bytes -= len(data) + _OVERHEAD
            received.append(Received([*split(data), *finish()], arrival))
        self._handed_at = time.monotonic()
        return received

    def _drain(self) -> None:
        now = time.time()
        with suppress(BlockingIOError, ConnectionError):
            for _ in range(10_000):
                data = self._socket.recv(65_535)
                self._waiting.append((data, now))
                self._bytes += len(data) + _OVERHEAD
        while self._bytes > _MOST_BYTES:  # The oldest, so that the picture stays recent.
            self._bytes -= len(self._waiting.popleft()[0]) + _OVERHEAD
            self._dropped += 1

    def _newly_lost(self) -> int:
        if sys.platform == "linux":
            with suppress(OSError, struct.error):
                counts = self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _DROPS.size)
                (total,) = _DROPS.unpack(counts)
                self._dropped += (total - self._dropped_by_system) % 2**32
                self._dropped_by_system = total
        lost = min(self._dropped, 100_000)
        self._dropped -= lost
        return lost

    def acknowledge(self) -> None:
        pass

    def close(self) -> None:
        self._socket.close()


class UdpTarget:
    """A datagram for each message. The host is looked up again every minute."""

    unsent = 0

    def __init__(self, address: Address, interface: str | None, hops: int) -> None:
        self._address, self._interface, self._hops, self._news = address, interface, hops, News()
        self._socket: socket.socket | None = None
        self._place: Any = None
        self._resolve_at, self._is_new = 0.0, False
        self.work(0)

    @property
    def is_ready(self) -> bool:
        return self._socket is not None

    def has_newcomer(self) -> bool:
        is_new, self._is_new = self._is_new, False
        return is_new

    def _open(self, family: socket.AddressFamily) -> socket.socket:
        sender = socket.socket(family, socket.SOCK_DGRAM)
        sender.settimeout(1)
        try:
            if family == socket.AF_INET:
                sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
                sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, self._hops)
                if self._interface:
                    own = socket.inet_aton(self._interface)
                    sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, own)
            else:
                sender.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, self._hops)
                if self._interface:
                    index = socket.if_nametoindex(self._interface)
                    sender.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_IF, index)
        except OSError as error:
            sender.close()
            raise ClientError(f"cannot send to {self._address} by --interface: {error}") from None
        return sender

    def work(self, timeout: float) -> None:
        if time.monotonic() >= self._resolve_at:
            try:
                family, place = _resolved(self._address)
            except OSError as error:
                self._news.tell(f"cannot find {self._address} ({error}); trying again")
            else:
                if place != self._place:
                    self.close()
                    self._socket, self._place, self._is_new = self._open(family), place, True
            self._resolve_at = time.monotonic() + (_RESOLVE_SECONDS if self._socket else 2)
        time.sleep(timeout)

    def send(self, messages: Sequence[bytes]) -> None:
        for number, message in enumerate(messages, 1):
            try:
                if self._socket:
                    self._socket.sendto(message, self._place)
            except OSError as error:
                self._news.tell(f"cannot send to {self._address}: {error}")
            if number % _BURST == 0:
                time.sleep(_BURST_SECONDS)

    def close(self) -> None:
        if self._socket:
            self._socket.close()

"""TCP and TLS connections: one that is dialled again and again, or those that come in."""

import logging
import selectors
import socket
import ssl
import time
from argparse import Namespace
from contextlib import suppress
from dataclasses import dataclass, field

from trackmean_client.bridges.addresses import Address, tls_context, why_unreachable
from trackmean_client.bridges.news import News
from trackmean_client.errors import ClientError
from trackmean_client.retries import Backoff

_MOST_LINKS, _MOST_UNSENT, _CHUNK = 100, 16 * 2**20, 2**16
_OPENING_SECONDS = 5.0
_NOT_NOW = BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError
# A peer that lost its power says nothing. With these it is found out in about a minute.
_LIVENESS = {"TCP_KEEPIDLE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 60_000}


@dataclass(eq=False)
class Link:
    socket: socket.socket
    peer: str
    is_open: bool
    """Not while its handshake lasts."""
    began: float = field(default_factory=time.monotonic)
    is_mute: bool = False
    """It has closed its sending half, as `nc` does when it has no input."""
    unsent: bytearray = field(default_factory=bytearray)


class Links:
    def __init__(self, address: Address, given: Namespace) -> None:
        self._address, self._name = address, given.tls_name or address.host
        self._tls = tls_context(given, serving=given.serve) if address.scheme == "tls" else None
        self._selector, self._news = selectors.DefaultSelector(), News()
        self._links: list[Link] = []
        self._heard: list[tuple[Link, bytes]] = []
        self._backoff = Backoff()
        self.keeps_the_mute = False
        self.opened = 0
        """How many have been, in all."""
        self._listener = self._listen() if given.serve else None

    @property
    def open(self) -> list[Link]:
        return [link for link in self._links if link.is_open]

    def poll(self, timeout: float) -> list[tuple[Link, bytes]]:
        """Connects, writes and reads. Empty bytes say that a link has closed."""
        if not (self._listener or self._links) and not self._backoff.seconds_left:
            self._dial()
        if not self._selector.get_map():  # Windows cannot wait for no socket.
            time.sleep(timeout)
        else:
            for key, _ in self._selector.select(0 if self._heard else timeout):
                if key.data is None:
                    self._accept()
                else:
                    self._serve(key.data)
        for link in [*self._links]:
            if not link.is_open and time.monotonic() - link.began > _OPENING_SECONDS:
                self._drop(link, "no TLS handshake")
            elif link.is_mute and link.unsent:
                self._serve(link)
        heard, self._heard = self._heard, []
        return heard

    def send(self, data: bytes) -> None:
        for link in self.open:
            if len(link.unsent) > _MOST_UNSENT:
                self._drop(link, "it does not keep up")
            else:
                link.unsent += data
                self._serve(link)

    def close(self) -> None:
        for link in self._links:
            with suppress(OSError):  # Closing with bytes unread would discard what was sent last.
                link.socket.recv(_CHUNK)
            link.socket.close()
        if self._listener:
            self._listener.close()
        self._selector.close()

    def _listen(self) -> socket.socket:
        host, port = self._address.host, self._address.port
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            listener = socket.create_server((host, port), family=family)
        except OSError as error:
            self._selector.close()
            raise ClientError(f"cannot serve {self._address}: {error}") from None
        listener.setblocking(False)
        self._selector.register(listener, selectors.EVENT_READ)
        return listener

    def _dial(self) -> None:
        try:
            end = socket.create_connection(self._address[1:3], _OPENING_SECONDS)
            end = self._tls.wrap_socket(end, server_hostname=self._name) if self._tls else end
        except OSError as error:
            self._retry(why_unreachable(self._address, error))
        else:
            self._opened(self._add(end, str(self._address)))

    def _retry(self, why: str) -> None:
        self._news.tell(why)
        self._backoff.fail()

    def _accept(self) -> None:
        assert self._listener is not None
        try:
            end, (peer, *_) = self._listener.accept()
            if len(self._links) >= _MOST_LINKS and (mute := [e for e in self._links if e.is_mute]):
                self._drop(mute[-1], "it has probably gone")
            if len(self._links) >= _MOST_LINKS:
                end.close()
                self._news.tell(f"turned {peer} away, since {_MOST_LINKS} are connected")
            elif self._tls:
                secure = self._tls.wrap_socket(end, True, do_handshake_on_connect=False)
                self._add(secure, peer)
            else:
                self._opened(self._add(end, peer))
        except OSError as error:
            self._news.tell(f"cannot take a connection on {self._address}: {error}")

    def _add(self, end: socket.socket, peer: str) -> Link:
        end.setblocking(False)
        with suppress(OSError):
            end.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, value in (_LIVENESS | {"TCP_NODELAY": 1}).items():
                if hasattr(socket, name):
                    end.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
        self._links.append(link := Link(end, peer, is_open=False))
        self._selector.register(end, selectors.EVENT_READ, link)
        return link

    def _opened(self, link: Link) -> None:
        link.is_open, self.opened = True, self.opened + 1
        self._news.tell(f"connected with {link.peer}", logging.INFO)

    def _serve(self, link: Link) -> None:
        try:
            if not link.is_open and isinstance(link.socket, ssl.SSLSocket):
                link.socket.do_handshake()
                self._opened(link)
            with suppress(*_NOT_NOW):
                while link.unsent:
                    del link.unsent[: link.socket.send(link.unsent[:_CHUNK])]
            if link.is_mute:
                return
            wanted = selectors.EVENT_READ | (selectors.EVENT_WRITE if link.unsent else 0)
            self._selector.modify(link.socket, wanted, link)
            # More than a TLS record holds, so that nothing is left where `select` cannot see it.
            if data := link.socket.recv(_CHUNK):
                self._heard.append((link, data))
            elif self.keeps_the_mute and self._listener and not self._tls:
                link.is_mute = True  # If it has gone altogether, writing to it will tell.
                self._selector.unregister(link.socket)
            else:
                self._drop(link, "it hung up")
        except _NOT_NOW:
            pass
        except OSError as error:
            self._drop(link, str(error))

    def _drop(self, link: Link, why: str) -> None:
        if not link.is_mute:
            self._selector.unregister(link.socket)
        link.socket.close()
        self._links.remove(link)
        self._heard.append((link, b""))
        if time.monotonic() - link.began > _OPENING_SECONDS:
            self._backoff.forget_failures()
        self._retry(f"lost the connection with {link.peer} ({why})")

"""Accepting connections, so that those which do nothing cannot keep the others out.

The event loop's own server accepts until no file is left, even for the database, and then drops
newcomers without a word. Uvicorn sets no deadline for a request to arrive.
"""

import asyncio
import logging
import socket
import ssl
import time
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from trackmean.api.throttles import RareWarning

log = logging.getLogger(__name__)

PATIENCE_SECONDS = 80.0
"""How long a peer may keep us waiting while there is room. Longer than the keep-alive."""

_GRACE_SECONDS = 0.25
"""The same when there is none: time for a newcomer to speak."""

_PROGRESS_BYTES = 1024
_SWEEP_SECONDS = 1.0
_STATE_KEY = "trackmean.peer"

NewProtocol = Callable[[dict[str, object]], asyncio.Protocol]
"""Makes a connection's protocol, whose requests must carry the given ASGI `state`."""


@dataclass(eq=False)
class _Peer:
    socket: socket.socket
    transport: asyncio.Transport | None = None
    unsent: int = 0

    @property
    def is_closed(self) -> bool:
        return self.socket.fileno() < 0

    def drop(self) -> None:
        if self.transport is not None:
            # Not `close`, which waits for the peer to read.
            self.transport.abort()
        else:
            # In its TLS handshake, which fails at this and closes the socket.
            with suppress(OSError):
                self.socket.shutdown(socket.SHUT_RDWR)


class Connections:
    """At most `most` are open. The one that has kept us waiting longest makes way for a new one.

    A subscriber is never dropped, nor is a request that we are working on.
    """

    def __init__(self, most: int) -> None:
        self._most = most
        self._open: set[_Peer] = set()
        self._awaited_since: OrderedDict[_Peer, float] = OrderedDict()
        self._greetings: set[asyncio.Task[None]] = set()
        self._full, self._failing = RareWarning(log), RareWarning(log)

    async def accept(
        self, listener: socket.socket, new_protocol: NewProtocol, tls: ssl.SSLContext | None
    ) -> None:
        """Runs until it is cancelled."""
        loop, sweeping = asyncio.get_running_loop(), asyncio.create_task(self._sweep())
        listener.setblocking(False)
        try:
            while True:
                try:
                    accepted, _ = await loop.sock_accept(listener)
                except ConnectionError:
                    continue
                except OSError as error:
                    self._failing.give(f"cannot accept a connection: {error}")
                    self._drop_longest_awaited()
                    await asyncio.sleep(0.05)
                    continue
                self._open.add(peer := _Peer(accepted))
                greeting = asyncio.create_task(self._greet(peer, new_protocol, tls))
                self._greetings.add(greeting)
                greeting.add_done_callback(self._greetings.discard)
                # In a flood `sock_accept` may never have to wait, and nothing else would run.
                await asyncio.sleep(0)
                await self._make_room()
        finally:
            sweeping.cancel()

    async def _greet(
        self, peer: _Peer, new_protocol: NewProtocol, tls: ssl.SSLContext | None
    ) -> None:
        self._await(peer)
        try:
            peer.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            peer.transport, _ = await asyncio.get_running_loop().connect_accepted_socket(
                lambda: new_protocol({_STATE_KEY: peer}), peer.socket, ssl=tls
            )
        except OSError:
            self._forget(peer)

    def _await(self, peer: _Peer) -> None:
        """From now on it is the peer's turn, to send or to read."""
        if peer in self._open:
            self._awaited_since[peer] = time.monotonic()
            self._awaited_since.move_to_end(peer)

    def _attend(self, peer: _Peer) -> None:
        self._awaited_since.pop(peer, None)

    def _forget(self, peer: _Peer) -> None:
        self._open.discard(peer)
        self._attend(peer)

    def _forget_closed(self) -> None:
        # Asked of the socket: a protocol is not told once a websocket has replaced it.
        for peer in [peer for peer in self._open if peer.is_closed]:
            self._forget(peer)

    def _drop_longest_awaited(self, before: float = float("inf")) -> bool:
        peer, since = next(iter(self._awaited_since.items()), (None, 0.0))
        if peer is None or since > before:
            return False
        self._forget(peer)
        peer.drop()
        return True

    async def _make_room(self) -> None:
        began = time.monotonic()
        while len(self._open) > self._most:
            self._forget_closed()
            if len(self._open) <= self._most:
                return
            self._full.give(
                f"all {self._most} connections that the limit on open files allows are in use; "
                "idle ones are closed to make room. Raise it with `ulimit -n` or LimitNOFILE"
            )
            now = time.monotonic()
            overdue = now - began > 2 * _GRACE_SECONDS
            if not self._drop_longest_awaited(now if overdue else now - _GRACE_SECONDS):
                await asyncio.sleep(0.01)

    async def _sweep(self) -> None:
        while True:
            await asyncio.sleep(_SWEEP_SECONDS)
            self._forget_closed()
            for peer in list(self._awaited_since):
                # One that is reading a long answer is not idle.
                unsent = _unsent(peer)
                if unsent != peer.unsent:
                    peer.unsent = unsent
                    self._await(peer)
            while self._drop_longest_awaited(time.monotonic() - PATIENCE_SECONDS):
                pass

    def watching(self, app: ASGIApp) -> ASGIApp:
        """The application, telling us whose turn it is on each connection."""

        async def watched(scope: Scope, receive: Receive, send: Send) -> None:
            if scope["type"] == "lifespan":
                return await app(scope, receive, send)
            self._attend(peer := scope["state"][_STATE_KEY])
            if scope["type"] == "http":
                receive, send = self._receiving(peer, receive), self._sending(peer, send)
            try:
                return await app(scope, receive, send)
            finally:
                self._await(peer)

        return watched

    def _receiving(self, peer: _Peer, receive: Receive) -> Receive:
        progress, complete = _PROGRESS_BYTES, False

        async def watched() -> Message:
            nonlocal progress, complete
            if complete:
                return await receive()
            if progress >= _PROGRESS_BYTES:
                progress = 0
                self._await(peer)
            message = await receive()
            progress += len(message.get("body", b""))
            if complete := not message.get("more_body"):
                self._attend(peer)
            return message

        return watched

    def _sending(self, peer: _Peer, send: Send) -> Send:
        async def watched(message: Message) -> None:
            self._await(peer)
            try:
                await send(message)
            except RuntimeError:
                if not (peer.transport and peer.transport.is_closing()):
                    raise
                # Of several pipelined requests, uvicorn tells only the last that the peer is gone,
                # and would log an error for the first.
                send.__self__.disconnected = True  # type: ignore[attr-defined]
            self._attend(peer)

        return watched


def _unsent(peer: _Peer) -> int:
    # A TLS transport that was closed has let go of its buffer.
    with suppress(AttributeError):
        return peer.transport.get_write_buffer_size() if peer.transport else 0
    return 0

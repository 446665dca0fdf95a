"""Running the application on uvicorn."""

import asyncio
import gc
import ipaddress
import logging
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from starlette.types import ASGIApp

from trackmean.api.app import create_app
from trackmean.api.connections import Connections
from trackmean.api.gate import is_loopback
from trackmean.api.open_files import fitted_to, most_connections, raise_file_limit
from trackmean.errors import TrackmeanError
from trackmean.options import ServerOptions
from trackmean.store.database import Database
from trackmean.store.opening import open_database
from trackmean.store.tokens import create_token, digest_of, list_grants

log = logging.getLogger(__name__)


def _listen(host: str, port: int) -> socket.socket:
    try:
        address = ipaddress.ip_address("127.0.0.1" if host == "localhost" else host)
    except ValueError:
        raise TrackmeanError(f"the host {host!r} must be an IP address or localhost") from None
    family = socket.AF_INET6 if address.version == 6 else socket.AF_INET
    try:
        return socket.create_server((str(address), port), family=family, backlog=2048)
    except (OSError, OverflowError) as error:
        raise TrackmeanError(f"cannot listen on port {port}: {error}; choose another") from None


def _address(listener: socket.socket, options: ServerOptions) -> str:
    scheme, (host, port) = "https" if options.tls_cert else "http", listener.getsockname()[:2]
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"


class _Server(uvicorn.Server):
    """Uvicorn, with `Connections` doing the accepting."""

    def __init__(self, app: FastAPI, listener: socket.socket, options: ServerOptions, files: int):
        self._listener, self._connections = listener, Connections(most_connections(files))
        super().__init__(_config(self._connections.watching(app), options))

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets=[])

    async def main_loop(self) -> None:
        with self._listener:
            async with asyncio.TaskGroup() as tasks:
                accept = self._connections.accept(self._listener, self._protocol, self.config.ssl)
                accepting = tasks.create_task(accept)
                await super().main_loop()
                accepting.cancel()

    def _protocol(self, state: dict[str, object]) -> asyncio.Protocol:
        new: Callable[..., asyncio.Protocol] = self.config.http_protocol_class
        return new(self.config, self.server_state, self.lifespan.state | state)


def _config(app: ASGIApp, options: ServerOptions) -> uvicorn.Config:
    if options.tls_key and not options.tls_cert:
        raise TrackmeanError("--tls-key needs --tls-cert")
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        proxy_headers=False,
        ssl_certfile=options.tls_cert,
        ssl_keyfile=options.tls_key,
        ws="websockets-sansio",
        ws_max_size=2**16,
        # Compressing would be done once per subscriber, on the event loop.
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=3,
        timeout_keep_alive=75,
    )
    try:
        config.load()
    except OSError as error:
        raise TrackmeanError(f"cannot use the TLS certificate and key: {error}") from None
    if config.ssl is not None:
        # A ticket that arrives while Python's threaded websocket client sends can hang that client.
        config.ssl.num_tickets = 0
    return config


def ensure_admin(database: Database, options: ServerOptions, chosen: str | None) -> None:
    if is_loopback(options.host) and not chosen:
        return
    with database.writing(alone=True) as connection:
        known = {grant.digest for grant in list_grants(connection)}
        if digest_of(chosen) in known if chosen else known:
            return
        token = create_token(connection, "admin", label="first start", chosen=chosen)
    if not chosen:
        # On standard output, apart from the log.
        print(f"Admin token, shown only this once: {token}", flush=True)


def serve(options: ServerOptions, admin_token: str | None = None) -> None:
    """Run until SIGINT or SIGTERM."""
    options = fitted_to(files := raise_file_limit(), options)
    with (
        _listen(options.host, options.port) as listener,
        closing(open_database(options)) as database,
    ):
        server = _Server(create_app(database, options), listener, options, files)
        ensure_admin(database, options, admin_token)
        store = "PostgreSQL, for `trackmean worker` to fuse" if options.database else options.data
        log.info("serving on %s, with data in %s", _address(listener, options), store)
        kept = timedelta(seconds=options.retention)
        log.info("retention: %s", f"{kept} after arrival" if kept else "for ever")
        if not (is_loopback(options.host) or options.tls_cert):
            log.warning("tokens travel in the clear; set --tls-cert, or put a TLS proxy in front")
        # Each statement of a commit gives up the GIL, and by default waits 5 ms to get it back.
        sys.setswitchinterval(0.001)
        # Parsing a report makes thousands of short-lived lists, and none of them is in a cycle.
        gc.set_threshold(50_000)
        server.run()


@contextmanager
def running_service(data: Path, port: int = 0, **more: object) -> Iterator[str]:
    """The service on loopback, in a thread of this process. Yields its address once ready."""
    options = ServerOptions.parse({"data": data, "port": port, **more})
    options = fitted_to(files := raise_file_limit(), options)
    with _listen(options.host, port) as listener, closing(open_database(options)) as database:
        app, address = create_app(database, options), _address(listener, options)
        server = _Server(app, listener, options, files)
        thread = threading.Thread(target=server.run, daemon=True)
        thread.start()
        try:
            while not (server.started and app.state.service.ready):
                if not thread.is_alive():
                    raise TrackmeanError("the service stopped while starting; see the log")
                time.sleep(0.02)
            yield address
        finally:
            server.should_exit = True
            thread.join()

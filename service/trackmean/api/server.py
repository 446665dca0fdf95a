"""Running the application on uvicorn."""

import ipaddress
import logging
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import uvicorn

from trackmean.api.app import create_app
from trackmean.errors import TrackmeanError
from trackmean.store.database import Database

log = logging.getLogger(__name__)


def _listen(host: str, port: int) -> socket.socket:
    try:
        address = ipaddress.ip_address("127.0.0.1" if host == "localhost" else host)
    except ValueError:
        raise TrackmeanError(f"the host {host!r} must be an IP address or localhost") from None
    if not address.is_loopback:
        raise TrackmeanError(f"{host} is not a loopback address, and the service has no tokens")
    family = socket.AF_INET6 if address.version == 6 else socket.AF_INET
    try:
        return socket.create_server((str(address), port), family=family, backlog=2048)
    except (OSError, OverflowError) as error:
        raise TrackmeanError(f"cannot listen on port {port}: {error}; choose another") from None


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _server(database: Database) -> uvicorn.Server:
    return uvicorn.Server(
        uvicorn.Config(
            create_app(database),
            log_config=None,
            access_log=False,
            ws="websockets-sansio",
            ws_max_size=2**16,
            # Compressing would be done once per subscriber, on the event loop.
            ws_per_message_deflate=False,
            timeout_graceful_shutdown=3,
            timeout_keep_alive=75,
        )
    )


def serve(data: Path, host: str, port: int) -> None:
    """Run until SIGINT or SIGTERM."""
    with _listen(host, port) as listener, closing(Database(data)) as database:
        log.info("serving on %s, with data in %s", _address(listener), data)
        _server(database).run([listener])


@contextmanager
def running_service(data: Path, port: int = 0) -> Iterator[str]:
    """The service on loopback, in a thread of this process. Yields its address once ready."""
    with _listen("127.0.0.1", port) as listener, closing(Database(data)) as database:
        server, address = _server(database), _address(listener)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            while not (server.started and server.config.app.state.service.worker.ready):  # type: ignore[union-attr]
                if not thread.is_alive():
                    raise TrackmeanError("the service stopped while starting; see the log")
                time.sleep(0.02)
            yield address
        finally:
            server.should_exit = True
            thread.join()

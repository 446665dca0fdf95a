"""A small reverse proxy on loopback that misbehaves on request, and the client's command line."""

import select
import socket
import sys
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest.mock import patch
from urllib.parse import urlsplit

from trackmean_client.cli import main

HANG_UP, LOSE_ANSWER = "hang up", "lose the answer"


def run_client(*arguments):
    with patch.object(sys, "argv", ["trackmean-client", *map(str, arguments)]):
        main()


class StandInProxy(ThreadingHTTPServer):
    """Serves the service under `prefix`, and meets a body of over `most` bytes with `too_large`.

    Requests first get the answers in `script`: a (status, body, headers), HANG_UP, LOSE_ANSWER, or
    None for the service's. `seen` has each one's time, method and body.
    """

    def __init__(self, service, *script, prefix="/behind/it", most=2**30, too_large=None, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.service, self.script, self.prefix = service.base_url, list(script), prefix
        self.most, self.too_large, self.seen = most, too_large or (413, b"<h1>413</h1>", {}), []
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}{prefix}"
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def _serve(self):
        proxy, body = self.server, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        proxy.seen.append((time.monotonic(), self.command, body))
        path = urlsplit(self.path)._replace(scheme="", netloc="").geturl()
        answer = proxy.script.pop(0) if proxy.script else None
        if len(body) > proxy.most:
            answer = proxy.too_large
        if not path.startswith(f"{proxy.prefix}/v1/"):
            answer = 404, b"not under the prefix", {}
        if answer in (None, LOSE_ANSWER):
            with suppress(OSError):
                self._pass_on(path.removeprefix(proxy.prefix), body, answered=answer is None)
        elif answer != HANG_UP:
            status, text, headers = answer
            fields = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
            head = f"HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {len(text)}\r\n"
            self.wfile.write(f"{head}{fields}\r\n".encode() + text)

    def _pass_on(self, path, body, answered):
        headers = dict(self.headers) | {"Host": "localhost"}
        if "Upgrade" not in headers:
            headers["Connection"] = "close"
        fields = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        with socket.create_connection(("127.0.0.1", self.server.service.port)) as service:
            service.sendall(f"{self.command} {path} HTTP/1.1\r\n{fields}\r\n".encode() + body)
            other = {service: self.connection, self.connection: service}
            while data := (ready := select.select(list(other), [], [])[0][0]).recv(2**16):
                if answered:
                    other[ready].sendall(data)

    do_GET = do_POST = do_PATCH = do_PUT = _serve  # noqa: N815

"""A real server, as a user reaches it."""

import json
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx
from websockets.sync.client import connect


def eventually(look, seconds=30):
    """The first truthy answer of `look`."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def receive(stream):
    return json.loads(stream.recv(30))


class LiveScene:
    def __init__(self, http, name):
        self.http, self.name, self.path = http, name, f"/v1/scenes/{name}"

    def put(self, nodes=(), **settings):
        self.http.put(self.path, json=settings).raise_for_status()
        for node in nodes:
            self.http.put(f"{self.path}/nodes/{node}", json={}).raise_for_status()
        return self

    def get(self, path, **query):
        return self.http.get(f"{self.path}/{path}", params=query).raise_for_status().json()

    def send(self, *reports):
        for report in reports:
            answer = self.http.post(f"{self.path}/reports", json=report)
            assert answer.status_code == 202, answer.text
        return answer.json()

    def result(self, window, **wanted):
        """The window's result, once it is complete or has the `wanted` fields."""

        def look():
            found = self.http.get(f"{self.path}/windows/{window}").json()
            matches = (found.get(k) == v for k, v in (wanted or {"status": "complete"}).items())
            return all(matches) and found

        return eventually(look)

    def stream(self, query="", **options):
        address = str(self.http.base_url.join(f"{self.path}/stream{query}"))
        return connect("ws" + address[4:], proxy=None, max_size=None, **options)


def _answers(http, path):
    try:
        return http.get(path).is_success
    except httpx.TransportError:
        return False


@contextmanager
def server_process(*arguments, port=None, until="/healthz", **options):
    """Yields a `trackmean serve` process and a client of it."""
    port = port or free_port()
    command = [sys.executable, "-m", "trackmean", "serve", "--port", port, *arguments]
    with (
        subprocess.Popen(list(map(str, command)), **options) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=30) as http,
    ):
        try:
            eventually(lambda: process.poll() is not None or _answers(http, until), 300)
            assert process.poll() is None
            yield process, http
        finally:
            process.kill()

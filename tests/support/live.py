"""A real server, as a user reaches it."""

import json
import time

import httpx
from websockets.sync.client import connect


def eventually(look, seconds=30):
    """The first truthy answer of `look`."""
    began = time.monotonic()
    while not (found := look()):
        waited = time.monotonic() - began
        assert waited < seconds, "it never happened"
        time.sleep(min(0.02 + waited / 4, 0.1))  # Each look takes time from what it waits for.
    return found


def client_of(address):
    """For plain HTTP, which is spared loading the system's certificates."""
    return httpx.Client(base_url=address, trust_env=False, timeout=30, verify=False)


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

    def picture(self, **query):
        return self.get("picture", fresh="true", **query)

    def stream(self, query="", route="stream", **options):
        address = str(self.http.base_url.join(f"{self.path}/{route}{query}"))
        return connect("ws" + address[4:], **{"proxy": None, "max_size": None} | options)

    def picture_stream(self, query="", **options):
        return self.stream(query, "picture/stream", **options)

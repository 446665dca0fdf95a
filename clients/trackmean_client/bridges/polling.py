"""A document that is fetched again and again, from a web server or a file."""

import time
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import httpx

from trackmean_client.bridges.addresses import Address, tls_context
from trackmean_client.bridges.ends import Received
from trackmean_client.bridges.news import News
from trackmean_client.endpoint import proxy_for
from trackmean_client.errors import ClientError
from trackmean_client.feeds.codec import Splitter
from trackmean_client.retries import wait_after

_MOST_BYTES, _LONGEST_SECONDS = 32 * 2**20, 20.0


class _PollError(Exception):
    def __init__(self, cause: str, retry_after: str | None = None) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


class PolledSource:
    def __init__(self, address: Address, given: Namespace, splitter: Splitter) -> None:
        self._address, self._splitter, self._interval = address, splitter, given.poll or 1.0
        self._due, self._last, self._news = 0.0, b"", News()
        self._http = None if address.scheme == "file" else _client(address, given)

    def receive(self, timeout: float) -> Sequence[Received]:
        if (wait := self._due - time.monotonic()) > 0:
            time.sleep(min(wait, timeout))
            return []
        self._due = time.monotonic() + self._interval
        try:
            body = self._fetch(self._http) if self._http else self._read()
            if len(body) > _MOST_BYTES:
                raise _PollError(f"it has over {_MOST_BYTES:,} bytes")
        except (OSError, httpx.HTTPError, httpx.InvalidURL, _PollError) as error:
            self._news.tell(f"cannot read {self._address} ({error}); trying again")
            self._due += wait_after(0, getattr(error, "retry_after", None))
            return []
        if body == self._last:
            return []
        self._last = body
        return [Received([*self._splitter.split(body), *self._splitter.finish()], time.time())]

    def _read(self) -> bytes:
        with Path(self._address.path).open("rb") as file:
            return file.read(_MOST_BYTES + 1)

    def _fetch(self, http: httpx.Client) -> bytes:
        body, deadline = bytearray(), time.monotonic() + _LONGEST_SECONDS
        with http.stream("GET", self._address.path) as answer:
            if not answer.is_success:
                where = answer.headers.get("Location")
                cause = f"it answers {answer.status_code}" + (f", see {where!r}" if where else "")
                raise _PollError(cause, answer.headers.get("Retry-After"))
            for part in answer.iter_bytes():
                body += part
                if len(body) > _MOST_BYTES:
                    break
                if time.monotonic() > deadline:
                    raise _PollError(f"its answer takes over {_LONGEST_SECONDS:g} s")
        return bytes(body)

    def acknowledge(self) -> None:
        pass

    def close(self) -> None:
        if self._http:
            self._http.close()


def _client(address: Address, given: Namespace) -> httpx.Client:
    try:
        proxy = proxy_for(httpx.URL(address.path))
        return httpx.Client(verify=tls_context(given), proxy=proxy, trust_env=False, timeout=5)
    except (ImportError, ValueError, httpx.InvalidURL) as error:
        raise ClientError(f"cannot use {address}, or the proxy for it: {error}") from None

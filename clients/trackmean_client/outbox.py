"""What the two kinds of node share: everything but waiting and the network."""

import json
import logging
import threading
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from urllib.parse import quote

import httpx

from trackmean_client.batching import Batcher, Mode, Time
from trackmean_client.endpoint import Endpoint, detail_of, is_passing, wait_after
from trackmean_client.errors import ClientError, RefusedError, SpoolFullError
from trackmean_client.spool import Spool, default_folder
from trackmean_client.states import Attribute, Numbers, checked_state

log = logging.getLogger("trackmean_client")

_MOST_STATES = 20_000
# The report is sound: someone has to mend a token, an address or a scene.
_MENDABLE = (301, 302, 307, 308, 401, 403, 404, 405, 421)


class Outbox:
    def __init__(
        self,
        url: str,
        name: str,
        *,
        scene: str = "default",
        token: str | None = None,
        interval: float = 0.2,
        spool: Path | str | None = None,
        spool_bytes: int = 256 * 2**20,
        mode: Mode = "replace",
    ) -> None:
        """A report goes out every `interval` seconds; raising it makes fewer and larger ones.

        Reports wait in the folder `spool`, used by one process at a time, up to `spool_bytes`.
        `token` defaults to the environment's TRACKMEAN_TOKEN. With `mode="append"`, reports add to
        what the service has of this node, where they would replace it.
        """
        self._endpoint, self._interval = Endpoint(url, scene, token), interval
        folder = Path(spool) if spool else default_folder(self._endpoint.scene_url, name)
        self._spool, self._batcher = Spool(folder, spool_bytes), Batcher(name, mode)
        self._node_url = f"{self._endpoint.scene_url}/nodes/{quote(name, safe='')}"
        self._turn = threading.RLock()
        self._failures, self._retry_at = 0, 0.0
        self._refusal: RefusedError | None = None
        self._full = False

    def add(
        self,
        track: str | int,
        time: Time,
        position: Numbers,
        covariance: Iterable[Numbers] | None = None,
        *,
        velocity: Numbers | None = None,
        identity: Mapping[str, str | int | None] | None = None,
        attributes: Mapping[str, Attribute | None] | None = None,
        velocities: Numbers | None = None,
    ) -> None:
        """Note one state. It never waits for the network.

        A height of None or NaN is unknown. `velocity` is per second, and may also be given as
        `velocities`, its name in a report.
        """
        speed = velocities if velocity is None else velocity
        state = checked_state(track, position, covariance, speed, identity, attributes)
        with self._turn:
            if self._full or self._batcher.unsent_states >= _MOST_STATES:
                self._seal()
            self._batcher.add(track, time, state)
        self._raise_refusal()

    def scan(self, time: Time, *, coverage: Mapping[str, object] | None = None) -> None:
        """Say that the sensor looked at this time. Without states, that means it saw nothing.

        `coverage` is what it could see at this time, if it moves or pans.
        """
        with self._turn:
            self._batcher.scan(time, coverage)
        self._raise_refusal()

    def configure(self, **settings: object) -> None:
        """Set this node's `weight`, `coverage`, `detection` or `pose`, and keep its others.

        Unlike `add` it waits for the service, and it needs an admin's token if there are tokens.
        """
        try:
            with httpx.Client(trust_env=self._endpoint.by_proxy, timeout=30) as http:
                send = partial(http.request, json=settings, headers=self._endpoint.headers)
                if (answer := send("PATCH", self._node_url)).status_code == 404:
                    answer = send("PUT", self._node_url)
        except (httpx.HTTPError, TypeError, ValueError) as error:
            raise ClientError(f"cannot configure {self._node_url}: {error}") from None
        if not answer.is_success:
            raise RefusedError(answer.status_code, detail_of(answer.content))

    def _seal(self) -> None:
        with self._turn:
            if reports := self._batcher.reports():
                self._full = True
                self._spool.extend([json.dumps(r, separators=(",", ":")).encode() for r in reports])
                self._batcher.mark_sent()
                self._full = False

    def _raise_refusal(self) -> None:
        refusal, self._refusal = self._refusal, None
        if refusal is not None:
            raise refusal

    def _next_request(self) -> httpx.Request | None:
        with self._turn:
            body = self._spool.oldest() if time.monotonic() >= self._retry_at else None
        headers = {"Content-Type": "application/json", **self._endpoint.headers}
        url, timeout = f"{self._endpoint.scene_url}/reports", httpx.Timeout(30, connect=5).as_dict()
        return (
            httpx.Request(
                "POST", url, headers=headers, content=body, extensions={"timeout": timeout}
            )
            if body
            else None
        )

    def _seal_if_room(self) -> None:
        with suppress(SpoolFullError):  # The states stay in memory, and `add` tells the caller.
            self._seal()

    def _settle(self, outcome: httpx.Response | httpx.HTTPError) -> None:
        retry_after = None
        if isinstance(outcome, httpx.Response):
            status, retry_after = outcome.status_code, outcome.headers.get("Retry-After")
            if not is_passing(status):
                with self._turn:
                    kept = ""
                    if status not in _MENDABLE:
                        path = self._spool.remove_oldest(None if outcome.is_success else ".refused")
                        self._failures, kept = 0, f" (the report is kept in {path})"
                    if not outcome.is_success:
                        self._refusal = RefusedError(status, detail_of(outcome.content) + kept)
                if kept:
                    return
        if not self._failures:
            log.warning("cannot deliver to %s (%r); spooling", self._endpoint.scene_url, outcome)
        self._retry_at = time.monotonic() + wait_after(self._failures, retry_after)
        self._failures += 1

    def _is_flushed(self, deadline: float) -> bool:
        with self._turn:
            self._seal_if_room()
            done = not self._spool and not self._full
            self._raise_refusal()
        if not done and time.monotonic() > deadline:
            raise ClientError(
                f"{len(self._spool)} reports are not delivered; they stay in {self._spool.folder}"
            )
        return done

    def _keep_the_rest(self) -> None:
        """At the end, what is still in memory goes to disk even beyond the bound."""
        self._spool.lift_bound()
        self._seal()

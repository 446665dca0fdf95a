"""A spool and a sender for each of a bridge's nodes, so that a refused one holds up no other."""

import logging
import time
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack, nullcontext, suppress
from pathlib import Path

from trackmean_client.answers import Document, document_in
from trackmean_client.bridges.counts import Counts
from trackmean_client.bridges.news import News
from trackmean_client.bridges.scenes import Scene
from trackmean_client.errors import ClientError, RefusedError
from trackmean_client.feeds.events import Skipped
from trackmean_client.nodes import Node
from trackmean_client.pieces import encoded
from trackmean_client.retries import Backoff
from trackmean_client.spool import folder_within

log = logging.getLogger("trackmean_client")

MOST_NODES, _MOST_REFUSED = 100, 100
_ADMITTED_SECONDS = 10.0
"""Then the scene is checked again, since it may have been made anew, or the node given a pose."""


def _encoded(report: Document) -> bytes:
    # Writing numbers is the most of a fast feed's cost, and orjson does it far faster.
    with suppress(ImportError, TypeError):
        import orjson

        return orjson.dumps(report)
    return encoded(report)


class Courier(Node):
    """It takes whole reports, and sends none before it has found the scene fit for them."""

    def __init__(self, given: Namespace, name: str, folder: Path, scene: Scene) -> None:
        room = int(given.spool_size * 2**20)
        super().__init__(given.url, name, scene=given.scene, spool=folder, spool_bytes=room)
        self._name, self._scene = name, scene
        self._admitted_until, self._asking = 0.0, Backoff()
        self._delivery.logs_refusals = False
        self._counted, self._news = 0, News()

    @property
    def waiting(self) -> int:
        return len(self._spool)

    @property
    def is_on_disk(self) -> bool:
        return self._spool.is_on_disk

    def post(self, reports: Sequence[Document], *, is_last: bool = False) -> None:
        """All or none. The last are taken even beyond the spool's bound."""
        bodies = [*map(_encoded, reports)]
        self._delivery.at_hand = dict(zip(bodies, reports, strict=True))
        with self._spool.unbounded() if is_last else nullcontext():
            self._spool.extend(bodies)
        self._woken.set()

    def look_after(self, counts: Counts) -> None:
        """Where `add` would raise, a bridge goes on. The sender has logged the other troubles."""
        try:
            self._delivery.raise_trouble()
        except RefusedError as error:
            if refused := self._delivery.refused - self._counted:
                self._counted += refused
                counts.skip(Skipped("reports that the service refused", str(error)), refused)
                self._forget_old_refusals()
            elif error.status == 404:  # The scene was deleted, or the service has a new store.
                self._admitted_until = 0.0
            else:
                why = error.detail.partition(" (the report waits")[0]
                self._news.tell(f"the node {self._name!r} is held up: {why}")
        except ClientError:
            pass

    def stop(self) -> None:
        """Unlike a node's, it does not wait for a request that is under way."""
        self._stopping.set()
        self._woken.set()
        if self._thread and not self._spool:
            self._thread.join(1)
        self._spool.write_held()

    def _forget_old_refusals(self) -> None:
        with suppress(OSError):
            for path in sorted(self._spool.folder.glob("*.refused"))[:-_MOST_REFUSED]:
                path.unlink()

    def _next_body(self) -> bytes | None:
        if self._spool and (now := time.monotonic()) >= self._admitted_until:
            if self._asking.seconds_left:
                return None
            try:
                self._scene.prepare(self._name)
            except ClientError:
                self._asking.fail()
                raise
            self._admitted_until = now + _ADMITTED_SECONDS
            self._asking.forget_failures()
        return self._delivery.next_body()

    def _until_next_seal(self) -> float:
        return self._interval


class Couriers:
    def __init__(self, given: Namespace, folder: Path, scene: Scene, counts: Counts) -> None:
        self._given, self._folder, self._scene, self._counts = given, folder, scene, counts
        self._of_node: dict[str, Courier] = {}
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # What an earlier process left goes out, even if that sensor is never heard again.
            left = [next(own.glob("*.json"), None) for own in folder.iterdir() if own.is_dir()]
            nodes = [document_in(path.read_bytes()).get("node") for path in left if path]
        except OSError as error:
            raise ClientError(f"cannot use {folder} as the spool: {error}") from None
        for node in nodes:
            log.info("sending what an earlier run left of the node %r", node)
            if isinstance(node, str):
                self.of(node)

    def of(self, node: str) -> Courier | None:
        """None if there are too many."""
        if node not in self._of_node and len(self._of_node) < MOST_NODES:
            folder = folder_within(self._folder, node)
            self._of_node[node] = Courier(self._given, node, folder, self._scene).__enter__()
        return self._of_node.get(node)

    @property
    def waiting(self) -> int:
        return sum(courier.waiting for courier in self._of_node.values())

    def waiting_of(self, node: str) -> int:
        return self._of_node[node].waiting if node in self._of_node else 0

    @property
    def longest_queue(self) -> int:
        return max((courier.waiting for courier in self._of_node.values()), default=0)

    @property
    def are_on_disk(self) -> bool:
        return all(courier.is_on_disk for courier in self._of_node.values())

    def look_after(self) -> None:
        for courier in self._of_node.values():
            courier.look_after(self._counts)

    def close(self) -> None:
        with ExitStack() as stack:
            for courier in self._of_node.values():
                stack.callback(courier.stop)

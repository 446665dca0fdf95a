"""TCP and TLS, in and out."""

import time
from collections.abc import Callable, Sequence

from trackmean_client.bridges.ends import Received
from trackmean_client.bridges.links import Link, Links
from trackmean_client.feeds.codec import Splitter

_CLOSING_SECONDS = 2.0


class StreamSource:
    def __init__(self, links: Links, new_splitter: Callable[[], Splitter]) -> None:
        self._links, self._new_splitter = links, new_splitter
        self._splitters: dict[Link, Splitter] = {}

    def receive(self, timeout: float) -> Sequence[Received]:
        received = []
        for link, data in self._links.poll(timeout):
            if link not in self._splitters:
                self._splitters[link] = self._new_splitter()
            splitter = self._splitters[link] if data else self._splitters.pop(link)
            messages = splitter.split(data) if data else splitter.finish()
            received.append(Received(messages, time.time()))
        return received

    def acknowledge(self) -> None:
        pass

    def close(self) -> None:
        self._links.close()


class StreamTarget:
    """What the readers send is read and dropped: a TAK server talks back, and would stall."""

    def __init__(self, links: Links) -> None:
        self._links, self._greeted = links, 0
        links.keeps_the_mute = True

    @property
    def is_ready(self) -> bool:
        return bool(self._links.open)

    @property
    def unsent(self) -> int:
        return max((len(link.unsent) for link in self._links.open), default=0)

    def has_newcomer(self) -> bool:
        greeted, self._greeted = self._greeted, self._links.opened
        return greeted < self._greeted

    def send(self, messages: Sequence[bytes]) -> None:
        self._links.send(b"".join(messages))

    def work(self, timeout: float) -> None:
        self._links.poll(timeout)

    def close(self) -> None:
        deadline = time.monotonic() + _CLOSING_SECONDS
        while self.unsent and time.monotonic() < deadline:
            self._links.poll(0.05)
        self._links.close()

"""`trackmean-client publish`."""

import logging
import time
from argparse import Namespace
from collections.abc import Sequence
from contextlib import closing

from trackmean_client.bridges.addresses import address_of
from trackmean_client.bridges.counts import Counts
from trackmean_client.bridges.ends import Target
from trackmean_client.bridges.news import News
from trackmean_client.bridges.opening import TARGETS, open_target
from trackmean_client.bridges.running import Every, Run, stoppable
from trackmean_client.bridges.watching import Watcher
from trackmean_client.feeds.changes import ChangesDisplay
from trackmean_client.feeds.codec import Message
from trackmean_client.feeds.displays import HOLD_SECONDS, Display, ObjectDisplay

log = logging.getLogger("trackmean_client")

_LOOK_SECONDS, _REPEATS_SECONDS = 0.02, 0.5


class Publisher:
    def __init__(self, watcher: Watcher, display: Display, target: Target, stats: float) -> None:
        self._watcher, self._display, self._target = watcher, display, target
        self._figures, self._news, self.counts = Every(stats), News(), Counts()

    def run(self, run: Run) -> None:
        told, repeats = None, Every(_REPEATS_SECONDS)
        try:
            while not run.is_stopping:
                self._target.work(_LOOK_SECONDS)
                # While nobody listens nothing is told, so the ends of that time are still to send.
                if (latest := self._watcher.latest()) and self._target.is_ready:
                    whole = self._target.has_newcomer()
                    if whole or latest is not told or repeats.is_due():
                        picture, changed_at = told = latest
                        age = time.monotonic() - changed_at
                        self._send(self._display.update(picture, age, time.time(), whole=whole))
                        if age > HOLD_SECONDS and picture["objects"]:
                            self._news.tell("the picture stands still; its objects will go stale")
                if self._figures.is_due():
                    log.info("%s", self.counts)
        finally:
            self._watcher.close()
            self._send(self._display.farewell(time.time()))

    def _send(self, messages: Sequence[Message]) -> None:
        for message in messages:
            if not isinstance(message, bytes):
                self.counts.skip(message)
        if sound := [message for message in messages if isinstance(message, bytes)]:
            self._target.send(sound)
            self.counts.carried["messages"] += len(sound)


def publish(given: Namespace) -> None:
    address = address_of(given.target, TARGETS)
    display: Display = ChangesDisplay()
    frame = None
    if given.codec:
        display = ObjectDisplay(given.codec.encoder(given), given.site)
        frame = "cartesian" if given.site else "wgs84"
    with closing(open_target(address, given)) as target, stoppable() as run:
        watcher = Watcher(given.url, given.scene, given.rate, frame)
        log.info("writing %s to %s", given.format, address)
        publisher = Publisher(watcher, display, target, given.stats)
        publisher.run(run)
    log.info("%s", publisher.counts)

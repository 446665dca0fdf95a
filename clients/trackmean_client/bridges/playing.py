"""`trackmean-client play`."""

import logging
import time
from argparse import Namespace
from contextlib import closing

from trackmean_client.bridges.addresses import address_of
from trackmean_client.bridges.counts import Counts
from trackmean_client.bridges.decoding import decoded
from trackmean_client.bridges.opening import TARGETS, open_target
from trackmean_client.bridges.pacing import Pace
from trackmean_client.bridges.recorded import recorded
from trackmean_client.feeds.codec import Decoder, Reading
from trackmean_client.feeds.events import Scan, Sighting

log = logging.getLogger("trackmean_client")

_ENDINGS = {"asterix": b"", "nmea": b"\r\n", "sbs": b"\r\n"}
# The pace of messages that have no time, so that they do not come all at once.
_UNTIMED_SECONDS = 0.001


def _time_in(decoder: Decoder, message: bytes) -> float | None:
    events = decoded(decoder, [message], None)
    return next((each.time for each in events if isinstance(each, Sighting | Scan)), None)


def play(given: Namespace) -> None:
    reading: Reading = given.codec
    decoder, pace, counts = reading.decoder(given), Pace(given.speed), Counts()
    ending = _ENDINGS.get(given.format, b"\n")
    with closing(open_target(address_of(given.target, TARGETS), given)) as target:
        for messages, arrival in recorded(given.file, reading.splitter, given.port):
            for message in messages:
                if not isinstance(message, bytes):
                    counts.skip(message)
                    continue
                moment = _time_in(decoder, message) if arrival is None else arrival
                untimed = time.monotonic() + _UNTIMED_SECONDS / given.speed
                due = untimed if moment is None else pace.due(moment)
                target.work(0)
                while (left := due - time.monotonic()) > 0 or target.unsent or not target.is_ready:
                    target.work(left if left > 0 else 0.05)
                target.send([message + ending])
                counts.carried["messages"] += 1
        while target.unsent:
            target.work(0.05)
    if not counts.carried:
        raise counts.nothing_read(str(given.file))
    log.info("%s", counts)

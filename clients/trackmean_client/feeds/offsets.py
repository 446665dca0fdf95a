"""Telling a wrong clock from messages that are late, or played from a recording."""

from argparse import ArgumentParser

from trackmean_client.feeds.events import Notice

RECORDING = Notice(
    "the feed's times are far from this machine's clock, so it is taken for a recording and keeps "
    "them; if it is live and its clock is wrong, give --clock arrival"
)
WRONG_CLOCK = Notice(
    "a sender's clock differs from this machine's, so its positions take the time of their "
    "arrival; set both clocks, or give --clock feed to keep its times"
)

_JITTER, _PROOF, _DELAY = 2.0, 5.0, 60.0


class Offset:
    """How far a sender's times are ahead of their arrival. Only a clock's offset holds steady."""

    __slots__ = "_is_steady", "_seconds", "_since"

    def __init__(self, seconds: float, arrival: float) -> None:
        self._seconds, self._since, self._is_steady = seconds, arrival, False

    def holds_at(self, seconds: float, arrival: float) -> bool:
        change = abs(seconds - self._seconds)
        if self._is_steady and change <= _DELAY:
            self._seconds = seconds
        elif change <= _JITTER:
            self._is_steady = arrival - self._since >= _PROOF
        else:
            self._seconds, self._since, self._is_steady = seconds, arrival, False
        return self._is_steady


def add_clock_flag(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--clock",
        choices=("auto", "feed", "arrival"),
        default="auto",
        help="whose time a live position takes: the feed's own, that of its arrival, or whichever "
        "seems right (default: auto)",
    )

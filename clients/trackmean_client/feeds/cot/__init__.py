"""Cursor-on-Target, the format of ATAK, WinTAK, iTAK and their servers."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from trackmean_client.feeds.codec import Decoder, Reading, Writing
from trackmean_client.feeds.cot.decoder import CotDecoder
from trackmean_client.feeds.cot.encoder import CotEncoder
from trackmean_client.feeds.cot.kinds import AFFILIATIONS
from trackmean_client.feeds.cot.splitter import CotMessages
from trackmean_client.feeds.offsets import add_clock_flag

_LONGEST_STALE = 366 * 86_400


def _decoder(given: Namespace) -> Decoder:
    return CotDecoder(given.scene, given.clock, given.uid_identity)


def _add_reading_flags(parser: ArgumentParser) -> None:
    add_clock_flag(parser)
    parser.add_argument(
        "--uid-identity",
        choices=("auto", "always", "never"),
        default="auto",
        help="whether a uid is an identity, so that its object is always shown and never joined "
        "with another uid's (default: auto, for devices and hand-placed markers)",
    )


def _stale_seconds(text: str) -> float:
    try:
        if 0 < (seconds := float(text)) <= _LONGEST_STALE:
            return seconds
    except ValueError:
        pass
    raise ArgumentTypeError(f"give seconds, above 0 and up to a year, not {text!r}")


def _add_writing_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--affiliation",
        choices=tuple(AFFILIATIONS),
        default="unknown",
        help="of objects that no source gives a CoT type (default: unknown)",
    )
    parser.add_argument(
        "--stale",
        type=_stale_seconds,
        default=30.0,
        metavar="SECONDS",
        help="how long a display keeps an object without news of it (default: 30)",
    )


READING = Reading(
    "Cursor-on-Target (TAK), as XML or protobuf", CotMessages, _decoder, _add_reading_flags
)
WRITING = Writing(
    "Cursor-on-Target (TAK), as XML",
    lambda given: CotEncoder(given.scene, given.affiliation, given.stale),
    _add_writing_flags,
)

"""NMEA 0183: AIS and a radar's TTM and TLL in, and TLL out."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace

from trackmean_client.feeds.codec import Decoder, Encoder, Reading, Writing
from trackmean_client.feeds.extras import needing
from trackmean_client.feeds.lines import Lines
from trackmean_client.feeds.nmea.encoder import MOST_TARGETS, TllEncoder

# U0 to U9 are left to the user, so no equipment has this one from its maker.
_TALKER = "U7"
_KEEPABLE = "acquiring", "lost", "aids", "stations"


def _talker(text: str) -> str:
    if not re.fullmatch("[A-OQ-Z][A-Z0-9]", text.upper()):
        mend = "give a letter other than P and then a letter or a digit, such as RA"
        raise ArgumentTypeError(f"{text!r} is no talker; {mend}")
    return text.upper()


def _own_talker(text: str) -> str | None:
    return None if text.lower() == "none" else _talker(text)


def _kept(text: str) -> list[str]:
    words = [word.strip().lower() for word in text.split(",")]
    if not set(words) <= set(_KEEPABLE):
        raise ArgumentTypeError(f"{text!r} is not a list of {', '.join(_KEEPABLE)}")
    return words


def _heading(text: str) -> float:
    if not re.fullmatch(r"\d{1,3}(\.\d*)?", text) or float(text) > 360:
        raise ArgumentTypeError(f"{text!r} is not a number of degrees from 0 to 360")
    return float(text)


def _most_targets(text: str) -> int:
    if not re.fullmatch(r"\d{1,4}", text) or not 1 <= int(text) <= MOST_TARGETS:
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1 to {MOST_TARGETS}")
    return int(text)


def _add_reading_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--heading",
        type=_heading,
        metavar="DEGREES",
        help="the true direction of a fixed radar's zero, for relative bearings",
    )
    parser.add_argument(
        "--keep",
        type=_kept,
        action="extend",
        default=[],
        metavar="KINDS",
        help=f"also make states of these, with commas between: {', '.join(_KEEPABLE)}",
    )
    parser.add_argument(
        "--own-talker",
        type=_own_talker,
        default=_TALKER,
        metavar="XX",
        help=f"skip this talker's TLL as the scene's own output, or `none` (default: {_TALKER})",
    )
    parser.add_argument(
        "--ignore-logged-times",
        action="store_true",
        help="do not use the times in tag blocks, or that a logger put around the sentences",
    )
    parser.add_argument(
        "--allow-no-checksum", action="store_true", help="read sentences that have no checksum"
    )


def _add_writing_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--talker",
        type=_talker,
        default=_TALKER,
        metavar="XX",
        help=f"the two characters before TLL (default: {_TALKER})",
    )
    parser.add_argument(
        "--most-targets",
        type=_most_targets,
        default=MOST_TARGETS,
        metavar="N",
        help=f"100 for a plotter that takes only two-digit numbers (default: {MOST_TARGETS})",
    )


def _decoder(given: Namespace) -> Decoder:
    with needing("nmea"):
        from trackmean_client.feeds.nmea.decoder import NmeaDecoder
    return NmeaDecoder(given)


def _encoder(given: Namespace) -> Encoder:
    return TllEncoder(given.talker, given.most_targets)


READING = Reading(
    "NMEA 0183: AIS, and radar targets in TTM and TLL",
    Lines,
    _decoder,
    _add_reading_flags,
    has_sites=True,
)
WRITING = Writing("NMEA 0183 TLL, for chart plotters", _encoder, _add_writing_flags)

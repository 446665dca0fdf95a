"""SBS (BaseStation) lines, as ADS-B receivers serve them on TCP port 30003."""

from argparse import ArgumentParser

from trackmean_client.feeds.codec import Reading
from trackmean_client.feeds.lines import Lines
from trackmean_client.feeds.offsets import add_clock_flag
from trackmean_client.feeds.sbs.clock import Clock
from trackmean_client.feeds.sbs.decoder import SbsDecoder
from trackmean_client.feeds.sbs.stamps import zone_named


def _add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--zone",
        type=zone_named,
        help="the time zone of a recording, such as Europe/Madrid or UTC-05:00 (default: UTC)",
    )
    add_clock_flag(parser)


READING = Reading(
    "ADS-B as SBS (BaseStation) lines",
    lambda: Lines(longest=512),
    lambda given: SbsDecoder(Clock(given.clock, given.zone, given.date)),
    _add_flags,
)

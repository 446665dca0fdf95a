"""ASTERIX, the format of air-traffic and port radars: CAT010, 021, 048 and 062 in, CAT062 out."""

from argparse import ArgumentParser, Namespace

from trackmean_client.feeds.asterix.blocks import Blocks
from trackmean_client.feeds.asterix.doubts import DOUBTS
from trackmean_client.feeds.codec import Decoder, Encoder, Reading, Writing
from trackmean_client.feeds.extras import needing


def _add_reading_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--edition",
        action="append",
        metavar="[CATEGORY=]EDITION",
        help="such as 21=0.23, or cat021-0-107=0.23 for one sensor; may be repeated"
        " (default: recent editions)",
    )
    parser.add_argument(
        "--keep",
        action="append",
        metavar="FLAG,...",
        help=f"also pass on states that the sensor flags as: {', '.join(DOUBTS)}",
    )
    parser.add_argument(
        "--skip-fixed", action="store_true", help="leave out the transponders of field monitors"
    )


def _add_writing_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--sac", type=int, default=0, help="our area code (default: 0, local)")
    parser.add_argument("--sic", type=int, default=1, help="our system code (default: 1)")
    parser.add_argument("--edition", help="of CAT062, such as 1.19 (default: a recent one)")
    parser.add_argument(
        "--no-mark",
        action="store_true",
        help="leave out the SP field, by which `listen` knows the scene's own output",
    )


def _decoder(given: Namespace) -> Decoder:
    with needing("asterix"):
        from trackmean_client.feeds.asterix.decoder import AsterixDecoder

        chosen = given.edition or [], given.keep or [], given.date, given.scene
        return AsterixDecoder(*chosen, skips_fixed=given.skip_fixed)


def _encoder(given: Namespace) -> Encoder:
    with needing("asterix"):
        from trackmean_client.feeds.asterix.encoder import Cat062Encoder

        scene = None if given.no_mark else given.scene
        return Cat062Encoder(given.sac, given.sic, given.edition, scene)


READING = Reading(
    "ASTERIX CAT010, 021, 048 and 062, from radars, multilateration, ADS-B and trackers",
    Blocks,
    _decoder,
    _add_reading_flags,
    has_sites=True,
    has_scans=True,
    needs_date=True,
)
WRITING = Writing("ASTERIX CAT062 system tracks", _encoder, _add_writing_flags)

import re
import tracemalloc
from functools import reduce

import pytest

from tests.support import nmea
from tests.support.codecs import decoder_of, events_in
from tests.support.fuzzing import damaged, in_chunks
from tests.support.nmea import MIDNIGHT, NOON, position, seen, sentence, tags, tll, ttm, vdm
from trackmean_client.feeds.nmea import READING

SOUND = [
    line.encode()
    for line in (
        position(),
        position(61, kind=18, address="AIVDO", heading=4),
        *(vdm(kind + "3" * 52) for kind in "9CEHK"),
        vdm(nmea.voyage("SHIP")[:60], "2,1,4"),
        vdm(nmea.voyage("SHIP")[60:], "2,2,4"),
        nmea.station(NOON),
        nmea.rmc(NOON, "5,90", variation="1,E"),
        nmea.gga(NOON),
        ttm(name="A^41", time="120000.5"),
        ttm("", "2,10,R", "3,4,R", status="L"),
        tll("", time="115959"),
        *map(sentence, ["HEHDT,8,T", "HCHDG,1,2,E,3,W", "RAOSD,8,A,1,P,2,P,,,N"]),
        *map(sentence, ["GPZDA,120001,09,03,2025,,", "GPVTG,9,T,,M,1,N,,K,A"]),
        tags("g:1-2-3,c:1741521600") + position(),
        "2025-03-09T12:00:00+01:00 " + tll(),
        position() + ",1741521600",
    )
]
KEEP_ALL = "--keep", "lost,acquiring,aids,stations", "--allow-no-checksum"


def resummed(line):
    """So that the damage gets past the checksum."""

    def mend(match):
        return b"%b*%02X" % (match[1], reduce(int.__xor__, match[1], 0))

    return re.sub(rb"(?<=[$!\\])([^$!\\*\r\n]*)\*\w\w", mend, line)


@pytest.mark.parametrize("arrival", [None, NOON])
@pytest.mark.parametrize("seed", range(2))
def test_damaged_streams_give_sound_events_however_they_are_cut(seed, arrival):
    lines = list(damaged(SOUND, 2500, seed))
    data = b"\r\n".join([*map(resummed, lines[:2000]), *lines[2000:]])
    whole, cut = (
        events_in(READING, decoder_of(READING, *KEEP_ALL, date=MIDNIGHT), *chunks, arrival=arrival)
        for chunks in ([data], in_chunks(data, seed))
    )
    assert whole == cut
    assert len(seen(whole)) > 100


def test_unfinished_messages_and_groups_do_not_pile_up():
    decoder, sizes = decoder_of(READING), []
    lines = [
        (tags(f"g:1-2-{at},c:1741521600") + vdm("1", f"2,1,{at}")).encode() for at in range(6000)
    ]
    tracemalloc.start()
    try:
        for half in (lines[:3000], lines[3000:]):
            for line in half:
                decoder.decode(line, NOON)
            sizes.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert sizes[1] < sizes[0] + 100_000

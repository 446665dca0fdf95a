"""NMEA sentences for tests, with a checksum and an AIS packing of their own."""

from datetime import UTC, datetime
from functools import reduce

from tests.support.codecs import decoder_of, events_in, only
from trackmean_client.feeds.events import Sighting, Skipped
from trackmean_client.feeds.nmea import READING

MIDNIGHT = datetime(2025, 3, 9, tzinfo=UTC).timestamp()
NOON = MIDNIGHT + 43_200
MMSI = 224_000_001


def summed(text):
    return f"{text}*{reduce(lambda total, byte: total ^ byte, text.encode(), 0):02X}"


def sentence(body):
    return "$" + summed(body)


def tags(text):
    return f"\\{summed(text)}\\"


def payload(*fields):
    """From pairs of a value and its width in bits."""
    bits = "".join(f"{value % 2**width:0{width}b}" for value, width in fields)
    codes = (int(bits[at : at + 6].ljust(6, "0"), 2) for at in range(0, len(bits), 6))
    return "".join(chr(code + (48 if code < 40 else 56)) for code in codes)


def vdm(text, part="1,1,", address="AIVDM", channel="A", extra=""):
    return "!" + summed(f"{address},{part},{channel},{text},0{extra}")


def head(kind, mmsi):
    return (kind, 6), (0, 2), (mmsi, 30)


def place(longitude, latitude):
    return (round(longitude * 600_000), 28), (round(latitude * 600_000), 27)


def letters(text, count):
    return [(ord(letter) % 64, 6) for letter in text.ljust(count, "@")]


def position(second=0, mmsi=MMSI, at=(2.1, 41.3), speed=10, course=90, kind=1, rest=None, **how):
    motion = (round(speed * 10), 10), (0, 1), *place(*at), (round(course * 10), 12)
    heading = how.pop("heading", 511)
    fields = (0, 12 if kind < 4 else 8), *motion, (heading, 9), (second, 6)
    return vdm(payload(*head(kind, mmsi), *fields, *(rest or [(0, 25 if kind < 4 else 29)])), **how)


def voyage(name, mmsi=MMSI):
    size = (70, 8), (80, 9), (20, 9), (7, 6), (8, 6)
    return payload(
        *head(5, mmsi), (0, 32), *letters("EA12", 7), *letters(name, 20), *size, (0, 154)
    )


def station(time, mmsi=2_241_000):
    fields = zip(datetime.fromtimestamp(time, UTC).timetuple(), (14, 4, 5, 5, 6, 6), strict=False)
    return vdm(payload(*head(4, mmsi), *fields, (0, 1), *place(2, 41), (1, 4), (0, 30)))


def clock(time):
    return f"{datetime.fromtimestamp(time, UTC):%H%M%S}"


def rmc(time, motion="0,0", status="A", variation=","):
    day = f"{datetime.fromtimestamp(time, UTC):%d%m%y}"
    return sentence(f"GPRMC,{clock(time)},{status},4100.0,N,00200.0,E,{motion},{day},{variation},A")


def gga(time):
    return sentence(f"GPGGA,{clock(time)},4100.0,N,00200.0,E,1,08,1.0,3,M,,M,,")


def ttm(number="07", where="1.0,90,T", motion="10,0,T", unit="N", name="", status="T", time=""):
    return sentence(f"RATTM,{number},{where},{motion},,,{unit},{name},{status},,{time},A")


def tll(number="07", where="4106.0,N,00212.0,E", name="", status="T", time="", talker="RA"):
    return sentence(f"{talker}TLL,{number},{where},{name},{time},{status},")


def recorded(lines, *flags, arrival=None, **given):
    decoder = decoder_of(READING, *flags, **given)
    return events_in(READING, decoder, "\r\n".join(lines).encode(), arrival=arrival)


def heard(lines, *flags, **given):
    """All at noon."""
    return recorded(lines, *flags, arrival=NOON, **given)


def live(timed_lines, *flags):
    """From pairs of the seconds after noon and a line."""
    decoder = decoder_of(READING, *flags)
    return [
        event
        for after, line in timed_lines
        for event in events_in(READING, decoder, line.encode(), arrival=NOON + after)
    ]


def seen(events):
    return only(Sighting, events)


def times(events, since=NOON):
    return [round(each.time - since, 3) for each in seen(events)]


def faults(events):
    return [each.reason for each in only(Skipped, events) if each.is_fault]

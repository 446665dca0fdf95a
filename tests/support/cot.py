"""CoT events for tests."""

from datetime import UTC, datetime

from tests.support.codecs import decoder_of, events_in
from trackmean_client.feeds.cot import READING

NOW = 1_760_000_000.0


def date(seconds):
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def event(uid="T1", kind="a-u-G", how="m-r", time=NOW, stale=60, detail="", **point):
    point = {"lat": 41.3, "lon": 2.08, "hae": 9999999, "ce": 9999999, "le": 9999999} | point
    place = " ".join(f'{name}="{value}"' for name, value in point.items())
    return (
        f'<event version="2.0" uid="{uid}" type="{kind}" how="{how}" time="{date(time)}"'
        f' start="{date(time)}" stale="{date(time + stale)}">'
        f"<point {place}/><detail>{detail}</detail></event>"
    ).encode()


def read(data, *flags, scene=None, arrival=None):
    decoder = decoder_of(READING, *flags, scene=scene)
    return events_in(READING, decoder, bytes(data), arrival=arrival)

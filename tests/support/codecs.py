"""Using a format as the commands do, without their sockets."""

import math
from argparse import ArgumentParser

from trackmean_client.feeds.codec import Holding
from trackmean_client.feeds.events import Scan, Sighting
from trackmean_client.feeds.shown import Shown
from trackmean_client.states import checked_state


def _given(codec, flags, **common):
    parser = ArgumentParser(exit_on_error=False)
    codec.add_flags(parser)
    parser.set_defaults(**common)
    return parser.parse_args(flags)


def decoder_of(reading, *flags, date=None, scene=None):
    return reading.decoder(_given(reading, flags, date=date, scene=scene))


def encoder_of(writing, *flags, scene="harbour"):
    return writing.encoder(_given(writing, flags, scene=scene))


def check_event(event):
    """The service must be able to take it, since one bad state gets a whole report refused."""
    if isinstance(event, Sighting | Scan):
        assert abs(event.time) < 1e11
        assert event.sensor.isprintable()
        assert 0 < len(event.sensor) <= 60
    if not isinstance(event, Sighting):
        return
    assert event.track.isprintable()
    assert 0 < len(event.track) <= 128
    spread = [value for row in event.covariance or () for value in row]
    assert all(abs(value) < 1e12 for value in (*event.position, *(event.velocity or ()), *spread))
    if event.frame == "wgs84":
        assert abs(event.position[0]) <= 180
        assert abs(event.position[1]) <= 90
    if rows := event.covariance:
        assert all(rows[axis][axis] > 0 for axis in range(len(rows)))
        assert abs(rows[0][1]) <= math.sqrt(rows[0][0] * rows[1][1])
    checked_state(event.track, event.position, rows, None, event.identity, event.attributes)


def events_in(reading, decoder, *chunks, arrival=None):
    splitter = reading.splitter()
    messages = [each for chunk in chunks for each in splitter.split(chunk)] + [*splitter.finish()]
    events = [
        event
        for message in messages
        for event in (decoder.decode(message, arrival) if isinstance(message, bytes) else [message])
    ]
    if isinstance(decoder, Holding):
        events += decoder.finish()
    for event in events:
        check_event(event)
    return events


def only(kind, events):
    return [event for event in events if isinstance(event, kind)]


def shown(**fields):
    usual = Shown(
        "7", 1.76e9, 2.08, 41.3, None, (3.0, 4.0, None), [[9, 0], [0, 16]], {}, {}, ["ais"]
    )
    return usual._replace(**fields)

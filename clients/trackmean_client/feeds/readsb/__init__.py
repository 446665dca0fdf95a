"""The aircraft.json of readsb and dump1090, and the feeds that are modelled on it."""

from trackmean_client.feeds.codec import Reading
from trackmean_client.feeds.offsets import add_clock_flag
from trackmean_client.feeds.readsb.decoder import ReadsbDecoder
from trackmean_client.feeds.readsb.splitter import JsonObjects

READING = Reading(
    "ADS-B as the aircraft.json of readsb or dump1090",
    JsonObjects,
    lambda given: ReadsbDecoder(given.clock),
    add_clock_flag,
)

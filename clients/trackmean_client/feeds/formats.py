"""Every format, by its name on the command line."""

from trackmean_client.feeds import asterix, cot, nmea, readsb, sbs
from trackmean_client.feeds.codec import Reading, Writing

READINGS: dict[str, Reading] = {
    "nmea": nmea.READING,
    "asterix": asterix.READING,
    "sbs": sbs.READING,
    "readsb": readsb.READING,
    "cot": cot.READING,
}
WRITINGS: dict[str, Writing] = {
    "cot": cot.WRITING,
    "asterix": asterix.WRITING,
    "nmea": nmea.WRITING,
}

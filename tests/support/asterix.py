"""ASTERIX blocks for tests. A float is in the specification's unit, and an int is raw bits."""

from trackmean_client.feeds.asterix.editions import DEFAULTS, SPECS


def block(category, *records, edition=None):
    spec = SPECS[category][edition or DEFAULTS[category]]
    made = [spec.cv_record.create({"010": (0, 7)} | record) for record in records]
    return spec.create(made).unparse().to_bytes()


def surface(time=100.0, number=5, at=(10.0, 20.0), more=None):
    record = {"000": 1, "140": time, "161": number, "042": at}
    return block(10, record | (more or {}))


def radar(time=100.0, number=5, more=None):
    record = {"140": time, "020": ((5, 0, 0, 0, 0, None),), "040": (10.0, 90.0), "161": number}
    return block(48, record | (more or {}))


def system(time=100.0, number=5, more=None):
    record = {"070": time, "105": (41.0, 2.0), "040": number, "080": (0,)}
    return block(62, record | (more or {}))


def adsb(time=100.0, more=None):
    record = {"040": (0,), "073": time, "130": (41.0, 2.0), "080": 0x4B1908}
    return block(21, record | (more or {}))


def old_adsb(time=100.0, more=None, edition="0.23"):
    record = {"040": 0x20, "030": time, "130": (41.0, 2.0), "080": 0x4B1908, "145": 350.0}
    return block(21, record | (more or {}), edition=edition)

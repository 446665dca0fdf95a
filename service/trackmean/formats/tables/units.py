"""Units, their sizes and their spellings."""

import math

DAY = 86_400.0
SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": DAY}
METRES = {
    "m": 1.0,
    "km": 1000.0,
    "cm": 0.01,
    "mm": 0.001,
    "in": 0.0254,
    "ft": 0.3048,
    "kft": 304.8,
    "yd": 0.9144,
    "mi": 1609.344,
    "NM": 1852.0,
    "FL": 30.48,
    "px": 1.0,
}
METRES_A_SECOND = {
    "m/s": 1.0,
    "kn": 1852 / 3600,
    "km/h": 1 / 3.6,
    "mph": 0.44704,
    "ft/s": 0.3048,
    "ft/min": 0.00508,
    "km/s": 1000.0,
    "cm/s": 0.01,
    "mm/s": 0.001,
}
DEGREES = {"deg": 1.0, "rad": 180 / math.pi, "e7": 1e-7, "semicircles": 180 / 2**31}

# As a heading has them, without case or punctuation. So `ms` is a time and a speed.
_SPELLINGS = {
    "time": {
        "ns": "ns nsec nsecs nanos nanosec nanosecond nanoseconds",
        "us": "us usec usecs micros microsec microsecond microseconds",
        "ms": "ms msec msecs millis millisec millisecs millisecond milliseconds",
        "s": "s sec secs second seconds",
        "min": "min mins minute minutes",
        "h": "h hr hrs hour hours",
        "d": "d day days",
        "spreadsheet": "excel serial spreadsheet",
        "clock": "sod tod",
        "hhmmss": "hhmmss hhmmsss hhmmssss hhmmsssss hms",
        "hh:mm": "hhmm",
        "mm:ss": "mmss mmsss minsec",
        "frames": "frame frames",
    },
    "length": {
        "m": "m metre metres meter meters",
        "km": "km kilometre kilometres kilometer kilometers",
        "cm": "cm centimetre centimetres centimeter centimeters",
        "mm": "mm millimetre millimetres millimeter millimeters",
        "in": "in inch inches",
        "ft": "ft feet foot",
        "kft": "kft kilofeet 1000ft",
        "yd": "yd yds yard yards",
        "mi": "mi mile miles statutemiles",
        "NM": "nm nmi nauticalmile nauticalmiles",
        "FL": "fl flightlevel hft 100ft",
        "px": "px pix pixel pixels",
    },
    "speed": {
        "m/s": "ms mps ms1 msec mpers metrespersecond meterspersecond",
        "kn": "kn kt kts knot knots",
        "km/h": "kmh kph kmph kmhr kmh1 kmperh kmperhour",
        "mph": "mph mih milesperhour",
        "ft/s": "fts ftsec ftps feetpersecond",
        "ft/min": "fpm ftmin ftpermin feetperminute",
        "km/s": "kms",
        "cm/s": "cms",
        "mm/s": "mms",
    },
    "angle": {
        "deg": "deg degs degree degrees dd decimaldegrees dms ddm degn dege degt degreesnorth "
        "degreeseast degreenorth degreeeast degreestrue",
        "rad": "rad rads radian radians",
        "e7": "e7 1e7 dege7 deg1e7 1e7deg x1e7",
        "semicircles": "semicircle semicircles",
        "ddmm": "ddmm dddmm ddmmmm dddmmmm ddmmmmmm dddmmmmmm nmea",
    },
}
UNITS = {
    kind: {spelling: unit for unit, spellings in own.items() for spelling in spellings.split()}
    for kind, own in _SPELLINGS.items()
}
"""For each kind of quantity, the unit that each spelling means."""
SPELLINGS = frozenset(spelling for own in UNITS.values() for spelling in own)

"""Between CoT's types, such as a-u-G-E-V, and classes."""

import re

from trackmean_client.feeds.shown import Shown

AFFILIATIONS = {
    "unknown": "u",
    "pending": "p",
    "friend": "f",
    "assumed-friend": "a",
    "neutral": "n",
    "suspect": "s",
    "hostile": "h",
}

_TYPE = re.compile(r"a-[a-z](-[A-Za-z0-9]+)*")
_LONGEST_TYPE = 48
_OF_CLASS = {
    **dict.fromkeys(("aircraft", "helicopter", "drone", "uav"), "A"),
    **dict.fromkeys(("vessel", "ship", "boat"), "S"),
    **dict.fromkeys(("vehicle", "car", "truck", "bus"), "G-E-V"),
    **dict.fromkeys(("person", "pedestrian", "obstacle"), "G"),
}
_OF_SCHEME = {"icao": "A", "mmsi": "S"}


def class_of(cot_type: str) -> str | None:
    """None for a ground unit, which is how a phone reports itself on foot or aboard anything."""
    match cot_type.split("-")[2:]:
        case ["A", "W", *_]:
            return None
        case ["A", *_]:
            return "aircraft"
        case ["S", *_]:
            return "vessel"
        case ["G", "E", "V", *_]:
            return "vehicle"
    return None


def type_of(shown: Shown, affiliation: str) -> str:
    own = shown.attributes.get("cot_type")
    if isinstance(own, str) and len(own) <= _LONGEST_TYPE and _TYPE.fullmatch(own):
        return own
    kind = _OF_CLASS.get(str(shown.attributes.get("class")).lower()) or next(
        (kind for scheme, kind in _OF_SCHEME.items() if scheme in shown.identity), "G"
    )
    return f"a-{AFFILIATIONS[affiliation]}-{kind}"

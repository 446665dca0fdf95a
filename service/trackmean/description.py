"""A track's identity and attributes, as users write them."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from trackmean import limits
from trackmean.errors import InputError, quoted

Attribute = str | int | float | bool

_EXAMPLES = {"identity": '{"mmsi": "999000001"}', "attributes": '{"class": "vessel"}'}


class Description(NamedTuple):
    """What a track says of its object."""

    identity: Mapping[str, str]
    attributes: Mapping[str, Attribute]


def check_description(identity: object, attributes: object, track: str) -> Description:
    """The same in plain dictionaries. None stands for an empty one."""
    try:
        schemes = _entries(identity, "identity", limits.IDENTITIES_PER_TRACK)
        named = _entries(attributes, "attributes", limits.ATTRIBUTES_PER_TRACK)
        return Description(
            {scheme: _identity(scheme, value) for scheme, value in schemes.items()},
            {name: _attribute(name, value) for name, value in named.items()},
        )
    except InputError as error:
        error.track = track
        raise


def _entries(given: object, field: str, most: int) -> Mapping[str, object]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        problem = f"is {quoted(given)}; give names and values, such as {_EXAMPLES[field]}"
        raise InputError(problem, field=field)
    if len(given) > most:
        raise InputError(f"has {len(given)} entries, over the limit of {most}", field=field)
    longest = limits.DESCRIPTION_NAME_LENGTH
    for name in given:
        if not (isinstance(name, str) and 0 < len(name) <= longest and name.isprintable()):
            problem = f"has the name {quoted(name)}; give 1 to {longest} printable characters"
            raise InputError(problem, field=field)
    return {str(name): value for name, value in given.items()}


def _identity(scheme: str, value: object) -> str:
    text = str(value) if _is_whole(value) else value
    # A blank would make one object of all the tracks that have it.
    usable = isinstance(text, str) and text.strip() and text.isprintable()
    if usable and len(str(text)) <= limits.NAME_LENGTH:
        return str(text)
    raise InputError(
        f"holds {quoted(value)} for {quoted(scheme)}; give a whole number or printable text of 1 "
        f"to {limits.NAME_LENGTH} characters, or leave it out if it is unknown",
        field="identity",
    )


def _attribute(name: str, value: object) -> Attribute:
    if isinstance(value, str):
        if len(value) <= limits.ATTRIBUTE_LENGTH:
            return value.encode(errors="replace").decode()
    elif isinstance(value, bool | np.bool_):
        return bool(value)
    elif isinstance(value, Integral):
        if _is_whole(value):
            return int(value)
    elif isinstance(value, Real) and math.isfinite(value):
        return float(value)
    raise InputError(
        f"holds {quoted(value)} for {quoted(name)}; give text of up to {limits.ATTRIBUTE_LENGTH} "
        "characters, a finite number of up to 64 bits, true or false",
        field="attributes",
    )


def _is_whole(value: object) -> bool:
    if isinstance(value, bool) or not isinstance(value, Integral):
        return False
    return -(2**63) <= int(value) < 2**64

"""Which uids are identities.

An object with an identity is always shown, but never joined with another value of its scheme. That
suits a device or a marker, which no radar need see. It does not suit a tracker's own numbering.
"""

import re

from trackmean_client.feeds.cot.parts import Parts
from trackmean_client.feeds.transponders import address_in, identity_of

_GATEWAY = re.compile(r"(?:MMSI[-._:](\d{1,9})|ICAO[-._:](.{6,7}))", re.IGNORECASE | re.ASCII)


def _is_device(parts: Parts) -> bool:
    """A TAK client reporting itself, even from a position that its user has set by hand."""
    details = parts.details
    is_reachable = bool(details.get("contact", {}).get("endpoint"))
    return is_reachable or "takv" in details or "__group" in details


def is_marker(parts: Parts) -> bool:
    return parts.how.startswith("h") and not _is_device(parts)


def identity_in(parts: Parts, track: str, choice: str) -> dict[str, str] | None:
    if found := _GATEWAY.fullmatch(parts.uid):
        if found[1]:
            return {"mmsi": str(mmsi)} if (mmsi := int(found[1])) else None
        if address := address_in(found[2]):
            return identity_of(address)
    if choice == "never":
        return None
    if is_marker(parts):
        return {"cot_marker": track}
    # Gateways say m-g (GPS) of anything, but a friend with a GPS fix is reporting itself.
    is_own_fix = parts.type.startswith("a-f-") and parts.how.startswith("m-g")
    return {"cot": track} if choice == "always" or is_own_fix or _is_device(parts) else None

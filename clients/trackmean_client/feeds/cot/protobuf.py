"""Reading an event of TAK protocol version 1. The numbers are those of its .proto files."""

from contextlib import suppress

from trackmean_client.feeds.cot.markup import details_in
from trackmean_client.feeds.cot.parts import Details, Parts
from trackmean_client.feeds.cot.wire import Fields, payload_span

_EVENT = 2
_TYPE, _UID, _SENT, _START, _STALE, _HOW, _DETAIL = 1, 5, 6, 7, 8, 9, 15
_POINT = {"lat": 10, "lon": 11, "hae": 12, "ce": 13, "le": 14}
_OTHER_XML, _CONTACT, _GROUP, _TAKV, _TRACK = 1, 2, 3, 6, 7


def parts_of_protobuf(message: bytes) -> Parts | None:
    """None if it only says which versions its sender speaks. Raises ValueError."""
    try:
        start, end = payload_span(message, 0, is_last=True)
    except IndexError:
        raise ValueError("the frame is cut short") from None
    if (block := Fields(message[start:end]).blocks.get(_EVENT)) is None:
        return None
    event = Fields(block)
    time = event.integers.get(_SENT) or event.integers.get(_START)
    return Parts(
        event.text(_UID),
        event.text(_TYPE),
        event.text(_HOW),
        time / 1000 if time else None,
        event.integers.get(_STALE, 0) / 1000,
        {name: event.doubles.get(number, 0.0) for name, number in _POINT.items()},
        _details(Fields(event.blocks.get(_DETAIL, b"")).blocks),
    )


def _details(blocks: dict[int, bytes]) -> Details:
    details: Details = {}
    if _CONTACT in blocks:
        contact = Fields(blocks[_CONTACT])
        details["contact"] = {"endpoint": contact.text(1), "callsign": contact.text(2)}
    if _TRACK in blocks:
        track = Fields(blocks[_TRACK]).doubles
        details["track"] = {"speed": track.get(1, 0.0), "course": track.get(2, 0.0)}
    for name, number in ("__group", _GROUP), ("takv", _TAKV):
        if number in blocks:
            details[name] = {}
    if children := blocks.get(_OTHER_XML):
        with suppress(ValueError):  # The position does not depend on it.
            details |= details_in(children)
    return details

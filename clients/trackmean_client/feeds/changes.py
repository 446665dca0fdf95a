"""The picture's changes as JSON, in the form of the service's own stream."""

from itertools import zip_longest

from trackmean_client.answers import Document
from trackmean_client.feeds.codec import Message
from trackmean_client.pieces import encoded

# A broker's later subscribers, and readers of UDP, cannot ask for it.
_WHOLE_SECONDS = 10.0
_MOST_BYTES, _MOST_IDS = 40_000, 1000
"""So that a message fits a datagram."""


class ChangesDisplay:
    def __init__(self) -> None:
        self._told: dict[str, Document] = {}
        self._whole_at = 0.0

    def update(self, picture: Document, age: float, now: float, *, whole: bool) -> list[Message]:
        if whole := whole or not 0 <= now - self._whole_at < _WHOLE_SECONDS:
            self._whole_at = now
        told, self._told = self._told, {each["id"]: each for each in picture["objects"]}
        changed = [each for name, each in self._told.items() if whole or told.get(name) is not each]
        ended = [name for name in told if name not in self._told]
        if not (whole or changed or ended):
            return []
        ends = [ended[at : at + _MOST_IDS] for at in range(0, len(ended), _MOST_IDS)]
        parts = [*zip_longest(_portions(changed), ends, fillvalue=())]
        common = {name: picture.get(name) for name in ("scene", "time", "sequence")}
        return [
            encoded(
                common
                | {"whole": whole and not place, "more": place + 1 < len(parts)}
                | {"warnings": [] if place else picture.get("warnings", [])[:20]}
                | {"objects": objects, "ended": ids}
            )
            + b"\n"
            for place, (objects, ids) in enumerate(parts)
        ]

    def farewell(self, now: float) -> list[Message]:
        return []


def _portions(objects: list[Document]) -> list[list[Document]]:
    portions: list[list[Document]] = [[]]
    size = 0
    for each in objects:
        if (size := size + (own := len(encoded(each)))) > _MOST_BYTES and portions[-1]:
            portions.append([])
            size = own
        portions[-1].append(each)
    return portions

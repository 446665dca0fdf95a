"""Reading an event's XML, with no document type, no entities and no tree."""

from collections.abc import Mapping
from datetime import UTC, datetime
from xml.parsers.expat import ExpatError, ParserCreate

from trackmean_client.feeds.cot.parts import Details, Parts

_DEEPEST = 64


class _Collector:
    """Handles a parser's tags."""

    def __init__(self) -> None:
        self.root = ""
        self.event: Mapping[str, str] = {}
        self.point: Mapping[str, str] | None = None
        self.details: Details = {}
        self._depth, self._section = 0, ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth = depth = self._depth + 1
        name = tag.rpartition("}")[2]
        if depth == 1:
            self.root, self.event = name, attributes
        elif depth == 2:
            self._section = name
            if name == "point" and self.point is None:
                self.point = attributes
            elif name == "_aircot_":  # Its gateway puts it beside <detail>.
                self.details[name] = attributes
        elif depth == 3 and self._section == "detail":
            self.details.setdefault(name, attributes)
        elif depth > _DEEPEST:
            raise ValueError(f"it nests over {_DEEPEST} elements")

    def end(self, tag: str) -> None:
        self._depth -= 1


def _refuse_document_type(*_: object) -> None:
    """Without one, there is no entity to expand and nothing to fetch."""
    raise ValueError("it has a document type")


def _collected(message: bytes) -> _Collector:
    try:
        text = message.decode()
    except UnicodeDecodeError:
        text = message.decode("cp1252", errors="replace")  # At worst, a name is misspelt.
    collector = _Collector()
    parser = ParserCreate(namespace_separator="}")
    parser.StartElementHandler, parser.EndElementHandler = collector.start, collector.end
    parser.StartDoctypeDeclHandler = _refuse_document_type
    try:
        parser.Parse(text, True)
    except ExpatError as error:
        raise ValueError(str(error)) from None
    return collector


def _seconds(text: str | None) -> float | None:
    if text is None or ":" not in text:
        return None
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        return None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def parts_of_xml(message: bytes) -> Parts:
    """Raises ValueError."""
    found = _collected(message)
    if found.root != "event":
        raise ValueError("its root is not <event>")
    said = found.event.get
    time, stale = _seconds(said("time") or said("start")), _seconds(said("stale"))
    names = said("uid", ""), said("type", ""), said("how", "")
    return Parts(*names, time, stale, found.point, found.details)


def details_in(children: bytes) -> Details:
    """Raises ValueError."""
    return _collected(b"<event><detail>" + children + b"</detail></event>").details

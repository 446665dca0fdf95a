"""Cutting a stream into events: XML from <event to its end, or a frame of protobuf."""

import codecs
import re
from collections.abc import Callable

from trackmean_client.feeds.cot.wire import LONGEST, MAGIC, payload_span
from trackmean_client.feeds.documents import DocumentSplitter
from trackmean_client.feeds.events import Skipped

_NOT_COT = Skipped(
    "not CoT",
    "expected <event> in UTF-8 XML, or TAK protocol version 1; a sender with another protobuf "
    "must be set to XML, and a TLS port needs tls://",
)

_MARKUP = re.compile(rb"<(?:event[\s/>]|/event\s{0,32}>|!--|!\[CDATA\[)")
_LONGEST_MARKUP = 40
_CLOSERS = {b"<!--": b"-->", b"<![CDATA[": b"]]>"}
# A comment or CDATA that is still open after this was cut short, and hides no more events.
_LONGEST_SECTION = 1 << 16
_CONTENT = re.compile(rb"[^\s\x00]")
_TAG_END = re.compile(rb"[<>]")
_ATTRIBUTES = re.compile(rb"""(?:[^<>"'/]*+(?:"[^"<]*+"|'[^'<]*+')){1,32}""")
_IN_TAG = re.compile(rb"""/>|[<>"']""")
_QUOTE_ENDS = {b'"': re.compile(rb'["<]'), b"'": re.compile(rb"['<]")}
# Whole, and with nothing that needs the steps below. It is bounded, since it may be tried often.
_USUAL_EVENT = re.compile(
    rb"""<event(?:\s[\w:]{1,32}=(?:"[^"<]{0,256}+"|'[^'<]{0,256}+')){1,16}+>"""
    rb"(?:[^<]{0,512}+<(?!!|/?event)){0,64}+[^<]{0,512}+</event>"
)
_TAG, _TAG_OR_FRAME = re.compile(rb"<"), re.compile(rb"[<\xbf]")


class CotMessages(DocumentSplitter):
    """Each step scans one kind of place, and returns whether it can go on without more bytes."""

    def __init__(self) -> None:
        super().__init__(LONGEST, _NOT_COT)
        self._step: Callable[[], bool] = self._between
        self._is_last = self._has_had_frames = False
        self._quote = b'"'
        self._searched = dict.fromkeys(_CLOSERS.values(), 0)
        """How far into the stream each closer is known to be absent."""

    def _scan(self, is_last: bool) -> None:
        self._is_last = is_last
        while self._step():
            pass
        if is_last:
            self._step, self._has_had_frames = self._between, False

    def _find(self, pattern: re.Pattern[bytes], longest: int = 1) -> bytes | None:
        """Move to the next match, or else to where one might yet begin."""
        if found := pattern.search(self._buffer, self._at):
            self._at = found.start()
            return bytes(found[0])
        self._at = max(self._at, len(self._buffer) - longest + 1)
        return None

    def _go(self, step: Callable[[], bool], over: int = 0) -> bool:
        self._step, self._at = step, self._at + over
        return True

    def _between(self) -> bool:
        while usual := _USUAL_EVENT.match(self._buffer, self._at):
            self._open(usual.start())
            self._close(usual.end())
            self._at = usual.end()
        if (first := self._find(_CONTENT)) is None:
            return False
        if first[0] == MAGIC:
            return self._frame()
        ahead = bytes(self._buffer[self._at : self._at + _LONGEST_MARKUP])
        if ahead.startswith(codecs.BOM_UTF8):
            return self._go(self._between, len(codecs.BOM_UTF8))
        if first != b"<":
            is_unsure = codecs.BOM_UTF8.startswith(ahead) and not self._is_last
            return not is_unsure and self._begin_junk()
        if not (found := _MARKUP.match(ahead)):
            is_unsure = len(ahead) < _LONGEST_MARKUP and b">" not in ahead and not self._is_last
            return not is_unsure and self._go(self._in_other_tag, 1)
        if found[0] in _CLOSERS:
            return self._pass_section(found[0])
        return self._begin_junk() if found[0].startswith(b"</") else self._begin_event()

    def _begin_junk(self) -> bool:
        self._meet_junk()
        return self._go(self._in_junk, 1)

    def _in_junk(self) -> bool:
        # In text, the magic byte is only a part of a letter.
        found = self._find(_TAG_OR_FRAME if self._has_had_frames else _TAG)
        return found is not None and self._go(self._between)

    def _in_other_tag(self) -> bool:
        """A declaration, or a tag of an element around the events."""
        found = self._find(_TAG_OR_FRAME if self._is_in_junk and self._has_had_frames else _TAG_END)
        return found is not None and self._go(self._between, found == b">")

    def _frame(self) -> bool:
        try:
            _, end = payload_span(self._buffer, self._at, self._is_last)
        except ValueError:
            return self._begin_junk()
        except IndexError:
            return self._is_last and self._begin_junk()
        self._open(self._at)
        self._close(end)
        self._at, self._has_had_frames = end, True
        return True

    def _begin_event(self) -> bool:
        self._open(self._at)
        return self._go(self._in_start_tag, len(b"<event"))

    def _end_event(self, over: int) -> bool:
        self._close(self._at + over)
        return self._go(self._between, over)

    def _in_start_tag(self) -> bool:
        if whole := _ATTRIBUTES.match(self._buffer, self._at):
            self._at = whole.end()
        if (found := self._find(_IN_TAG, 2)) is None:
            return False
        if found in _QUOTE_ENDS:
            self._quote = found
            return self._go(self._in_quotes, 1)
        return self._end_event(2) if found == b"/>" else self._go(self._in_event)

    def _in_quotes(self) -> bool:
        if (found := self._find(_QUOTE_ENDS[self._quote])) is None:
            return False
        return self._go(self._in_event) if found == b"<" else self._go(self._in_start_tag, 1)

    def _in_event(self) -> bool:
        if (found := self._find(_MARKUP, _LONGEST_MARKUP)) is None:
            return False
        if found in _CLOSERS:
            return self._pass_section(found)
        return self._end_event(len(found)) if found.startswith(b"</") else self._begin_event()

    def _pass_section(self, opener: bytes) -> bool:
        closer, inside = _CLOSERS[opener], self._at + len(opener)
        limit, size = inside + _LONGEST_SECTION, len(self._buffer)
        begin = max(inside, self._searched[closer] - self._dropped)
        if (end := self._buffer.find(closer, begin, limit)) >= 0:
            self._at = end + len(closer)
            return True
        self._searched[closer] = self._dropped + min(limit, size) - len(closer) + 1
        if size < limit and not self._is_last:
            return False
        self._at = inside
        return True

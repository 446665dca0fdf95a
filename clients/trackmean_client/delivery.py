"""What to send next, and what an answer means for it. It does no waiting and no networking.

A report leaves the spool only by the service's own word on it. Its pieces are in memory alone, so
after a crash it is sent again from its beginning.
"""

import logging
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx

from trackmean_client.answers import Document, document_in, problem_in, refusal
from trackmean_client.endpoint import Endpoint
from trackmean_client.errors import ClientError
from trackmean_client.pieces import Piece
from trackmean_client.retries import Backoff, is_passing
from trackmean_client.sizes import SMALL, SizeLimit
from trackmean_client.spool import Spool

log = logging.getLogger("trackmean_client")

# No report, so the service refuses it. If it does so where a report got no answer, size may be why.
_PROBE = b"{}"
# Once may be chance, such as a restart.
_SUSPICIONS_TO_CUT = 2
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError)
_NOT_THE_REPORTS_FAULT = ("the connection closed before", "would be one too many")


def _is_verdict(problem: Document) -> bool:
    """Whether it is about the report, and not its token, its scene or its way there."""
    return (
        problem.get("status") in (400, 409, 413, 422)
        and problem.get("field") != "scene"
        and not any(words in str(problem["detail"]) for words in _NOT_THE_REPORTS_FAULT)
    )


class Delivery:
    """One sender calls `next_body`, and then `answered` or `unanswered`."""

    def __init__(self, endpoint: Endpoint, spool: Spool) -> None:
        self.url = f"{endpoint.scene_url}/reports"
        self.cause = ""
        """Of the latest failure, until something is delivered."""
        self.refused = 0
        """How many reports have been set aside."""
        self.logs_refusals = True
        self.at_hand: dict[bytes, Document] = {}
        """The documents of some bodies in the spool, which spares parsing those."""
        self._scene, self._spool, self._limit = endpoint.scene, spool, SizeLimit()
        self._path, self._pieces = Path(), deque[Piece]()
        self._verdict: httpx.Response | None = None
        self._backoff = Backoff()
        self._probing, self._suspicions = False, 0
        self._turn = threading.Lock()
        self._set_aside: ClientError | None = None
        self._obstacle: ClientError | None = None

    def raise_trouble(self) -> None:
        """Tell the caller, once, of a report that was set aside or of what holds up the queue."""
        with self._turn:
            if self._set_aside is not None:
                trouble: ClientError | None = self._set_aside
                self._set_aside = None
            else:
                trouble, self._obstacle = self._obstacle, None
        if trouble is not None:
            raise trouble

    @contextmanager
    def surviving(self) -> Iterator[None]:
        """Whatever goes wrong inside, the caller hears of it and the sender tries again."""
        try:
            yield
        except ClientError as error:
            self._fail(str(error), error)
        except Exception as error:
            obstacle = ClientError(f"sending failed, and is tried again: {error!r}")
            obstacle.__cause__ = error
            self._fail(repr(error), obstacle)

    def next_body(self) -> bytes | None:
        if self._backoff.seconds_left:
            return None
        if self._probing:
            return _PROBE
        if not self._pieces:
            if (oldest := self._spool.oldest()) is None:
                return None
            self._path, self._verdict = oldest[0], None
            self._pieces.append(Piece(oldest[1], report=self.at_hand.get(oldest[1])))
        while not self._limit.allows(len(self._pieces[0].body)):
            if not self._replace_by(self._pieces[0].halves()):
                break
        return self._pieces[0].body

    def unanswered(self, error: httpx.HTTPError) -> None:
        self._doubt(not isinstance(error, _NEVER_SENT))
        self._fail(repr(error))

    def answered(self, answer: httpx.Response) -> None:
        piece, document = self._pieces[0], document_in(answer.content)
        problem = problem_in(answer.status_code, answer.content)
        if self._probing and _is_verdict(problem):
            self._probing = False
            self._backoff.forget_failures()
            self._suspicions += 1
            if self._suspicions >= _SUSPICIONS_TO_CUT:
                self._cut_for_size()
        elif self._probing:
            self._hold(answer, problem)
        elif answer.is_success and piece.is_acknowledged_by(document, self._scene):
            # The service ignores a repeat. But an earlier report may have had this same piece,
            # and what that said may since have been erased, even by the piece before this one.
            if document["duplicate"] and not piece.is_whole:
                self._replace_by([piece.renewed()])
            else:
                self._finish_piece()
        elif answer.status_code == 413 and "field" not in problem and self._cut_for_size():
            pass
        elif _is_verdict(problem):
            self._judged(answer, too_long=(problem["status"], problem.get("field")) == (413, "end"))
        else:
            self._hold(answer, problem)

    def _judged(self, answer: httpx.Response, too_long: bool) -> None:
        piece = self._pieces[0]
        if too_long and self._replace_by(piece.shorter_spans()):
            return
        # States that append may be any time apart: the pause between them need not be sent.
        if not (too_long and piece.says_nothing and not piece.is_whole):
            self._verdict = self._verdict or answer
        self._finish_piece()

    def _replace_by(self, pieces: list[Piece]) -> bool:
        if pieces:
            self._pieces.popleft()
            self._pieces.extendleft(reversed(pieces))
        return bool(pieces)

    def _cut_for_size(self) -> bool:
        size, self._suspicions = len(self._pieces[0].body), 0
        if size <= SMALL or not self._replace_by(self._pieces[0].halves()):
            self._limit.forget()  # Cutting does not help.
            return False
        log.info("%d bytes do not get through to %s; sending smaller pieces", size, self.url)
        self._limit.lower_below(size)
        return True

    def _finish_piece(self) -> None:
        self._pieces.popleft()
        self._suspicions, self.cause = 0, ""
        self._backoff.forget_failures()
        with self._turn:  # So that whoever finds the spool empty also finds the refusal.
            self._obstacle = None
            if self._pieces:
                return
            if self._verdict is None:
                self._spool.remove_oldest()
                return
            self.refused += 1
            path = self._spool.set_oldest_aside()
            note = f" (the report is kept in {path})" if path else " (the report could not be kept)"
            self._set_aside = refusal(self._verdict.status_code, self._verdict.content, note)
            if self.logs_refusals:
                log.warning("%s", self._set_aside)

    def _hold(self, answer: httpx.Response, problem: Document) -> None:
        status, retry_after = answer.status_code, answer.headers.get("Retry-After")
        self._doubt(not (problem or retry_after or status in (413, 429)))
        refused = refusal(status, answer.content, f" (the report waits in {self._path})")
        obstacle = None if is_passing(status) or self._probing else refused
        who = "the service" if problem else "something other than the service"
        self._fail(f"{who} answered {status}", obstacle, retry_after, answer.headers.get("Date"))

    def _doubt(self, may_be_size: bool) -> None:
        """Some proxies meet a large request by hanging up, or with a status other than 413."""
        if self._probing or not may_be_size:
            self._probing, self._suspicions = False, 0
        else:
            piece = self._pieces[0]
            self._probing = len(piece.body) > SMALL and piece.can_be_halved

    def _fail(self, cause: str, obstacle: ClientError | None = None, *timing: str | None) -> None:
        if cause != self.cause:
            log.warning("cannot deliver to %s (%s); spooling", self.url, cause)
        self.cause = cause
        self._backoff.fail(*timing)
        if obstacle is not None:
            with self._turn:
                self._obstacle = obstacle

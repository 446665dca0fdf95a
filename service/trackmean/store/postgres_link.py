"""Connecting to PostgreSQL, in a way that no silent peer can hold up for long."""

import os
import re
import time
from collections.abc import Generator
from typing import Any
from urllib.parse import quote, unquote

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from trackmean.errors import TrackmeanError

PATIENCE = 45.0
"""Seconds to wait for an answer. TCP notices a peer that is gone, but not one that is frozen."""
BRIEF_PATIENCE = 3.0
"""The same for a statement that takes no time, and whose connection is easily replaced."""

_URL = re.compile(
    r"postgres(?:ql)?(?:\+\w+)?://(?:(?P<user>[^:/?[]*):(?!\d+[/?,])(?P<password>[^@]*)@)?"
    r"(?P<rest>.*)",
    re.DOTALL,
)
_DEFAULTS = {
    "connect_timeout": "3",
    "tcp_user_timeout": "10000",
    "keepalives_idle": "5",
    "fallback_application_name": "trackmean",
}


class Link(psycopg.Connection[tuple[Any, ...]]):
    patience = PATIENCE

    def test(self) -> None:
        """Raises `psycopg.Error` unless it answers at once."""
        usual, self.patience = self.patience, BRIEF_PATIENCE
        self.autocommit = True
        self.execute("", prepare=False)
        self.patience, self.autocommit = usual, False

    def wait(self, gen: Generator[Any, Any, Any], *args: Any, **more: Any) -> Any:
        return super().wait(self._while_heard(gen), *args, **more)

    def _while_heard(self, exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        """Psycopg resumes an exchange several times a second, whether or not anything came."""
        heard_at = time.monotonic()
        try:
            wanted = next(exchange)
            while True:
                if ready := (yield wanted):
                    heard_at = time.monotonic()
                elif time.monotonic() > heard_at + self.patience:
                    self.close()
                    raise psycopg.OperationalError(f"no answer for {self.patience:g} s")
                wanted = exchange.send(ready)
        except StopIteration as end:
            return end.value


class Address:
    """A URL as libpq reads it, so that whatever `psql` takes works here."""

    def __init__(self, url: str) -> None:
        if (found := _URL.fullmatch(url)) is None:
            raise TrackmeanError("--database must be a postgresql:// URL; for SQLite use --data")
        login = ""
        if found["password"] is not None:  # People rarely escape a password's / or %.
            login = ":".join(quote(unquote(found[p]), safe="") for p in ("user", "password")) + "@"
        rest = found["rest"].replace(" ", "%20")
        try:
            given = conninfo_to_dict(f"postgresql://{login}{rest}")
        except psycopg.ProgrammingError as error:
            # What follows the colon quotes the URL, with its password.
            cause = re.split(r': "postgresql|: "[^"]*:', str(error))[0].strip()
            raise TrackmeanError(f"--database is not a valid URL: {cause}") from None
        self._given = {name: str(value) for name, value in given.items()}
        if "," in self._given.get("host", ""):
            self._given.setdefault("target_session_attrs", "read-write")
        # Libraries that build URLs write a space as +, which libpq leaves as it is.
        options = self._given.pop("options", os.environ.get("PGOPTIONS", ""))
        self._options = re.sub(r"(?<=-c)\+|\+(?=-)", " ", options)

    def connect(self, **settings: str) -> Link:
        """The URL's own options prevail over `settings`."""
        options = "".join(f"-c {name}={value} " for name, value in settings.items()) + self._options
        return Link.connect(make_conninfo("", **(_DEFAULTS | self._given), options=options))

    def connect_for_signals(self) -> Link:
        """For brief statements outside any transaction."""
        link = self.connect()
        link.patience, link.autocommit = BRIEF_PATIENCE, True
        return link

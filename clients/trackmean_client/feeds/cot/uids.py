"""The uids that we write, and track ids from those that we read."""

import hashlib

from trackmean_client.feeds.text import LONGEST, plain

_DIGEST = 16


def _shortened(text: str, longest: int) -> str:
    """Printable, and still unlike any other text."""
    digest = hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:_DIGEST]
    return f"{plain(text)[: longest - _DIGEST - 1]}~{digest}"


def track_of(uid: str) -> str:
    return uid if plain(uid) == uid else _shortened(uid, LONGEST)


def _part(text: str, most_bytes: int) -> str:
    """A delete holds the uid twice, and must still fit a datagram once it is escaped."""
    escapes = 5 * sum(map(text.count, "&<>\"'"))
    if text.isprintable() and len(text.encode()) + escapes <= most_bytes:
        return text
    return _shortened(text, _DIGEST + 9)


def stem_of(scene: str) -> str:
    return f"trackmean.{_part(scene, 160)}"


def uid_of(stem: str, object_id: str) -> str:
    """Its last dot ends the stem, so that scene `a` is never taken for scene `a.b`."""
    return f"{stem}.{_part(object_id.replace('%', '%25').replace('.', '%2E'), 64)}"


def has_stem(uid: str, stem: str | None) -> bool:
    return uid.rpartition(".")[0] == stem

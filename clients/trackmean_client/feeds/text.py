"""A feed's text, made fit for an id, an identity or an attribute."""

LONGEST = 128


def plain(text: str) -> str:
    """Printable, with single spaces, and within the service's limits. It may be empty."""
    text = text[: 4 * LONGEST]
    if not text.isprintable():
        text = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(text.split())[:LONGEST].rstrip()


def excerpt(message: bytes) -> str:
    """For the log, on one line and with no control characters."""
    return repr(message[:100])[1:] + "..." * (len(message) > 100)

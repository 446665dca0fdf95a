"""From messages to events, whatever a decoder's library makes of them."""

from collections.abc import Sequence

from trackmean_client.errors import ClientError
from trackmean_client.feeds.codec import Decoder, Holding, Message
from trackmean_client.feeds.events import Event, Skipped
from trackmean_client.feeds.text import excerpt


def decoded(decoder: Decoder, messages: Sequence[Message], arrival: float | None) -> list[Event]:
    events: list[Event] = []
    decode = decoder.decode
    for message in messages:
        try:
            events += decode(message, arrival) if isinstance(message, bytes) else (message,)
        except ClientError:
            raise
        except Exception as error:  # One message must not stop a bridge.
            shown = excerpt(message) if isinstance(message, bytes) else ""
            events.append(Skipped("messages that the decoder failed on", f"{shown}: {error!r}"))
    return events


def held_back(decoder: Decoder) -> Sequence[Event]:
    """What it still has at the end of a file."""
    return decoder.finish() if isinstance(decoder, Holding) else ()

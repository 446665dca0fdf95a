"""Send tracks to a trackmean service, and follow its fused picture."""

from trackmean_client.errors import ClientError, RefusedError, SpoolFullError
from trackmean_client.nodes import AsyncNode, Node
from trackmean_client.pictures import follow, follow_async, picture, picture_async
from trackmean_client.subscribers import subscribe, subscribe_async

__all__ = [
    "AsyncNode",
    "ClientError",
    "Node",
    "RefusedError",
    "SpoolFullError",
    "follow",
    "follow_async",
    "picture",
    "picture_async",
    "subscribe",
    "subscribe_async",
]

"""Steady traffic for the benchmarks of the running service."""

from typing import Any

import numpy as np

HANDSHAKE = (
    b"GET /v1/scenes/default/stream HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\n"
    b"Connection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
    b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)


def scan_report(node: int, start: int, end: int | None = None, objects: int = 20) -> dict[str, Any]:
    """One node's noisy view of objects on circles. The same arguments give the same report."""
    times = np.arange(start, (start if end is None else end) + 1)
    angles = times / 30 + np.arange(objects)[:, None]
    middles = 450.0 * np.stack(np.divmod(np.arange(objects), int(objects**0.5) + 1), axis=1)
    truth = middles[:, None] + 300 * np.stack((np.cos(angles), np.sin(angles)), axis=2)
    noisy = np.random.default_rng([node, start]).normal(truth, 15).round(2)
    tracks = [
        {"id": i, "times": times.tolist(), "positions": own} for i, own in enumerate(noisy.tolist())
    ]
    return {"node": f"n{node}", "tracks": tracks}

"""What the SP field of our own records holds."""

from zlib import crc32


def mark_of(scene: str) -> bytes:
    return b"TM" + crc32(scene.encode(errors="replace")).to_bytes(4, "big")

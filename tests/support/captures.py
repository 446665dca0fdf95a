"""Writing the packets and files that tcpdump would, between loopback addresses."""

import struct

_HOST, _HOST6 = bytes([127, 0, 0, 1]), bytes(15) + b"\x01"


def udp(payload, port=8600):
    return struct.pack(">HHHH", 40000, port, 8 + len(payload), 0) + payload


def tcp(payload, sequence, source=40000, flags=0x10):
    header = struct.pack(">HHIIBBHHH", source, 8600, sequence % 2**32, 0, 0x50, flags, 9999, 0, 0)
    return header + payload


def ipv4(data, protocol=17, number=0, offset=0, more=False):
    place = offset // 8 | more << 13
    header = struct.pack(">BBHHHBBH", 0x45, 0, 20 + len(data), number, place, 64, protocol, 0)
    return header + _HOST * 2 + data


def ipv6(data, protocol=17):
    return struct.pack(">IHBB", 6 << 28, len(data), protocol, 64) + _HOST6 * 2 + data


def ethernet(packet, tags=b""):
    kind = b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd"
    return (bytes(12) + tags + kind + packet).ljust(60, b"\0")


def pcap(frames, link=101, order="<", ticks=10**6, start=1.76e9, step=0.25):
    magic = 0xA1B2C3D4 if ticks == 10**6 else 0xA1B23C4D
    parts = [struct.pack(order + "IHHiIII", magic, 2, 4, 0, 0, 2**18, link)]
    for place, frame in enumerate(frames):
        seconds, fraction = divmod(start + place * step, 1)
        sizes = len(frame), len(frame)
        parts += struct.pack(order + "IIII", int(seconds), round(fraction * ticks), *sizes), frame
    return b"".join(parts)


def pcapng(frames, link=101, order="<", resolution=9, start=1.76e9, step=0.25):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        size = struct.pack(order + "I", 12 + len(body))
        return struct.pack(order + "I", kind) + size + body + size

    ticks = 2 ** (resolution - 128) if resolution > 127 else 10**resolution
    parts = [
        block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1)),
        block(1, struct.pack(order + "HHIHHB3x4x", link, 0, 0, 9, 1, resolution)),
        block(4, bytes(4)),
    ]
    for place, frame in enumerate(frames):
        stamp = divmod(int(start) * ticks + round(place * step * ticks), 2**32)
        parts.append(block(6, struct.pack(order + "5I", 0, *stamp, len(frame), len(frame)) + frame))
    return b"".join(parts)

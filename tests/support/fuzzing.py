"""Seeded damage to sound messages."""

import random

_AWKWARD = b"nan", b"inf", b"-", b"1e999", b"9" * 400, b"\x00", b"\xff\xff", b",", b"\n", b"<", b'"'


def _damaged_once(rng, data, others):
    at, size = rng.randrange(len(data) + 1), rng.choice([1, 1, 2, 4, 30])
    before, here, after = data[:at], data[at : at + size], data[at + size :]
    other = rng.choice(others)
    return rng.choice(
        [
            before + bytes(byte ^ 1 << rng.randrange(8) for byte in here) + after,
            before + rng.randbytes(size) + after,
            before + after,
            before,
            before + here * rng.choice([2, 3, 300]) + after,
            before + rng.choice(_AWKWARD) + rng.choice([here, b""]) + after,
            before + other[rng.randrange(len(other) + 1) :],
        ]
    )


def damaged(samples, count, seed=0):
    rng = random.Random(seed)
    for _ in range(count):
        data = rng.choice(samples)
        for _ in range(rng.choice([1, 1, 2, 5])):
            data = _damaged_once(rng, data, samples)
        yield data


def in_chunks(data, seed=0):
    """As a stream might bring it."""
    rng, at = random.Random(seed), 0
    while at < len(data):
        size = rng.choice([1, 2, 7, 60, 1500])
        yield data[at : at + size]
        at += size

"""Where the tracks' motion overrules their identities.

One identity is two objects if its tracks move as two. Identities of different schemes are one
object if their tracks stay together.
"""

import numpy as np

from trackmean.fusion.core.compiled import Floats, Ints, kernel, small
from trackmean.fusion.robust.likelihood import Observed

_LEAST_SHARED = 5
# In penalties: together, apart, and further than any error explains.
_TOGETHER, _APART, _HOPELESS = 0.6, 2.0, 50.0
# Two objects' difference varies by more than this share of their own paths' spread.
_OWN_WAY = 0.3
_SHARED, _NEAR, _FAR, _DISTANCE, _VARIATION, _SPREAD = range(6)


@small
def _compare(seen: Observed, one: int, other: int, out: Floats) -> None:
    """Over the scans that two tracks share, in penalties."""
    offsets, scans, states = seen.tracks
    out[:] = 0.0
    if (
        scans[offsets[one]] > scans[offsets[other + 1] - 1]
        or scans[offsets[other]] > scans[offsets[one + 1] - 1]
    ):
        return
    b, east, north, squares, x, y, first = offsets[other], 0.0, 0.0, 0.0, 0.0, 0.0, -1
    for a in range(offsets[one], offsets[one + 1]):
        while b + 1 < offsets[other + 1] and scans[b] < scans[a]:
            b += 1
        if scans[a] == scans[b]:
            first, unit = a if first < 0 else first, seen.units[a]
            dx, dy = (states[a, 0] - states[b, 0]) / unit, (states[a, 1] - states[b, 1]) / unit
            px, py = (
                (states[a, 0] - states[first, 0]) / unit,
                (states[a, 1] - states[first, 1]) / unit,
            )
            east, north, squares, x, y = (
                east + dx,
                north + dy,
                squares + dx * dx + dy * dy,
                x + px,
                y + py,
            )
            out[_SHARED] += 1
            out[_NEAR] += np.hypot(dx, dy) < _TOGETHER
            out[_FAR] += np.hypot(dx, dy) > _APART
            out[_SPREAD] += px * px + py * py
    count = max(out[_SHARED], 1.0)
    out[_DISTANCE] = np.sqrt(squares / count)
    out[_VARIATION] = np.sqrt(max(squares / count - (east * east + north * north) / count**2, 0.0))
    out[_SPREAD] = np.sqrt(max(out[_SPREAD] / count - (x * x + y * y) / count**2, 0.0))


@small
def _are_two(seen: Observed, one: int, other: int, found: Floats) -> bool:
    if found[_SHARED] < _LEAST_SHARED or 2 * found[_FAR] <= found[_SHARED]:
        return False
    own_ways = found[_VARIATION] > max(0.5, _OWN_WAY * found[_SPREAD])
    # A node's errors do not put one object in two places.
    return bool(
        own_ways or found[_DISTANCE] > _HOPELESS or seen.track_nodes[one] == seen.track_nodes[other]
    )


@kernel
def _part_namesakes(seen: Observed, order: Ints) -> Ints:
    """For each track in `order`, which is by subject, the first of its namesakes that it can be."""
    groups, found, start = np.zeros(len(order), np.int64), np.empty(6), 0
    barred = np.zeros(len(order) + 1, np.bool_)
    for i in range(len(order)):
        start = i if seen.subjects[order[i]] != seen.subjects[order[start]] else start
        barred[: i - start + 1] = False
        for j in range(start, i):
            _compare(seen, order[i], order[j], found)
            barred[groups[j]] |= _are_two(seen, order[i], order[j], found)
        while barred[groups[i]]:
            groups[i] += 1
    return groups


@kernel
def _companions(seen: Observed, order: Ints, schemes: Ints) -> list[tuple[float, int, int]]:
    """The pairs of tracks with no scheme in common that stay together, with their distance."""
    pairs, found = [(0.0, 0, 0)][:0], np.empty(6)
    for i in range(len(order)):
        for j in range(i):
            if (
                not schemes[i] & schemes[j]
                and seen.track_nodes[order[i]] != seen.track_nodes[order[j]]
            ):
                _compare(seen, order[i], order[j], found)
                if found[_NEAR] > 0.7 * found[_SHARED]:
                    pairs.append((found[_DISTANCE] + 1 / found[_SHARED], i, j))
    return pairs


def objects_of(seen: Observed, schemes: Ints) -> tuple[Ints, Ints]:
    """Each track's named object or -1, and one track of each that shares another's identity."""
    order = np.lexsort((-seen.tracks.lengths, seen.subjects))
    order = order[seen.subjects[order] >= 0]
    groups, objects = _part_namesakes(seen, order), seen.subjects.copy()
    keys = seen.subjects[order] * (groups.max(initial=0) + 1) + groups
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    own = schemes[seen.subjects[order]]
    if len(order) and not np.bitwise_and.reduce(own):
        for _, i, j in sorted(_companions(seen, order, own)):
            if not own[i] & own[j]:
                both = (numbers == numbers[i]) | (numbers == numbers[j])
                numbers[both], own[both] = numbers[i], own[i] | own[j]
    objects[order] = numbers
    return objects, order[firsts[groups[firsts] > 0]]

"""Which object each of one node's sources belongs to, at one of its updates.

A gain is the log likelihood ratio of a source's being that object, against its being a new one.
"""

import math
from typing import NamedTuple

from trackmean.fusion.core.compiled import Flags, Floats, Ints, small
from trackmean.fusion.live.absorbing import compare_names
from trackmean.fusion.live.filtering import position_at, squared
from trackmean.fusion.live.noise import noise_of
from trackmean.fusion.live.parameters import Parameters
from trackmean.fusion.live.tables import (
    MODELS,
    RATE,
    SINCE,
    TIME,
    VALUE,
    VARIANCE,
    Row,
    Tables,
    X,
    Y,
)

MOST_RIVALS = 6
_NAMESAKE, _FURTHEST_NAMESAKE = 12.0, 50.0
_STRAIN_KEPT = 0.8


class Frame(NamedTuple):
    """One state each of some of a node's sources."""

    sources: Ints
    slots: Ints
    taking_part: Flags
    """Per source of the tables."""
    namesakes: Ints
    """Per source of the tables: an earlier one with the same identity, or -1."""


class Sweep(NamedTuple):
    """The objects at a frame's time, in the order of one coordinate."""

    objects: Ints
    along: Floats
    across: Floats
    axis: int


class Edges(NamedTuple):
    """Row r has those from `r * (MOST_RIVALS + 1)` up to `ends[r]`."""

    ends: Ints
    objects: Ints
    values: Floats


@small
def _tail(distance: float) -> float:
    """Student's t with 4 degrees of freedom, in two dimensions."""
    return -3 * math.log1p(distance / 4)


@small
def _position_gain(
    given: Parameters, source: Row, node: Row, slot: int, body: Row, is_own: bool
) -> float:
    state, noise = source.states[slot], noise_of(source, node, slot)
    x, y, spread = position_at(body, state[TIME])
    slip, floor = given.latency * body.beat, (given.gate * source.unit) ** 2
    ux, uy = slip * body.means[MODELS, 2], slip * body.means[MODELS, 3]
    xx, yy = spread[0] + noise[0] + floor + ux * ux, spread[2] + noise[2] + floor + uy * uy
    xy = spread[1] + noise[1] + ux * uy
    distance, determinant = squared(state[X] - x, state[Y] - y, (xx, xy, yy))
    room = max((given.spacing * source.unit) ** 2, 30 * (noise[0] + noise[2] + ux * ux + uy * uy))
    sharpness = 0.5 * math.log(room * room / (4 * determinant))
    # That an object has long had no news is no reason for its own source to leave it.
    return (max(sharpness, given.join) if is_own else sharpness) + _tail(distance)


@small
def _velocity_gain(given: Parameters, source: Row, node: Row, slot: int, body: Row) -> float:
    """At most 0, since objects that are near each other often move alike."""
    new, old = source.states[slot], source.states[max(slot - 3, 0)]
    if not slot:
        return 0.0
    span, noise = new[TIME] - old[TIME], noise_of(source, node, slot)
    mean, spread = body.means[MODELS], body.spreads[MODELS]
    more = body.push * abs(body.time - new[TIME] + span / 2)
    more += (given.gate * source.unit / span) ** 2 + 0.01 * (mean[2] ** 2 + mean[3] ** 2)
    xx, yy = spread[2, 2] + noise[0] / span**2 + more, spread[3, 3] + noise[2] / span**2 + more
    dx, dy = (new[X] - old[X]) / span - mean[2], (new[Y] - old[Y]) / span - mean[3]
    return min(_tail(squared(dx, dy, (xx, spread[2, 3] + noise[1] / span**2, yy))[0]) + 1, 0.0)


@small
def _extras_gain(one: Floats, other: Floats, unit: float) -> float:
    gain = 0.0
    for axis in range(len(one)):
        a, b = one[axis], other[axis]
        if not math.isnan(a[VALUE] + b[VALUE]):
            moved = 0.0 if math.isnan(b[RATE]) else b[RATE] * (a[SINCE] - b[SINCE])
            variance = a[VARIANCE] + b[VARIANCE] + (0.2 * unit) ** 2 + moved * moved / 4
            gain += 0.5 - 2.5 * math.log1p((a[VALUE] - b[VALUE] - moved) ** 2 / variance / 4)
    return min(gain, 0.0)


@small
def _is_recent(source: Row, time: float) -> bool:
    return bool(source.count and source.last > time - 1.5 * source.interval)


@small
def _gain(
    given: Parameters, tables: Tables, frame: Frame, row: int, number: int
) -> tuple[float, int]:
    """Also returns how many other nodes hold the object."""
    index, slot, body = frame.sources[row], frame.slots[row], tables.objects[number]
    source = tables.sources[index]
    node, state = tables.nodes[source.node], source.states[slot]
    company, is_namesake, other_class, extras, each = 0, False, False, -math.inf, body.first
    while each >= 0:
        other, own = tables.sources[each], each
        each = other.next
        if own == index:
            continue
        likeness = compare_names(source.names, other.names)
        if likeness < 0:
            return -math.inf, 0
        is_namesake |= likeness > 0
        other_class |= bool(source.kind and other.kind and source.kind != other.kind)
        extras = max(extras, _extras_gain(tables.extras[index], tables.extras[own], source.unit))
        if not _is_recent(other, state[TIME]):
            continue
        yields = source.object != number or source.joined > other.joined
        if other.node != source.node:
            company += 1
        elif yields and other.last >= source.born and not frame.taking_part[own]:
            return -math.inf, 0  # The node holds it already.
    moving = _velocity_gain(given, source, node, slot, body)
    gain = (
        _position_gain(given, source, node, slot, body, source.object == number)
        + given.motion * moving
    )
    gain += (extras if extras > -math.inf else 0.0) - given.class_change * other_class
    if is_namesake:
        x, y, spread = position_at(body, state[TIME])
        reach = _FURTHEST_NAMESAKE * source.unit + 3 * math.sqrt(spread[0] + spread[2])
        if math.hypot(state[X] - x, state[Y] - y) < reach:
            gain = max(gain, _NAMESAKE + 2 * moving)
    return gain + given.company * math.log(max(company, 1)), company


@small
def _is_senior(body: Row, other: Row) -> bool:
    if body.shown != other.shown:
        return bool(body.shown)
    if body.id and other.id:
        return bool(body.id < other.id)
    return bool(body.id or (not other.id and body.born < other.born))


@small
def _could_be_one(tables: Tables, body: Row, other: Row, time: float) -> bool:
    """Whether no node holds both, and their identities allow it."""
    each = body.first
    while each >= 0:
        source, theirs = tables.sources[each], other.first
        while theirs >= 0:
            rival = tables.sources[theirs]
            both = _is_recent(source, time) and _is_recent(rival, time)
            if (both and rival.node == source.node) or compare_names(source.names, rival.names) < 0:
                return False
            theirs = rival.next
        each = source.next
    return True


@small
def _offer(edges: Edges, row: int, number: int, value: float) -> None:
    """Keep it if it is among the row's best."""
    first = row * (MOST_RIVALS + 1)
    place = edges.ends[row]
    for edge in range(first, edges.ends[row]):
        if edges.objects[edge] == number:
            return
    if place == first + MOST_RIVALS:
        place = first
        for edge in range(first, edges.ends[row]):
            place = edge if edges.values[edge] < edges.values[place] else place
        if edges.values[place] >= value:
            return
    edges.objects[place], edges.values[place] = number, value
    edges.ends[row] = max(edges.ends[row], place + 1)


@small
def _offer_rival(
    given: Parameters, tables: Tables, frame: Frame, edges: Edges, row: int, number: int
) -> None:
    if number >= 0 and number != tables.sources[frame.sources[row]].object:
        gain = _gain(given, tables, frame, row, number)[0]
        if gain > 0:
            _offer(edges, row, number, gain)


@small
def _offer_own(given: Parameters, tables: Tables, frame: Frame, edges: Edges, row: int) -> None:
    """Staying is worth the price of a move, less the evidence so far for one."""
    source = tables.sources[frame.sources[row]]
    body, time = tables.objects[source.object], source.states[frame.slots[row], TIME]
    gain, company = _gain(given, tables, frame, row, source.object)
    if math.isnan(body.time):  # A correction has replaced all its states.
        gain, company = given.join, 0
    if gain == -math.inf:
        return
    best, twin = 0.0, False
    for edge in range(row * (MOST_RIVALS + 1), edges.ends[row]):
        rival = tables.objects[edges.objects[edge]]
        if not _could_be_one(tables, body, rival, time):
            best = max(best, edges.values[edge])
        elif _is_senior(rival, body):
            best, twin = max(best, edges.values[edge]), True
        else:
            edges.values[edge] = 1e-6  # The other's sources are to come here.
    # An object that rests on this source, or may be an older one's double, says little for it.
    if twin:
        gain = min(gain, given.alone)
    elif not company:
        gain = min(max(gain, 0.0), 2 * given.alone)
    price = given.join if body.shown else given.join / 4
    price *= given.named if source.names[0] else 1.0
    value = gain + price - source.strain
    source.strain = max(_STRAIN_KEPT * source.strain + best - gain, 0.0)
    edge, edges.ends[row] = edges.ends[row], edges.ends[row] + 1
    edges.objects[edge], edges.values[edge] = source.object, value if company else max(value, 1e-3)


@small
def find_edges(given: Parameters, tables: Tables, frame: Frame, sweep: Sweep, edges: Edges) -> None:
    for row in range(len(frame.sources)):
        index, slot, edges.ends[row] = frame.sources[row], frame.slots[row], row * (MOST_RIVALS + 1)
        source = tables.sources[index]
        node, state = tables.nodes[source.node], source.states[slot]
        noise, before = noise_of(source, node, slot), source.states[max(slot - 1, 0)]
        stride = math.hypot(state[X] - before[X], state[Y] - before[Y])
        reach = 1.5 * source.unit + 4 * math.sqrt(noise[0] + noise[2]) + 2 * stride
        along, across = state[X + sweep.axis], state[Y - sweep.axis]
        low, high = 0, len(sweep.along)
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if sweep.along[middle] < along - reach else (low, middle)
        while low < len(sweep.along) and sweep.along[low] < along + reach:
            if abs(sweep.across[low] - across) < reach:
                _offer_rival(given, tables, frame, edges, row, sweep.objects[low])
            low += 1
        if frame.namesakes[index] >= 0:
            theirs = tables.sources[frame.namesakes[index]].object
            _offer_rival(given, tables, frame, edges, row, int(theirs))
        if source.object >= 0:
            _offer_own(given, tables, frame, edges, row)

"""Reports' states into their sources, in order of time, whatever order they came in."""

import math
from typing import NamedTuple

from trackmean.fusion.core.compiled import Floats, Ints, small
from trackmean.fusion.live.noise import FIRST_BENDS, learn_rhythm, learn_roughness
from trackmean.fusion.live.tables import (
    ERASED,
    ISSUED,
    NAMES,
    RATE,
    RECENT,
    SINCE,
    SPANS,
    STATUS,
    TIME,
    VALUE,
    VARIANCE,
    WAITING,
    Row,
    Tables,
    X,
    Y,
)

_SAME_TIME = 1e-6
_MOST_PER_ID = 8


class Batch(NamedTuple):
    """One node's reports, their tracks (entries) and those tracks' states."""

    spans: Floats
    """(reports, 3): start, end and issue. A report that appends starts after its end."""
    report_edges: Ints
    keys: Ints
    """Per entry: a number for its id."""
    kinds: Ints
    names: Ints
    entry_edges: Ints
    states: Floats
    units: Floats
    extras: Floats


@small
def compare_names(one: Ints, other: Ints) -> int:
    """-1 if a scheme has different values in them, else 1 if they share one, else 0."""
    found = 0
    for i in range(NAMES):
        for j in range(NAMES if one[i] else 0):
            if one[i] == other[j]:
                found = 1
            elif other[j] and one[i] >> 44 == other[j] >> 44:
                return -1
    return found


@small
def _leap(source: Row, node: Row, state: Floats) -> float:
    """How far a state is from where the source could be, as a share of what is possible."""
    own, nearest = source.states, source.count - 1
    while nearest and abs(own[nearest - 1, TIME] - state[TIME]) < own[nearest, TIME] - state[TIME]:
        nearest -= 1
    near, gap = own[nearest], abs(state[TIME] - own[nearest, TIME])
    if abs(near[TIME] - state[TIME]) < _SAME_TIME and near[STATUS] >= ERASED:
        return 0.0  # A correction may put it anywhere.
    first, last = own[0], own[source.count - 1]
    apart = math.hypot(state[X] - near[X], state[Y] - near[Y])
    reach = 1.5 * source.unit + 12 * math.sqrt(source.roughness[0] + source.roughness[2])
    if source.count > 1:
        speed = math.hypot(last[X] - first[X], last[Y] - first[Y]) / (last[TIME] - first[TIME])
        speed = max(speed, node.speed) if gap > 3 * source.interval else speed
        return float(apart / (reach + 3 * speed * gap))
    # After so long an id has been used again, unless its object is moored or has an identity.
    if gap < 30 * node.interval or source.names[0] or not node.gaps:
        reach += gap * (60 * node.speed if node.gaps > 20 else 1e12 * (gap > _SAME_TIME))
    # One state shows no speed, so any track that does show one is the better guess.
    return float(max(apart / reach, 0.99))


@small
def _spoil(tables: Tables, source: Row) -> None:
    if source.object >= 0:
        tables.objects[source.object].stale = True


@small
def _copy(state: Floats, target: Floats) -> None:
    for column in range(STATUS + 1):
        target[column] = state[column]


@small
def _insert(tables: Tables, source: Row, state: Floats) -> bool:
    """Returns whether it is now the source's newest state."""
    own, place = source.states, source.count
    while place and own[place - 1, TIME] > state[TIME] + _SAME_TIME:
        place -= 1
    if place and own[place - 1, TIME] > state[TIME] - _SAME_TIME:
        old = own[place - 1]
        if old[ISSUED] > state[ISSUED]:
            return False
        status = old[STATUS] % ERASED
        if old[X] != state[X] or old[Y] != state[Y]:
            _spoil(tables, source)
        _copy(state, old)
        old[STATUS] = status
        return bool(place == source.count)
    newest, node = place == source.count, tables.nodes[source.node]
    source.born = min(source.born, state[TIME])
    if source.count < RECENT:
        for slot in range(source.count, place, -1):
            _copy(own[slot - 1], own[slot])
        source.count += 1
    elif place:
        place -= 1
        for slot in range(place):
            _copy(own[slot + 1], own[slot])
    else:
        return False
    _copy(state, own[place])
    source.updates += 1
    if not newest:
        _spoil(tables, source)
        source.interval = (own[source.count - 1, TIME] - own[0, TIME]) / (source.count - 1)
    elif source.count > 1:
        learn_rhythm(source, node)
        if source.count > 2:
            learn_roughness(source, node)
        # Its first states show how fast the object may be, and a node's first how precise it is.
        if source.object >= 0 and (source.count == 2 or node.bends < FIRST_BENDS):
            body = tables.objects[source.object]
            body.stale |= source.updates <= RECENT and body.born > source.born - source.interval
    return bool(newest)


@small
def _note_extras(own: Floats, said: Floats, time: float) -> None:
    for axis in range(len(own)):
        old, new = own[axis], said[axis]
        if math.isnan(new[VALUE]):
            continue
        if not math.isnan(new[RATE]):
            old[RATE] = new[RATE]
        elif not math.isnan(old[VALUE]) and time > old[SINCE]:
            slope = (new[VALUE] - old[VALUE]) / (time - old[SINCE])
            old[RATE] = slope if math.isnan(old[RATE]) else old[RATE] + 0.3 * (slope - old[RATE])
        old[VALUE], old[VARIANCE], old[SINCE] = new[VALUE], new[VARIANCE], time


@small
def _source_for(
    tables: Tables, batch: Batch, heads: Ints, number: int, entry: int, row: int, used: int
) -> int:
    """That of the id's sources which the state carries on, or `used` if it makes a new one."""
    sources, node, key = tables.sources, tables.nodes[number], batch.keys[entry]
    best, least, siblings, each = -1, math.inf, 0, heads[key]
    while each >= 0:
        source, siblings = sources[each], siblings + 1
        if source.count and compare_names(source.names, batch.names[entry]) >= 0:
            leap = _leap(source, node, batch.states[row])
            best, least = (each, leap) if leap < least else (best, least)
        each = source.sibling
    if least <= 1 or used == len(sources) or siblings >= 4 * _MOST_PER_ID:
        return best
    new = sources[used]
    new.node, new.object, new.sibling, heads[key] = number, -1, heads[key], used
    new.stray, new.born, new.interval, new.factor = best >= 0, math.inf, node.interval, 1.0
    new.roughness[0] = new.roughness[2] = node.roughness * batch.units[row] ** 2
    return used


@small
def _mark_erased(tables: Tables, number: int, span: Floats, used: int) -> None:
    for index in range(used):
        source = tables.sources[index]
        for slot in range(source.count if source.node == number else 0):
            state = source.states[slot]
            if span[0] <= state[TIME] <= span[1] and state[ISSUED] <= span[2]:
                state[STATUS] += ERASED


@small
def _remove_erased(tables: Tables, number: int, used: int) -> None:
    for index in range(used):
        source, kept = tables.sources[index], 0
        if source.node != number:
            continue
        for slot in range(source.count):
            if source.states[slot, STATUS] < ERASED:
                _copy(source.states[slot], source.states[kept])
                kept += 1
        if kept < source.count:
            _spoil(tables, source)
            source.updates -= source.count - kept
            source.count, source.last = kept, source.states[max(kept - 1, 0), TIME]


@small
def _is_overruled(node: Row, state: Floats) -> bool:
    for span in range(SPANS):
        start, end, issued = node.spans[span, 0], node.spans[span, 1], node.spans[span, 2]
        if start <= state[TIME] <= end and issued > state[ISSUED]:
            return True
    return False


@small
def absorb(tables: Tables, batch: Batch, number: int, heads: Ints, used: int) -> int:
    """`heads` has a source of each key, or -1. Rows from `used` on are free; returns the next."""
    node = tables.nodes[number]
    for report in range(len(batch.spans)):
        span = batch.spans[report]
        appends, replaces = span[0] > span[1], span[0] <= min(span[1], node.reached)
        if replaces:
            _mark_erased(tables, number, span, used)
        for entry in range(batch.report_edges[report], batch.report_edges[report + 1]):
            for row in range(batch.entry_edges[entry], batch.entry_edges[entry + 1]):
                state = batch.states[row]
                state[ISSUED], state[STATUS] = span[2], WAITING
                if _is_overruled(node, state):
                    continue
                index = _source_for(tables, batch, heads, number, entry, row, used)
                if index < 0:
                    continue
                source, used = tables.sources[index], max(used, index + 1)
                source.unit = batch.units[row]
                if _insert(tables, source, state):
                    source.entry, source.last = entry, state[TIME]
                    source.behind = max(node.reached - state[TIME], 0.0) if appends else 0.0
                    source.kind = batch.kinds[entry] or source.kind
                    for name in range(NAMES if batch.names[entry, 0] else 0):
                        source.names[name] = batch.names[entry, name]
                    _note_extras(tables.extras[index], batch.extras[row], state[TIME])
        if replaces:
            _remove_erased(tables, number, used)
        node.reached = max(node.reached, span[1])
        for column in range(3 if span[0] <= span[1] else 0):
            for older in range(SPANS - 1):
                node.spans[older, column] = node.spans[older + 1, column]
            node.spans[SPANS - 1, column] = span[column]
    return used

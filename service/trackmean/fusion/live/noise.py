"""How wrong a source is: its shape from its own track, its size from the other nodes."""

import math

from trackmean.fusion.core.compiled import small
from trackmean.fusion.live.filtering import Spread, position_at, squared
from trackmean.fusion.live.parameters import Parameters
from trackmean.fusion.live.tables import TIME, VX, VY, XX, XY, YY, Row, X, Y

_FINEST = 0.001
"""In penalties. Tracks without any noise must leave the filter a number to divide by."""
FIRST_BENDS = 30
"""How many it takes to tell a node's roughness."""
_MOST_CORRELATED = 0.92
_MOST_APART = 5.0
_WIDENING = 1.2


@small
def noise_of(source: Row, node: Row, slot: int) -> Spread:
    state, floor = source.states[slot], (_FINEST * source.unit) ** 2
    if math.isnan(state[XX]):
        factor, own = source.factor * node.factors[0], source.roughness
        return factor * (own[0] + floor), factor * own[1], factor * (own[2] + floor)
    factor, floor = source.factor * node.factors[1], 0.01 * floor
    return factor * (state[XX] + floor), factor * state[XY], factor * (state[YY] + floor)


@small
def correlation_of(node: Row) -> float:
    """Of one update's error with the next one's."""
    return float(min(max(node.correlation[0] / node.correlation[1], 0.0), _MOST_CORRELATED))


@small
def learn_rhythm(source: Row, node: Row) -> None:
    """From a source's newest state, and the one before it."""
    new, old = source.states[source.count - 1], source.states[source.count - 2]
    gap = new[TIME] - old[TIME]
    usual = source.interval if source.updates > 2 else gap
    source.interval = usual + 0.25 * (min(gap, 3 * usual) - usual)
    source.longest = max(gap, 0.95 * source.longest)
    node.gaps += 1
    rate = max(1 / node.gaps, 0.01)
    node.interval *= (gap / node.interval) ** rate
    node.longest = max(gap, 0.9999 * node.longest)
    vx, vy = (new[X] - old[X]) / gap, (new[Y] - old[Y]) / gap
    node.speed += rate * (math.hypot(vx, vy) - node.speed)
    wrong = ((new[VX] + old[VX]) / 2 - vx) ** 2 + ((new[VY] + old[VY]) / 2 - vy) ** 2
    if not math.isnan(wrong):
        node.velocity_variance += rate * (wrong / 2 - node.velocity_variance)


@small
def learn_roughness(source: Row, node: Row) -> None:
    """From how far the newest state is off the line through the two before it."""
    states, last, own = source.states, source.count - 1, source.roughness
    new, old, older = states[last], states[last - 1], states[last - 2]
    ratio = (new[TIME] - old[TIME]) / (old[TIME] - older[TIME])
    scale = 1 / math.sqrt(1 + (1 + ratio) ** 2 + ratio**2)
    dx = (new[X] - old[X] - ratio * (old[X] - older[X])) * scale
    dy = (new[Y] - old[Y] - ratio * (old[Y] - older[Y])) * scale
    size, floor = (dx * dx + dy * dy) / 2 + 1e-300, (_FINEST * source.unit) ** 2
    straight = size < 1e-3 * (own[0] + own[2] - 10 * floor) and new[X] != old[X]
    widening = new[XX] + new[YY] > _WIDENING * (old[XX] + old[YY])
    source.coasted = source.coasted + 1 if straight or widening else 0
    # A turn is no noise, so one bend can raise it only so far.
    kept = min(1.0, 5 * (own[0] + own[2] + floor) / size)
    node.bends += 1
    # What is assumed of a new node gives way quickly to what it shows.
    haste = 3.0 if node.bends < FIRST_BENDS else 1.0
    rate, rounding = max(haste / (source.updates + 1), 0.05), 0.02 * kept * size
    own[0] += rate * (kept * dx * dx + rounding - own[0])
    own[1] += rate * (kept * dx * dy - own[1])
    own[2] += rate * (kept * dy * dy + rounding - own[2])
    rate = max(haste / (node.bends + haste), 0.005)
    node.roughness += rate * (kept * size / source.unit**2 - node.roughness)


@small
def learn_error(given: Parameters, source: Row, node: Row, body: Row, slot: int) -> float:
    """A step of expectation-maximisation, on a state that the other nodes have since answered.

    Returns its squared deviation on each axis.
    """
    state, noise = source.states[slot], noise_of(source, node, slot)
    x, y, spread = position_at(body, state[TIME])
    dx, dy, before = state[X] - x, state[Y] - y, source.residual
    distance, determinant = squared(dx, dy, noise)
    unsure = (noise[2] * spread[0] - 2 * noise[1] * spread[1] + noise[0] * spread[2]) / determinant
    if unsure < 4:  # Otherwise the object is too vague there to judge it.
        surprise = min((distance + min(unsure, 2.0)) / 2, _MOST_APART) - 1
        node.checks += 1
        rate, declared = max(1 / (node.checks / 3 + 10), 0.005), int(not math.isnan(state[XX]))
        node.factors[declared] = min(max(node.factors[declared] * (1 + rate * surprise), 0.03), 1e3)
        own = source.factor * (1 + given.own_learning * surprise)
        source.factor = min(max(own**0.99, 1 / _MOST_APART), _MOST_APART)
        earlier = squared(before[0], before[1], noise)[0]
        if earlier:
            change = squared(dx - before[0], dy - before[1], noise)[0]
            size = (distance + earlier) / 2
            weight = min(1.0, _MOST_APART / size)
            node.correlation[0] += rate * (weight * (size - change / 2) - node.correlation[0])
            node.correlation[1] += rate * (weight * size + 1e-9 - node.correlation[1])
    before[0], before[1] = dx, dy
    return distance / (2 + unsure)

"""One object's filter: interacting models that hold the velocity and differ in acceleration."""

import math

from trackmean.fusion.core.compiled import Floats, small
from trackmean.fusion.live.parameters import Parameters
from trackmean.fusion.live.tables import AT_REST, MODELS, Row

Pair = tuple[float, float]
Spread = tuple[float, float, float]
"""xx, xy and yy."""

_FREEDOM, _MOST_CORRELATED = 8.0, 1 - 1e-6
_SHARES_MEMORY = 300.0
_AT_REST_AT_FIRST = 0.03
"""A few states are easily explained by rest, which would hide a new object's velocity."""


@small
def squared(dx: float, dy: float, spread: Spread) -> Pair:
    """The squared Mahalanobis distance, and the determinant."""
    xx, xy, yy = spread
    determinant = max(xx * yy - xy * xy, 1e-12 * xx * yy) + 1e-300
    return max(yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy, 0.0) / determinant, determinant


@small
def _push(given: Parameters, body: Row, model: int) -> float:
    return float((given.hardest * body.unit) ** 2 / body.beat**3 / (1 << (4 * model)))


@small
def _mix(given: Parameters, body: Row) -> None:
    means, spreads, weights = body.means, body.spreads, body.weights
    total, body.push = 0.0, 0.0
    for k in range(MODELS):
        total += weights[k]
    for k in range(MODELS):
        weights[k] /= total
        body.push += weights[k] * _push(given, body, k)
    for i in range(4):
        mean = 0.0
        for k in range(MODELS):
            mean += weights[k] * means[k, i]
        means[MODELS, i] = mean
        for j in range(i + 1):
            spread = 0.0
            for k in range(MODELS):
                apart = (means[k, i] - mean) * (means[k, j] - means[MODELS, j])
                spread += weights[k] * (spreads[k, i, j] + apart)
            spreads[MODELS, i, j] = spreads[MODELS, j, i] = spread


@small
def begin(
    given: Parameters, shares: Floats, body: Row, time: float, at: Pair, noise: Spread, speed: float
) -> None:
    body.time = time
    for k in range(MODELS):
        mean, spread = body.means[k], body.spreads[k]
        for i in range(4):
            for j in range(4):
                spread[i, j] = 0.0
        mean[0], mean[1], mean[2], mean[3], body.weights[k] = at[0], at[1], 0.0, 0.0, shares[k]
        spread[0, 0], spread[0, 1], spread[1, 1] = noise
        spread[1, 0], spread[2, 2], spread[3, 3] = noise[1], speed * speed, speed * speed
    body.weights[AT_REST] *= _AT_REST_AT_FIRST
    _mix(given, body)


@small
def predict(given: Parameters, shares: Floats, body: Row, time: float) -> None:
    """Let the models interact, and go on to a later time."""
    dt, means, spreads = time - body.time, body.means, body.spreads
    change = -math.expm1(-given.mode_change * dt / body.beat)
    learning = min(dt / body.beat, 1.0) / _SHARES_MEMORY
    body.time = time
    for k in range(MODELS):
        shares[k] += learning * (body.weights[k] - shares[k])
        drawn = change * (shares[k] + given.rarest)
        body.weights[k] = (1 - change) * body.weights[k] + drawn
        share, mean, spread = drawn / body.weights[k], means[k], spreads[k]
        for i in range(4):
            for j in range(4):
                apart = (means[MODELS, i] - mean[i]) * (means[MODELS, j] - mean[j])
                spread[i, j] += share * (spreads[MODELS, i, j] - spread[i, j] + (1 - share) * apart)
        for i in range(4):
            mean[i] += share * (means[MODELS, i] - mean[i])
        push = _push(given, body, k) * dt
        for i in range(2 * (k == AT_REST)):
            mean[i + 2] = 0.0
            for j in range(4):
                spread[i + 2, j] = spread[j, i + 2] = 0.0
            spread[i, i] += (given.swinging * body.unit) ** 2 * dt / body.beat
        for i in range(2):
            mean[i] += dt * mean[i + 2]
            for j in range(4):
                spread[i, j] += dt * spread[i + 2, j]
        for i in range(2):
            for j in range(4):
                spread[j, i] += dt * spread[j, i + 2]
        for i in range(2):
            spread[i, i] += push * dt * dt / 3
            spread[i, i + 2] += push * dt / 2
            spread[i + 2, i] += push * dt / 2
            spread[i + 2, i + 2] += push


@small
def _with_axis(spread: Floats, axis: int, b: float, c: float) -> tuple[float, float, float, float]:
    own, rate = spread[axis], spread[axis + 2]
    return (
        b * own[0] + c * rate[0],
        b * own[1] + c * rate[1],
        b * own[2] + c * rate[2],
        b * own[3] + c * rate[3],
    )


@small
def _keep_correlations(spread: Floats) -> None:
    """Under 1, which rounding can break when a precise state meets a vague estimate."""
    for i in range(4):
        for j in range(i):
            most = _MOST_CORRELATED**2 * spread[i, i] * spread[j, j]
            if spread[i, j] ** 2 > most:
                spread[i, j] = spread[j, i] = math.copysign(math.sqrt(most), spread[i, j])


@small
def update(
    given: Parameters, body: Row, value: Pair, b: float, c: float, noise: Spread, pushed: float
) -> None:
    """`value` measures `b * position + c * velocity`. Its noise grows by `pushed` times a push."""
    for k in range(MODELS):
        mean, spread, more = body.means[k], body.spreads[k], pushed * _push(given, body, k)
        u, v = _with_axis(spread, 0, b, c), _with_axis(spread, 1, b, c)
        xx, yy = b * u[0] + c * u[2] + noise[0] + more, b * v[1] + c * v[3] + noise[2] + more
        xy = b * u[1] + c * u[3] + noise[1]
        dx, dy = value[0] - b * mean[0] - c * mean[2], value[1] - b * mean[1] - c * mean[3]
        distance, determinant = squared(dx, dy, (xx, xy, yy))
        for i in range(4):
            gx, gy = (yy * u[i] - xy * v[i]) / determinant, (xx * v[i] - xy * u[i]) / determinant
            mean[i] += gx * dx + gy * dy
            for j in range(i):
                spread[i, j] = spread[j, i] = spread[i, j] - gx * u[j] - gy * v[j]
            spread[i, i] = max(spread[i, i] - gx * u[i] - gy * v[i], 1e-9 * spread[i, i])
        _keep_correlations(spread)
        tail = 1 / (1 + distance / _FREEDOM)
        body.weights[k] = body.weights[k] * tail**5 / math.sqrt(determinant) + 1e-300
    _mix(given, body)


@small
def position_at(body: Row, time: float) -> tuple[float, float, Spread]:
    """Before or after the filter's own time."""
    mean, spread, dt = body.means[MODELS], body.spreads[MODELS], time - body.time
    u, v = _with_axis(spread, 0, 1.0, dt), _with_axis(spread, 1, 1.0, dt)
    more = body.push * abs(dt) ** 3 / 3
    carried = u[0] + dt * u[2] + more, u[1] + dt * u[3], v[1] + dt * v[3] + more
    return mean[0] + dt * mean[2], mean[1] + dt * mean[3], carried

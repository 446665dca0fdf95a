"""The final state at each scan: the members blended by their precision."""

from typing import NamedTuple

import numpy as np

from trackmean.fusion.core.compiled import Floats, Ints, kernel, small

# Errors are taken to be Student's t with this many degrees of freedom: outliers fade out.
_FREEDOM = 5.0


class Blend(NamedTuple):
    """Per row. All are NaN where there is no member."""

    states: Floats
    covariances: Floats
    """Flattened."""
    halves: Floats
    """(2, rows, width): the average of the even members and that of the odd ones."""


@small
def _invert(matrix: Floats) -> None:
    """Gauss-Jordan, in place. A positive definite matrix needs no pivoting."""
    size = len(matrix)
    for k in range(size):
        pivot, matrix[k, k] = 1.0 / matrix[k, k], 1.0
        for b in range(size):
            matrix[k, b] *= pivot
        for a in range(size):
            if a != k:
                factor, matrix[a, k] = matrix[a, k], 0.0
                for b in range(size):
                    matrix[a, b] -= factor * matrix[k, b]


@kernel
def blend(
    members: Ints,
    near: Floats,
    states: Floats,
    covariances: Floats,
    stretch: Floats,
    noise: Floats,
    weights: Floats,
) -> Blend:
    """`near` are rough states. A node's covariances are multiplied by its `stretch`; where it gave
    none (NaN, or none at all), its `noise` is the variance on every axis.
    """
    rows, size = near.shape
    out = Blend(
        np.full((rows, size), np.nan),
        np.full((rows, size * size), np.nan),
        np.zeros((2, rows, size)),
    )
    own, total = np.empty((size, size)), np.empty((size, size))
    force, error, shares = np.empty(size), np.empty(size), np.empty(2)
    for row in range(rows):
        total[:], force[:], shares[:], count = 0.0, 0.0, 0.0, 0
        for node in range(members.shape[1]):
            state = members[row, node]
            if state < 0:
                continue
            given = len(covariances) > 0 and not np.isnan(covariances[state, 0, 0])
            trace = 0.0
            for a in range(size):
                error[a] = states[state, a] - near[row, a]
                for b in range(size):
                    pair = covariances[state, a, b] + covariances[state, b, a] if given else 0.0
                    own[a, b] = 0.5 * stretch[node] * pair
                trace += own[a, a]
            # The lift also mends a covariance that rounding left indefinite.
            lift = 0.03 * trace + noise[node] * (0.02 if given else 1.0)
            for a in range(size):
                own[a, a] += lift
            trace += size * lift
            _invert(own)
            surprise = 0.0
            for a in range(size):
                for b in range(size):
                    surprise += error[a] * own[a, b] * error[b]
            weight = weights[node] * (_FREEDOM + size) / (_FREEDOM + abs(surprise))
            shares[count % 2] += weight / trace
            for a in range(size):
                out.halves[count % 2, row, a] += weight / trace * error[a]
                for b in range(size):
                    total[a, b] += weight * own[a, b]
                    force[a] += weight * own[a, b] * error[b]
            count += 1
        for a in range(size):
            for half in range(2):
                out.halves[half, row, a] = near[row, a] + out.halves[half, row, a] / shares[half]
        if count:
            _invert(total)
            for a in range(size):
                out.states[row, a] = near[row, a]
                for b in range(size):
                    out.states[row, a] += total[a, b] * force[b]
                    out.covariances[row, a * size + b] = 0.5 * (total[a, b] + total[b, a])
    return out

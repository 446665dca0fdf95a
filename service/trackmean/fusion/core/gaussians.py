"""Gaussian states: their rows, and their centroid under the Jeffreys divergence.

With weights w summing to 1, A = sum w inv(P_i), h = sum w inv(P_i) m_i and a = sum w m_i, the
centroid alternates two exact steps:

    P solves P A P = sum w (P_i + (m_i - m)(m_i - m)')
    m = inv(A + inv(P)) (h + inv(P) a)
"""

import math

import numpy as np

from trackmean.fusion.core.compiled import Floats, Ints, kernel, leaf, small
from trackmean.fusion.core.space import (
    Space,
    distance,
    gaussian_dimension,
    jeffreys,
    raised,
)

_MOST_STARTS = 8
_MOST_STEPS = 300
# A singular covariance would be infinitely far from every other.
_THINNEST, _SMALLEST = 1e-6, 1e-12


def gaussian_rows(positions: Floats, covariances: Floats) -> Floats:
    values, axes = np.linalg.eigh((covariances + covariances.transpose(0, 2, 1)) / 2)
    values = np.maximum(values, np.maximum(_THINNEST * values[:, -1:], _SMALLEST))[:, None, :]
    matrices = [(axes * scale) @ axes.transpose(0, 2, 1) for scale in (values, 1 / values)]
    return np.hstack([positions, *(matrix.reshape(len(positions), -1) for matrix in matrices)])


def gaussian_parts(rows: Floats) -> tuple[Floats, Floats]:
    """The positions and the covariances."""
    size = math.isqrt(rows.shape[1] // 2)
    covariances = rows[:, size : size + size * size].reshape(-1, size, size)
    return rows[:, :size], (covariances + covariances.transpose(0, 2, 1)) / 2


def gaussian_reach(rows: Floats, cutoff: float) -> float:
    """How far a mean can lie from any of these and still be within the cut-off of it."""
    return math.sqrt(2 * cutoff * np.einsum("nii->n", gaussian_parts(rows)[1]).max(initial=1e-12))


@small
def _multiply(left: Floats, right: Floats, out: Floats) -> None:
    for a in range(len(out)):
        for b in range(len(out)):
            total = 0.0
            for k in range(len(out)):
                total += left[a, k] * right[k, b]
            out[a, b] = total


@small
def _diagonalise(matrix: Floats, axes: Floats) -> None:
    """Jacobi's rotations, in place. LAPACK costs more to call than these take."""
    size = len(matrix)
    for a in range(size):
        for b in range(size):
            axes[a, b] = a == b
    for _ in range(30):
        rotated = False
        for p in range(size):
            for q in range(p + 1, size):
                if matrix[p, q] ** 2 <= 1e-28 * abs(matrix[p, p] * matrix[q, q]):
                    continue
                rotated = True
                ratio = (matrix[q, q] - matrix[p, p]) / (2 * matrix[p, q])
                tan = math.copysign(1.0, ratio) / (abs(ratio) + math.sqrt(ratio * ratio + 1))
                cos = 1 / math.sqrt(tan * tan + 1)
                for k in range(size):
                    x, y = matrix[k, p], matrix[k, q]
                    matrix[k, p], matrix[k, q] = cos * (x - tan * y), cos * (y + tan * x)
                    x, y = axes[k, p], axes[k, q]
                    axes[k, p], axes[k, q] = cos * (x - tan * y), cos * (y + tan * x)
                for k in range(size):
                    x, y = matrix[p, k], matrix[q, k]
                    matrix[p, k], matrix[q, k] = cos * (x - tan * y), cos * (y + tan * x)
                matrix[p, q] = matrix[q, p] = 0.0
        if not rotated:
            break


@small
def _roots(matrix: Floats, axes: Floats, root: Floats, inverse_root: Floats) -> None:
    """Of a positive definite `matrix`, which is used up."""
    _diagonalise(matrix, axes)
    for a in range(len(matrix)):
        for b in range(len(matrix)):
            root[a, b] = inverse_root[a, b] = 0.0
            for k in range(len(matrix)):
                scale = math.sqrt(max(matrix[k, k], 1e-300))
                root[a, b] += axes[a, k] * axes[b, k] * scale
                inverse_root[a, b] += axes[a, k] * axes[b, k] / scale


@small
def _centroid_step(work: Floats, pulls: Floats, count: int, room: Floats) -> None:
    """One round on row `count` of `work`. The `pulls` sum to 1."""
    size = room.shape[1]
    precision, spread, root, inverse_root = room[0], room[1], room[2], room[3]
    middle, inverse_middle, first, second = room[4], room[5], room[6], room[7]
    for a in range(size):
        for b in range(size):
            at = size + a * size + b
            precision[a, b] = spread[a, b] = 0.0
            for i in range(count):
                apart = (work[i, a] - work[count, a]) * (work[i, b] - work[count, b])
                spread[a, b] += pulls[i] * (work[i, at] + apart)
                precision[a, b] += pulls[i] * work[i, at + size * size]
            first[a, b] = precision[a, b]
    _roots(first, second, root, inverse_root)
    _multiply(root, spread, second)
    _multiply(second, root, first)
    _roots(first, second, middle, inverse_middle)
    _multiply(inverse_root, middle, second)
    _multiply(second, inverse_root, spread)
    _multiply(root, inverse_middle, second)
    _multiply(second, root, middle)
    for a in range(size):
        for b in range(size):
            work[count, size + a * size + b] = spread[a, b]
            work[count, size + (size + a) * size + b] = middle[a, b]
            first[a, b] = precision[a, b] + middle[a, b]
    _roots(first, second, root, inverse_root)
    _multiply(inverse_root, inverse_root, first)
    # The mean moves by a difference, so that large coordinates lose no digits.
    force = second[0]
    for a in range(size):
        force[a] = 0.0
        for i in range(count):
            for b in range(size):
                stiffness = work[i, size + (size + a) * size + b] + middle[a, b]
                force[a] += pulls[i] * stiffness * (work[i, b] - work[count, b])
    for a in range(size):
        for b in range(size):
            work[count, a] += first[a, b] * force[b]


@leaf
def _cost_of_centre(space: Space, states: Floats, weights: Floats, count: int, row: int) -> float:
    """The weighted sum of distance ** order from `states[row]` to each of `states[:count]`."""
    total = 0.0
    for member in range(count):
        total += weights[member] * raised(distance(space, states, row, states, member), space.order)
    return total


@kernel
def _centre(space: Space, work: Floats, weights: Floats, count: int, tolerance: float) -> int:
    """The row of `work` with the centre of `work[:count]`. It starts from the best of them."""
    start, lowest = 0, np.inf
    for member in range(0, count, (count - 1) // _MOST_STARTS + 1):
        cost = _cost_of_centre(space, work, weights, count, member)
        if cost < lowest:
            start, lowest = member, cost
    if lowest == 0.0:
        return start
    size = gaussian_dimension(work.shape[1])
    room, pulls, wanted = np.empty((8, size, size)), np.zeros(count), np.empty(count)
    for axis in range(work.shape[1]):
        work[count, axis] = work[start, axis]
    for step in range(_MOST_STEPS):
        total, spread = 0.0, 0.0
        for member in range(count):
            apart = distance(space, work, count, work, member)
            # Two states up to about four cut-offs apart can both be within one of their centroid.
            near = apart < 1.0 or (
                step == 0 and jeffreys(work, count, work, member) < 2 * space.cutoff
            )
            slope = 1.0 if step == 0 or space.order == 1.0 else raised(apart, space.order - 1.0)
            wanted[member] = weights[member] * slope * near
            total += wanted[member]
            spread = max(spread, apart * near)
        if total == 0.0:
            break
        # Above order 1 the pulls would swing from one side to the other.
        share = 1.0 if step == 0 else 1.0 / (2.0 * space.order - 1.0)
        for member in range(count):
            pulls[member] += share * (wanted[member] / total - pulls[member])
        for axis in range(work.shape[1]):
            work[count + 1, axis] = work[count, axis]
        _centroid_step(work, pulls, count, room)
        if step and distance(space, work, count, work, count + 1) <= tolerance**2 * spread:
            break
    return count if _cost_of_centre(space, work, weights, count, count) < lowest else start


@kernel
def gaussian_centres(
    space: Space,
    source: Floats,
    rows: Ints,
    scans: Ints,
    weights: Floats,
    tolerance: float,
    centres: Floats,
) -> None:
    """As `find_centres`, for Gaussians."""
    work, own_weights = np.empty((len(weights) + 2, source.shape[1])), np.empty(len(weights))
    for scan in scans:
        count = 0
        for member in range(len(weights)):
            if rows[scan, member] >= 0:
                own_weights[count] = weights[member]
                for axis in range(source.shape[1]):
                    work[count, axis] = source[rows[scan, member], axis]
                count += 1
        centre = _centre(space, work, own_weights, count, tolerance)
        for axis in range(source.shape[1]):
            centres[scan, axis] = work[centre, axis]

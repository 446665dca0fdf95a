"""What each node's agreement with the rest says about it: its offsets, its noise and its trust."""

from bisect import bisect_left
from itertools import accumulate
from statistics import median
from typing import NamedTuple

import numpy as np

from trackmean.fusion.core.compiled import Floats, Ints, kernel, unsigned
from trackmean.fusion.core.problem import Samples
from trackmean.fusion.robust.draft import Draft

# Errors of a filter's successive states are alike, so about this many count as one.
_STATES_PER_SAMPLE = 8
_SIGNIFICANT = 3.0
_LEAST_SAMPLES = 2.0


class Offsets(NamedTuple):
    """A node reports `position + shift`, and stamps it `clock` scans late."""

    shift: Floats
    clock: Floats


@kernel
def corrected_states(samples: Samples, offsets: Offsets) -> Floats:
    edges, scans, states = samples.tracks
    corrected = np.empty_like(states)
    for track in range(len(edges) - 1):
        node, first, last = samples.nodes[track], edges[track], edges[track + 1] - 1
        clock, low = offsets.clock[node], first
        for row in range(first, last + 1):
            wanted = scans[row] + clock
            while low + 1 < last and scans[low + 1] <= wanted:
                low += 1
            a, b = low, min(low + 1, last)
            if wanted < scans[first] or wanted > scans[last]:
                # Beyond the ends, a longer base steadies the line.
                a, b = (
                    (first, min(first + 5, last))
                    if wanted < scans[first]
                    else (max(last - 5, first), last)
                )
            share = (wanted - scans[a]) / (scans[b] - scans[a]) if b > a else 0.0
            for axis in range(states.shape[1]):
                value = states[a, axis] + share * (states[b, axis] - states[a, axis])
                corrected[row, axis] = (value if clock else states[row, axis]) - offsets.shift[
                    node, axis
                ]
    return corrected


class Residuals(NamedTuple):
    """Per node: sums over its states of what they differ by from the other members' average."""

    states: Floats
    error: Floats
    squared: Floats
    velocity: Floats
    speed_squared: Floats
    along: Floats
    declared: Floats
    """The sum of the variances that the node gave for them."""
    pull: Floats
    """The sum of the other members' share of the weight."""


@kernel
def residuals_of(draft: Draft, states: Floats, variances: Floats, weights: Floats) -> Residuals:
    nodes, width = len(weights), states.shape[1]
    sums = Residuals(
        np.zeros(nodes), np.zeros((nodes, width)), np.zeros(nodes), np.zeros((nodes, width)),
        np.zeros(nodes), np.zeros(nodes), np.zeros(nodes), np.zeros(nodes),
    )  # fmt: skip
    (offsets, _, fused), members, velocity = draft.tracks, draft.members, np.empty(width)
    for trajectory in range(len(offsets) - 1):
        first, end = max(offsets[trajectory], 0), offsets[trajectory + 1]
        for row in range(first, end):
            low, high = max(row - 4, first), min(row + 4, end - 1)
            total, count, speed_squared = 0.0, 0, 0.0
            for node in range(nodes):
                total += weights[node] * (members[row, node] >= 0)
                count += members[row, node] >= 0
            for axis in range(width):
                velocity[axis] = (fused[high, axis] - fused[low, axis]) / max(high - low, 1)
                speed_squared += velocity[axis] ** 2
            for node in range(nodes if count > 1 else 0):
                if members[row, node] < 0:
                    continue
                state, others = unsigned(members[row, node]), max(1.0 - weights[node] / total, 0.05)
                squared, along, scale = 0.0, 0.0, 1.0 / others
                for axis in range(width):
                    error = (states[state, axis] - fused[row, axis]) * scale
                    sums.error[node, axis] += error
                    sums.velocity[node, axis] += velocity[axis]
                    squared, along = squared + error * error, along + error * velocity[axis]
                sums.states[node] += 1
                sums.pull[node] += others
                sums.declared[node] += variances[state]
                sums.squared[node] += squared * others
                sums.speed_squared[node] += speed_squared
                sums.along[node] += along
    return sums


def refine_offsets(offsets: Offsets, sums: Residuals, weights: Floats) -> Offsets:
    """Fit error = shift - clock * velocity per node, and keep what stands out from the noise.

    Only differences between nodes can be seen, so the median node is taken to be right.
    """
    count, width = np.maximum(sums.states, 1), sums.error.shape[1]
    error, velocity = sums.error / count[:, None], sums.velocity / count[:, None]
    samples = np.maximum(sums.states / _STATES_PER_SAMPLE, 1e-9)
    pull = sums.pull / count
    noise = np.maximum(sums.squared / count - pull * (error**2).sum(1), 0) / width
    # Where all objects move alike, a late clock looks like a shift, and is taken for one.
    variety = np.maximum(sums.speed_squared / count - (velocity**2).sum(1), 0)
    variety += 0.02 * sums.speed_squared / count + 0.01 * noise + 1e-300
    slope = (sums.along / count - (error * velocity).sum(1)) / variety
    known = samples >= _LEAST_SAMPLES
    if known.sum() < 2:
        return Offsets(offsets.shift.copy(), offsets.clock.copy())
    clock = offsets.clock - pull * slope
    clock -= _median(clock[known], weights[known])
    clock *= known & (clock**2 > _SIGNIFICANT**2 * noise / (samples * variety))
    shift = offsets.shift + pull[:, None] * error + (clock - offsets.clock)[:, None] * velocity
    shift -= [_median(axis[known], weights[known]) for axis in shift.T]
    shift *= (known & ((shift**2).sum(1) > _SIGNIFICANT**2 * width * noise / samples))[:, None]
    return Offsets(shift, clock)


def _median(values: Floats, weights: Floats) -> float:
    ordered = sorted(zip(values.tolist(), weights.tolist(), strict=True))
    reached = list(accumulate(weight for _, weight in ordered))
    low, high = (bisect_left(reached, reached[-1] * share) for share in (0.5 - 1e-9, 0.5 + 1e-9))
    return float(ordered[low][0] + ordered[high][0]) / 2


def noise_of(sums: Residuals, scale: float) -> Floats:
    """Each node's variance per axis, drawn towards the typical one where states are few."""
    width, floor = sums.error.shape[1], (1e-4 * scale) ** 2
    seen = sums.states > 0
    if not seen.any():
        return np.full(len(seen), (0.1 * scale) ** 2)
    typical = median((sums.squared[seen] / sums.states[seen]).tolist())
    prior = 3 * _STATES_PER_SAMPLE
    variance = (sums.squared + prior * typical) / (sums.states + prior)
    return np.asarray(np.maximum(variance, 0.1 * typical) / width + floor)


def trust_of(confirmed: Ints, checkable: Ints) -> Floats:
    """1 for a node whose states others confirm about as often as is usual, near 0 for nonsense."""
    agreement = (confirmed + 5) / (checkable + 5)
    usual = np.interp(0.75 * (len(agreement) - 1), np.arange(len(agreement)), np.sort(agreement))
    return np.asarray(np.minimum(np.maximum(agreement / (0.6 * usual), 0.1), 1.0) ** 2)

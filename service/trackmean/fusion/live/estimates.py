"""Each object's state as it is to be shown, from its filter and its live sources."""

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats
from trackmean.fusion.live.parameters import Parameters
from trackmean.fusion.live.tables import MODELS, RATE, SINCE, TIME, VALUE, VARIANCE, Tables, X, Y

_UPDATES_WITHOUT = 10


def as_reported(tables: Tables, live: Flags) -> Floats:
    """The means. A node that no other has been compared with is taken at its word."""
    sources, objects = tables.sources, tables.objects
    means, owners = objects["means"][:, MODELS].copy(), sources["object"]
    alone = np.bincount(owners[live] + 1, minlength=len(objects) + 1)[owners + 1] == 1
    unchecked = tables.nodes["checks"][sources["node"]] == 0
    chosen = np.flatnonzero(live & alone & unchecked & (owners >= 0))
    newest, owners = sources["states"][chosen, sources["count"][chosen] - 1], owners[chosen]
    current = newest[:, TIME] == objects["time"][owners]
    means[owners[current], :2] = newest[current, X : Y + 1]
    return means


def honest_spreads(given: Parameters, tables: Tables, live: Flags) -> Floats:
    """The covariances, with what no averaging removes: trackers that smooth all lag alike."""
    sources, objects = tables.sources, tables.objects
    own = np.flatnonzero(live & (sources["object"] >= 0))
    fastest_last = own[np.argsort(-sources["interval"][own])]
    carried, (above, below) = np.zeros(len(objects)), tables.nodes["correlation"].T
    correlations = (above / below).clip(0, 1)[sources["node"][fastest_last]]
    carried[sources["object"][fastest_last]] = correlations**2
    spreads = objects["spreads"][:, MODELS] * (1 + given.caution * carried)[:, None, None]
    lagging = 2 * carried * objects["push"] * (given.lag * objects["beat"]) ** 3 / 3
    spreads[:, :2, :2] += lagging[:, None, None] * np.eye(2)
    return np.asarray(spreads)


def unsure_after(variances: Floats, seconds: Floats, beats: Floats) -> Floats:
    """Of the axes beyond the plane, whose rates come from the last few updates."""
    return variances * (1 + (seconds / (3 * beats[:, None])) ** 2)


def blended_extras(tables: Tables, live: Flags) -> Floats:
    """Its sources' other axes at its own time, each weighted by its precision."""
    objects, live = tables.objects, live & (tables.sources["object"] >= 0)
    owners, extras = tables.sources["object"][live], tables.extras[live]
    since = objects["time"][owners, None] - extras[..., SINCE]
    rates = np.nan_to_num(extras[..., RATE])
    weights = 1 / (1e-12 + unsure_after(extras[..., VARIANCE], since, objects["beat"][owners]))
    # A source that goes on without a height, as a transponder on the ground, knows none.
    without = tables.sources["last"][live, None] - extras[..., SINCE]
    weights[without > _UPDATES_WITHOUT * tables.sources["interval"][live, None]] = 0.0
    terms = np.stack((extras[..., VALUE] + since * rates, rates, np.ones_like(rates)), axis=-1)
    sums = np.zeros((len(objects), extras.shape[1], 3))
    np.add.at(sums, owners, np.nan_to_num(terms * weights[..., None]))
    total = np.where(sums[..., 2] > 0, sums[..., 2], np.nan)
    times = objects["time"][:, None] + 0 * total
    return np.stack((sums[..., 0] / total, sums[..., 1] / total, 1 / total, times), axis=-1)

"""Sending tracks as they happen, and looking at the picture after each moment."""

from itertools import groupby

import numpy as np

from tests.support.feeding import one_by_one


def watch(bench, nodes, **more):
    """The picture at each time at which some node has a state. `more` goes into each report."""
    seen = {}
    for time, reports in groupby(one_by_one(nodes), lambda each: each["tracks"][0]["times"][0]):
        bench.send(*(report | more for report in reports), wait=0.05)
        seen[time] = bench.picture()
    return seen


def ids_of(picture):
    return [each["id"] for each in picture["objects"]]


def counts(seen):
    return [len(picture["objects"]) for picture in seen.values()]


def every_id(seen):
    return {name for picture in seen.values() for name in ids_of(picture)}


def nearest(picture, *place):
    """The object nearest to a place, and how far from it that is."""
    gaps = [np.linalg.norm(np.subtract(o["position"][:2], place)) for o in picture["objects"]]
    return picture["objects"][np.argmin(gaps)], min(gaps)


def sources_of(each):
    return sorted((source["node"], source["id"]) for source in each["sources"])

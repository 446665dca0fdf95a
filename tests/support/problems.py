"""From tracks to the arrays that a method is given."""

import math
from dataclasses import replace

import numpy as np

from trackmean.estimation.posing import pose
from trackmean.estimation.recording import timelines_of, view_of
from trackmean.reports.report import make_report
from trackmean.reports.states import flatten
from trackmean.settings import Settings


def problem_of(nodes, **given):
    settings = Settings(max_gap=0, **given)
    reports = [
        replace(make_report(node, flatten(tracks)), start=-math.inf, end=math.inf)
        for node, tracks in nodes.items()
    ]
    views = [view_of(timeline, settings) for timeline in timelines_of(reports).values()]
    return pose(views, np.ones(len(views)), settings)[0]

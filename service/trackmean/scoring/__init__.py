"""Tracks judged against the truth."""

from trackmean.scoring.distances import cola, ospa2, score, score_over_time, track_distance, tt
from trackmean.scoring.siap_measures import Siap, siap, siap_over_time

__all__ = [
    "Siap",
    "cola",
    "ospa2",
    "score",
    "score_over_time",
    "siap",
    "siap_over_time",
    "track_distance",
    "tt",
]

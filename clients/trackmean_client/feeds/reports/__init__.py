"""The service's own reports as a feed. They are passed on whole, and never become sightings."""

from trackmean_client.feeds.codec import Splitter
from trackmean_client.feeds.reports.documents import Documents
from trackmean_client.feeds.reports.merging import Report, merged
from trackmean_client.feeds.reports.reading import ReportReader

__all__ = ["Report", "ReportReader", "merged", "splitter"]


def splitter() -> Splitter:
    return Documents()

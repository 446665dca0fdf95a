"""What can be settled about a report only once its scene and its node are known."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from trackmean.errors import about_node
from trackmean.reports.geodesy import (
    check_geographic,
    check_geographic_coverage,
    check_geographic_node,
    not_available,
)
from trackmean.reports.report import Report, leave_out
from trackmean.settings import Frame, NodeSettings, Settings


def frame_of(node: NodeSettings | None, settings: Settings) -> Frame:
    """A node with a pose reports metres, whatever the scene's frame."""
    return "cartesian" if node is not None and node.pose else settings.frame


def in_frame(report: Report, frame: Frame) -> Report:
    """Checked against its frame, and without the states that say they have no position."""
    if frame == "cartesian":
        return report
    states, warnings = leave_out(report.states, not_available(report.states))
    with about_node(report.node):
        check_geographic(states)
        check_geographic_coverage(report.coverage)
    if not warnings:
        return report
    return replace(report, states=states, warnings=(*report.warnings, *warnings))


def admit(
    reports: Sequence[Report], nodes: Mapping[str, NodeSettings], settings: Settings
) -> tuple[list[Report], Settings]:
    """A recording's reports `in_frame`, and the settings with the method that they call for."""
    for name, node in nodes.items() if settings.frame == "wgs84" else ():
        with about_node(name):
            check_geographic_node(node)
    admitted = [in_frame(each, frame_of(nodes.get(each.node), settings)) for each in reports]
    stated = any(report.calls_for_robust for report in reports)
    return admitted, settings.for_nodes(nodes.values(), stated=stated)

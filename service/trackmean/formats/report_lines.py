"""Reports as JSON Lines."""

from trackmean.errors import InputError, TooLargeError
from trackmean.formats.encoding import as_utf8
from trackmean.formats.json_input import parse
from trackmean.formats.report_json import report_from
from trackmean.formats.schemas import ReportDocument
from trackmean.reports.report import Report


def parse_report_lines(data: bytes, most: int | None = None) -> list[Report]:
    reports: list[Report] = []
    for number, line in enumerate(as_utf8(data).splitlines(), 1):
        if not line.strip():
            continue
        if len(reports) == most:
            raise TooLargeError(f"the body holds over {most:,} reports; send it in parts")
        try:
            reports.append(report_from(parse(ReportDocument, line)))
        except InputError as error:
            error.problem = f"line {number}: {error.problem}"
            raise
    return reports

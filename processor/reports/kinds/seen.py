"""Whether an item ever came."""

from processor.errors import UsageError
from processor.reports.head import Report
from processor.reports.kinds.kind import ReportKind
from processor.reports.query import ITEM, SPAN, Query
from processor.reports.table import Exact, TextTable, name_of
from processor.reports.view import Reading


class SeenKind(ReportKind):
    name = route = "seen"
    parameters, arguments = (*ITEM, *SPAN), ("item",)

    def build(self, query: Query) -> tuple[Reading, Report]:
        item, answers = query.items(), query.reading.answers
        if not query.settings.seen:
            raise UsageError("the job keeps no membership filter: give it --seen N")
        return query.reading, {
            **query.names.type.show(item.items()[0]),
            "seen": bool(answers.seen(item)[0]),
            "false_positive_rate": answers.false_positive_rate,
        }

    def table(self, report: Report, exact: Exact | None, most_rows: int | None) -> TextTable:
        seen = f"seen (false positives: {report['false_positive_rate']:.2g})"
        return TextTable([], 0, [f"{name_of(report)}: {seen if report['seen'] else 'never seen'}"])

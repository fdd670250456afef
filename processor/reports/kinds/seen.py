"""Whether an item ever came."""

from processor.errors import UsageError
from processor.reports.head import Report
from processor.reports.kinds.kind import Kind
from processor.reports.question import ITEM, SPAN, Question
from processor.reports.table import Exact, Table, name_of
from processor.reports.view import Reading


class Seen(Kind):
    name = route = "seen"
    parameters, arguments = (*ITEM, *SPAN), ("item",)

    def build(self, question: Question) -> tuple[Reading, Report]:
        item, answers = question.items(), question.reading.answers
        if not question.settings.seen:
            raise UsageError("the job keeps no membership filter: give it --seen N")
        return question.reading, {
            **question.names.type.show(item.items()[0]),
            "seen": bool(answers._filter()._seen(item)[0]),
            "false_positive_rate": answers.false_positive_rate,
        }

    def table(self, report: Report, exact: Exact | None, most_rows: int | None) -> Table:
        seen = f"seen (false positives: {report['false_positive_rate']:.2g})"
        return Table([], 0, [f"{name_of(report)}: {seen if report['seen'] else 'never seen'}"])

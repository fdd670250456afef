"""The counts of the items that are named, with the watched ranges and quantiles."""

from processor.reports.head import Report
from processor.reports.kinds import ranges
from processor.reports.kinds.kind import Kind
from processor.reports.question import GROUP, ITEM, SPAN, Question
from processor.reports.table import Exact, Table, count_columns, name_of, numbers
from processor.reports.view import Reading


class Frequencies(Kind):
    name, route, parameters = "frequencies", "frequency", (*ITEM, *GROUP, *SPAN)
    arguments = ("item item...",)

    def is_due(self, question: Question) -> bool:
        return not question.reading.span.changes

    def build(self, question: Question) -> tuple[Reading, Report]:
        names, reading, answers = question.names, question.reading, question.reading.answers
        items = names.watched if question.published else question.items(several=True)
        if (group := question.group) is not None:  # it has no sketch but its table
            return reading, {
                **dict.fromkeys(("l2", "count_min_error", "count_sketch_error")),
                "confidence": ranges.confidence(question),
                **question.group_lists().counts(group, items.items()),
                "ranges": [],
                "quantiles": [],
            }
        rows = zip(items.items(), answers._estimates(items), strict=True)
        ranked = sorted(rows, key=lambda pair: (-pair[1].estimate, pair[0]))
        return reading, {
            "l2": round(answers.l2, 3),
            "confidence": ranges.confidence(question),
            "count_min_error": answers.count_min_error,
            "count_sketch_error": answers.count_sketch_error,
            "items": [names.row(row) for _, row in ranked],
            "ranges": [ranges.range_sum(question, *ends) for ends in names.ranges],
            "quantiles": [ranges.quantile(question, q) for q in question.settings.quantile],
        }

    def is_worth_showing(self, report: Report) -> bool:
        return any(map(report.get, ("items", "ranges", "quantiles")))

    def table(self, report: Report, exact: Exact | None, most_rows: int | None) -> Table:
        items = report["items"][:most_rows]
        columns = count_columns(items, "group" not in report, exact)
        rows = [[name_of(row), *numbers(row, columns)] for row in items]
        remarks = [*map(ranges.range_line, report["ranges"])]
        remarks += map(ranges.quantile_line, report["quantiles"])
        return Table([["item", *columns], *rows], len(columns), remarks)

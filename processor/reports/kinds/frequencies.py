"""The counts of the items that are named, with the watched ranges and quantiles."""

from processor.reports.head import Report
from processor.reports.kinds import ranges
from processor.reports.kinds.kind import ReportKind
from processor.reports.query import GROUP, ITEM, SPAN, Query
from processor.reports.table import Exact, TextTable, count_columns, name_of, numbers
from processor.reports.view import Reading


class FrequenciesKind(ReportKind):
    name, route, parameters = "frequencies", "frequency", (*ITEM, *GROUP, *SPAN)
    arguments = ("item item...",)

    def is_due(self, query: Query) -> bool:
        return not query.reading.span.changes

    def build(self, query: Query) -> tuple[Reading, Report]:
        names, reading, answers = query.names, query.reading, query.reading.answers
        items = names.watched if query.published else query.items(several=True)
        if (group := query.group) is not None:  # it has no sketch but its table
            return reading, {
                **dict.fromkeys(("l2", "count_min_error", "count_sketch_error")),
                "confidence": ranges.confidence(query),
                **query.group_lists().counts(group, items.items()),
                "ranges": [],
                "quantiles": [],
            }
        rows = zip(items.items(), answers.estimate(items), strict=True)
        ranked = sorted(rows, key=lambda pair: (-pair[1].estimate, pair[0]))
        return reading, {
            "l2": round(answers.l2, 3),
            "confidence": ranges.confidence(query),
            "count_min_error": answers.count_min_error,
            "count_sketch_error": answers.count_sketch_error,
            "items": [names.row(row) for _, row in ranked],
            "ranges": [ranges.range_sum(query, *ends) for ends in names.ranges],
            "quantiles": [ranges.quantile(query, q) for q in query.settings.quantile],
        }

    def is_worth_showing(self, report: Report) -> bool:
        return any(map(report.get, ("items", "ranges", "quantiles")))

    def table(self, report: Report, exact: Exact | None, most_rows: int | None) -> TextTable:
        items = report["items"][:most_rows]
        columns = count_columns(items, "group" not in report, exact)
        rows = [[name_of(row), *numbers(row, columns)] for row in items]
        remarks = [*map(ranges.range_line, report["ranges"])]
        remarks += map(ranges.quantile_line, report["quantiles"])
        return TextTable([["item", *columns], *rows], len(columns), remarks)

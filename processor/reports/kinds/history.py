"""One item's counts in each pane that is kept."""

from processor.plan.times import show_time
from processor.reports.group_lists import group_name
from processor.reports.head import Report
from processor.reports.kinds.kind import ReportKind
from processor.reports.panes import Pane, kept_panes
from processor.reports.query import GROUP, ITEM, Query
from processor.reports.table import Exact, TextTable, count_columns, name_of, numbers
from processor.reports.view import ALL_TIME, Reading, Span
from processor.sketches.batch import Batch
from processor.text import printable

_BAR = 20


class HistoryKind(ReportKind):
    name = route = "history"
    parameters, arguments, rows = (*ITEM, *GROUP), ("item",), "panes"

    def build(self, query: Query) -> tuple[Reading, Report]:
        view, item = query.view, query.in_group(query.items())
        panes, closed = kept_panes(view), view.present() - view.settings.grace
        span = Span("history", panes[0].start, panes[-1].end) if panes else Span("history")
        totals = ("updates", "inserted", "deleted", "total")
        return view.open[ALL_TIME.name]._replace(span=span), {
            **{name: sum(pane.tally(name) for pane in panes) for name in totals},
            "strict": not any(pane.tally("deleted") for pane in panes),
            **query.names.type.show(item.items()[0]),
            **({} if query.group is None else group_name(query.group)),
            "panes": [_row(pane, item, closed) for pane in panes],
        }

    def table(self, report: Report, exact: Exact | None, most_rows: int | None) -> TextTable:
        columns = count_columns(report["panes"], "group" not in report)
        rows = [["from, in UTC", *columns, ""]]
        highest = max([1, *(pane["estimate"] for pane in report["panes"])])
        for pane in report["panes"]:
            bar = "#" * (_BAR * pane["estimate"] // highest)
            bar += " (still filling)" * (not pane["closed"])
            rows.append([printable(pane["start"][:19]), *numbers(pane, columns), bar.lstrip()])
        return TextTable(rows, len(columns), [f"These are the counts of {name_of(report)}."])


def _row(pane: Pane, item: Batch, closed: int) -> Report:
    estimate, lower, upper = (int(column[0]) for column in pane.bounds(item))
    return {
        "start": show_time(pane.start),
        "end": show_time(pane.end),
        "closed": pane.end <= closed,
        "total": pane.tally("total"),
        "estimate": estimate,
        "lower": lower,
        "upper": upper,
    }

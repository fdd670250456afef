"""What ordered items allow: the sum of a range, and a quantile."""

from fractions import Fraction

from processor.errors import UsageError
from processor.reports.head import Report
from processor.reports.kinds.kind import ReportKind
from processor.reports.query import SPAN, Query
from processor.reports.table import Exact, TextTable
from processor.reports.view import Reading
from processor.settings import values

_NOT_STRICT = (
    "counts may be negative here, so there is no guarantee: that takes a span without deletions, "
    "or all time under a --nonnegative that holds"
)


class RangeKind(ReportKind):
    name = route = "range"
    parameters, arguments = ("from", "to", "cidr", *SPAN), ("from to", "cidr")

    def build(self, query: Query) -> tuple[Reading, Report]:
        if "cidr" in query.given and query.given.keys() & {"from", "to"}:
            raise UsageError("give either cidr, or from and to")
        block = query.optional("cidr", str)
        text = block or f"{query.required('from', str)}..{query.required('to', str)}"
        found = range_sum(query, *query.names.range(text, "range"))
        return query.reading, {"confidence": confidence(query)} | found

    def table(self, report: Report, exact: Exact | None, most_rows: int | None) -> TextTable:
        return TextTable([], 0, [range_line(report)])


class QuantileKind(ReportKind):
    name = route = "quantile"
    parameters, arguments = ("q", *SPAN), ("q",)

    def build(self, query: Query) -> tuple[Reading, Report]:
        share = query.required("q", values.number(0, 1))
        query.names.require_order()
        return query.reading, {"confidence": confidence(query)} | quantile(query, share)

    def table(self, report: Report, exact: Exact | None, most_rows: int | None) -> TextTable:
        return TextTable([], 0, [quantile_line(report)])


def confidence(query: Query) -> float:
    return float(1 - Fraction(str(query.settings.delta)))


def range_sum(query: Query, low: int, high: int) -> Report:
    answers, show = query.reading.answers, query.names.type.show_key
    asked = {"from": show(low), "to": show(high)}
    if not answers.strict:
        return asked | _unanswered(_NOT_STRICT, "estimate", "lower", "upper", "error")
    return asked | answers.range_sum(low, high)._asdict()


def quantile(query: Query, share: float) -> Report:
    answers = query.reading.answers
    found = answers.quantile(share) if answers.strict else None
    if found is None:
        note = "the total is zero" if answers.strict else _NOT_STRICT
        return {"q": share} | _unanswered(note, "item", "lower", "upper", "rank_error")
    item, lower, upper = map(query.names.type.show_key, found[:3])
    return {"q": share, "item": item, "lower": lower, "upper": upper, "rank_error": found[3]}


def range_line(row: Report) -> str:
    return _line(f"{row['from']} to {row['to']}", row, "estimate")


def quantile_line(row: Report) -> str:
    return _line(f"quantile {row['q']:g}", row, "item")


def _line(asked: str, row: Report, field: str) -> str:
    if row[field] is None:
        return f"{asked}: no answer, since {row['note']}"
    return f"{asked}: {row[field]} (surely from {row['lower']} to {row['upper']})"


def _unanswered(note: str, *fields: str) -> Report:
    return dict.fromkeys(fields) | {"note": note}

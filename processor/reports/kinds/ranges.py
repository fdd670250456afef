"""What ordered items allow: the sum of a range, and a quantile."""

from fractions import Fraction

from processor.errors import UsageError
from processor.reports.head import Report
from processor.reports.kinds.kind import Kind
from processor.reports.question import SPAN, Question
from processor.reports.table import Exact, Table
from processor.reports.view import Reading
from processor.settings import values

_NOT_STRICT = (
    "counts may be negative here, so there is no guarantee: that takes a span without deletions, "
    "or all time under a --nonnegative that holds"
)


class Range(Kind):
    name = route = "range"
    parameters, arguments = ("from", "to", "cidr", *SPAN), ("from to", "cidr")

    def build(self, question: Question) -> tuple[Reading, Report]:
        if "cidr" in question.given and question.given.keys() & {"from", "to"}:
            raise UsageError("give either cidr, or from and to")
        block = question.optional("cidr", str)
        text = block or f"{question.required('from', str)}..{question.required('to', str)}"
        found = range_sum(question, *question.names.range(text, "range"))
        return question.reading, {"confidence": confidence(question)} | found

    def table(self, report: Report, exact: Exact | None, most_rows: int | None) -> Table:
        return Table([], 0, [range_line(report)])


class Quantile(Kind):
    name = route = "quantile"
    parameters, arguments = ("q", *SPAN), ("q",)

    def build(self, question: Question) -> tuple[Reading, Report]:
        share = question.required("q", values.number(0, 1))
        question.names.require_order()
        return question.reading, {"confidence": confidence(question)} | quantile(question, share)

    def table(self, report: Report, exact: Exact | None, most_rows: int | None) -> Table:
        return Table([], 0, [quantile_line(report)])


def confidence(question: Question) -> float:
    return float(1 - Fraction(str(question.settings.delta)))


def range_sum(question: Question, low: int, high: int) -> Report:
    answers, show = question.reading.answers, question.names.type.show_key
    asked = {"from": show(low), "to": show(high)}
    if not answers.strict:
        return asked | _unanswered(_NOT_STRICT, "estimate", "lower", "upper", "error")
    return asked | answers.range_sum(low, high)._asdict()


def quantile(question: Question, share: float) -> Report:
    answers = question.reading.answers
    found = answers.quantile(share) if answers.strict else None
    if found is None:
        note = "the total is zero" if answers.strict else _NOT_STRICT
        return {"q": share} | _unanswered(note, "item", "lower", "upper", "rank_error")
    item, lower, upper = map(question.names.type.show_key, found[:3])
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

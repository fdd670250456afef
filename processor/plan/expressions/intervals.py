"""A time plus or minus an interval. An interval stands nowhere else."""

import re
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from lark import Tree

from processor.plan.compute import arithmetic, calendar
from processor.plan.compute._native import DAYS, MILLISECONDS, MONTHS
from processor.plan.expressions.evaluators import Constant, Evaluator, applied
from processor.plan.expressions.kinds import is_interval
from processor.plan.expressions.syntax import ExpressionError, blaming, unquoted

if TYPE_CHECKING:
    from processor.plan.expressions.compiler import Compiler

MISPLACED = (
    "an interval can only be added to a time, or taken from it: time - interval (n * 5) minutes"
)

_PART = r"\s*(-?\d{1,12}(?:\.\d{1,9})?)\s*([a-zA-Z]+),?\s*"
_CLOCK = re.compile(r"(-?)(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*$")


def shifted(compiler: "Compiler", node: Any) -> Evaluator:
    time, sign, interval = node.children
    if is_interval(time) and sign == "+":
        time, interval = interval, time
    if is_interval(time) or sign not in ("+", "-"):
        raise ExpressionError(node, MISPLACED)
    found, (count, unit) = compiler.evaluator(time, "ordered"), interval.children
    direction = int(f"{sign}1")
    if isinstance(count, Tree):
        kind, size = calendar.UNITS[calendar.unit_named(unit)]
        shift = calendar.shift(compiler.zone, kind, direction * size)
        return applied(shift, found, compiler.evaluator(count, "number"))
    with blaming(interval):
        totals = _totals(f"{unquoted(count)} {unit or ''}")
    for kind, total in totals.items():
        found = applied(calendar.shift(compiler.zone, kind, direction), found, Constant(total))
    return found


def _totals(text: str) -> dict[int, int]:
    """In the order in which they are added."""
    text = _CLOCK.sub(lambda m: f"{m[1]}{m[2]}h {m[1]}{m[3]}m {m[1]}{m[4] or 0}s", text)
    if not text.strip() or re.sub(_PART, "", text).strip():
        raise ValueError("write an interval like interval 5 minutes, or interval '1 day 2 hours'")
    totals: dict[int, Decimal] = {}
    for count, unit in re.findall(_PART, text):
        kind, size = calendar.UNITS[calendar.unit_named(unit)]
        totals[kind] = totals.get(kind, 0) + arithmetic.number(count) * size
    if any(total != int(total) for total in totals.values()):
        raise ValueError("an interval has whole months, days and milliseconds: use a smaller unit")
    return {kind: int(totals[kind]) for kind in (MONTHS, DAYS, MILLISECONDS) if kind in totals}

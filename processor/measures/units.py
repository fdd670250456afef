"""What a measure is in, as far as its formula and its field's name tell, and how that reads."""

import re
from collections.abc import Iterable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

from processor.plan.measures.definitions import MeasureDefinition
from processor.plan.measures.formula import Formula, Kept, Number

_BY_NAME = {
    "bytes": re.compile(r"(.*[._])?bytes(_sent|_received|_in|_out)?|_size", re.IGNORECASE),
    "seconds": re.compile(r"(.*[._])?(seconds|secs)|.*_s", re.IGNORECASE),
    "milliseconds": re.compile(r"(.*[._])?(ms|millis|milliseconds)", re.IGNORECASE),
}
_SIZES = (("PB", 1e15), ("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3), ("B", 1))
_TIMES = (("s", 1), ("ms", 1e-3), ("µs", 1e-6))
_CLOSE = 0.05  # bounds within this share of the estimate are not worth their room
_EPOCH = 1e9  # so many seconds are more likely a time than a duration


def columns_of(measures: Iterable[MeasureDefinition]) -> list[dict[str, Any]]:
    return [
        {"name": each.name, "expression": each.expression, "unit": unit_of(each.formula)}
        for each in measures
    ]


def unit_of(formula: Formula) -> str | None:
    if isinstance(formula, Number):
        return None
    if isinstance(formula, Kept):
        if not formula.input or formula.input.kind != "number":
            return "count"
        field = formula.input.expression
        named = (unit for unit, names in _BY_NAME.items() if names.fullmatch(field))
        return next(named, None) if re.fullmatch(r"[\w.]+", field) else None
    first, *others = map(unit_of, formula.operands)
    match formula.operator:
        case "share":
            return "share"
        case "sum" | "abs" | "coalesce" | "nullif":
            return first
        case "+" | "-" if others == [first]:
            return first
        case "/" if others == ["count"] and first != "count":
            return first
    return None


def shown(value: Mapping[str, Any], unit: str | None) -> str:
    """A bounded value in one cell, with its bounds only where they matter."""
    estimate, lower, upper = (value[name] for name in ("estimate", "lower", "upper"))
    if lower is None and upper is None:
        if estimate is None:
            return "?" if value.get("may_be_null") else "-"
        return f"{_amount(estimate, unit)}?"
    if lower is None or upper is None:
        said = (
            f">= {bound(lower, unit, False)}" if upper is None else f"<= {bound(upper, unit, True)}"
        )
    elif lower == upper:
        said = _amount(lower, unit)
    elif estimate is not None and max(upper - estimate, estimate - lower) <= _CLOSE * abs(estimate):
        said = f"~{_amount(estimate, unit, rough=True)}"
    else:
        said = f"{bound(lower, unit, False)} to {bound(upper, unit, True)}"
    return f"{said} or -" if value.get("may_be_null") else said


def bound(number: float, unit: str | None, upper: bool) -> str:
    """Rounded outward, so that it still holds."""
    if isinstance(number, int) and unit not in _BY_NAME:
        return _amount(number, unit)
    digits = max(3, len(f"{abs(number):.0f}")) if unit is None else 3
    rounded = Context(digits, ROUND_CEILING if upper else ROUND_FLOOR).create_decimal(repr(number))
    return _amount(float(rounded), unit, rough=True)


def _amount(number: float, unit: str | None, rough: bool = False) -> str:
    if unit == "share":
        return f"{_digits(100 * number, 3)}%"
    seconds = number / 1000 if unit == "milliseconds" else number
    if unit == "bytes" or (unit in _BY_NAME and abs(seconds) < _EPOCH):
        steps = _SIZES if unit == "bytes" else _TIMES
        size = abs(float(f"{seconds:.3g}")) or 1
        name, scale = next((step for step in steps if size >= step[1]), steps[-1])
        return f"{_digits(seconds / scale, 3)} {name}"
    if isinstance(number, int):
        return f"{number:,}"
    if not rough and round(number, 2) == number:
        return f"{number:,.2f}"  # as money is written
    return _digits(number, 3 if rough else 6)


def _digits(number: float, digits: int) -> str:
    """So many that matter, but all before the point."""
    return f"{number:,.0f}" if abs(number) >= 10**digits - 1 else f"{number:,.{digits}g}"

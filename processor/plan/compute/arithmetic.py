"""What expressions do with numbers. Arithmetic is decimal and exact, and never wraps."""

import base64
import decimal
import math
import operator
import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

from processor.formats.rejection import RejectedError, quoted
from processor.plan.compute._native import QUOTIENT_PLACES
from processor.plan.compute.operation import Operation
from processor.plan.items import text_of

MAX_DIGITS = 400  # before the point, and after it

_SPELT = re.compile(r"\s*[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?\s*", re.ASCII)
_EXACT = decimal.Context(4 * MAX_DIGITS + 2, decimal.ROUND_HALF_UP)


def wrong_kind(cause: str) -> RejectedError:
    """Its reason is left to the flag that the expression stands in."""
    return RejectedError("", cause)


def is_number(value: object) -> bool:
    """Text that spells a number is one."""
    if isinstance(value, str):
        return len(value) <= 4 * MAX_DIGITS and bool(_SPELT.fullmatch(value))
    return isinstance(value, int | Decimal) and not isinstance(value, bool)


def number(value: object) -> Decimal:
    if not isinstance(value, int | Decimal | str) or not is_number(value):
        raise wrong_kind(f"{described(value)} is not a number")
    try:
        found = Decimal(value)
    except decimal.InvalidOperation:
        found = Decimal("inf")
    places = found.as_tuple().exponent
    if not isinstance(places, int) or (found and max(found.adjusted(), -places) > MAX_DIGITS):
        raise wrong_kind(f"{quoted(value)} is not finite, or has over {MAX_DIGITS} digits")
    return found or Decimal(0)


def described(value: object) -> str:
    kinds: dict[type, str] = {dict: "an object", list: "a list"}
    return kinds.get(type(value)) or quoted(value)


def spelt(value: object) -> bytes:
    try:
        return text_of(value)
    except RejectedError:
        raise wrong_kind(f"{described(value)} is not text or a number") from None


def _on_numbers(name: str, function: Callable[..., object], a: int = 0) -> Operation:
    return Operation(name, lambda *values: function(*map(number, values)), a)


def _divided(over: Decimal, under: Decimal) -> Decimal | None:
    if not under:
        return None
    exact = Fraction(over) / Fraction(under) * 10**QUOTIENT_PLACES
    digits = math.floor(abs(exact) + Fraction(1, 2))
    return Decimal(-digits if exact < 0 else digits).scaleb(-QUOTIENT_PLACES, _EXACT)


def _unscaled(value: object) -> int:
    try:
        if isinstance(value, str) and 0 < len(value) <= MAX_DIGITS // 2:
            return int.from_bytes(base64.b64decode(value, validate=True), "big", signed=True)
    except ValueError:
        pass
    raise wrong_kind(f"{described(value)} is not a decimal in base64")


def whole(value: object) -> int:
    over, under = number(value).as_integer_ratio()
    if under > 1:
        raise wrong_kind(f"{quoted(value)} is not a whole number")
    return over


def rounded(value: object, places: object = 0) -> Decimal:
    """Halves go away from zero."""
    if abs(whole(places)) > MAX_DIGITS:
        raise wrong_kind(f"it rounds to at most {MAX_DIGITS} places")
    return _EXACT.quantize(number(value), Decimal(1).scaleb(-whole(places)))


OPERATORS = {
    "+": _on_numbers("add", _EXACT.add),
    "-": _on_numbers("subtract", _EXACT.subtract),
    "*": _on_numbers("multiply", _EXACT.multiply),
    "/": _on_numbers("divide", _divided),
    "%": _on_numbers(
        "modulo", lambda over, under: _EXACT.remainder(over, under) if under else None
    ),
}
ROUND = Operation("round_to", rounded)
CEIL = _on_numbers("floor_of", math.ceil, True)
FLOOR = _on_numbers("floor_of", math.floor)
ABS = _on_numbers("abs_of", operator.methodcaller("copy_abs"))
UNSCALED = Operation("unscaled", _unscaled)

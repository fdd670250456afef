"""The types of `cast`. A value that does not fit rejects its record, or with `try_cast` is null."""

import re
import sys
from datetime import tzinfo
from decimal import Decimal
from typing import Literal, NamedTuple

from processor.formats.fields import Use
from processor.formats.rejection import quoted
from processor.plan.compute import calendar, comparisons, texts
from processor.plan.compute.arithmetic import is_number, number, rounded, wrong_kind
from processor.plan.compute.operation import Change, Operation

_BITS = {"tinyint": 8, "smallint": 16, "int": 32, "integer": 32, "bigint": 64, "hugeint": 128}
_BITS |= {"int2": 16, "int4": 32, "int8": 64, "int64": 64, "long": 64, "signed": 32}
_TEXTS = ("text", "varchar", "string", "char")
_TRUTHS = ("boolean", "bool")
_FLOATS = ("double", "double precision", "float", "float4", "float8", "real")
_TIMES = {"timestamp", "timestamptz", "datetime"}
_TIMES |= {"timestamp with time zone", "timestamp without time zone"}
_TYPES = "text, int, bigint, decimal(18, 2), double, boolean, date and timestamp"


class Cast(NamedTuple):
    change: Change
    use: Use  # for which its operand is read


def type_of(written: str) -> Literal["value", "truth", "time", "date"]:
    name = _name(written)
    if name in _TIMES:
        return "time"
    return "date" if name == "date" else "truth" if name in _TRUTHS else "value"


def _name(written: str) -> str:
    return " ".join(written.partition("(")[0].lower().split())


def cast(written: str, zone: tzinfo, or_null: bool) -> Cast:
    name = _name(written)
    sizes = [int(each) for each in re.findall(r"\d+", written.partition("(")[2])]

    def fitted(operation: Operation) -> Operation:
        return operation.or_null() if or_null else operation

    if name in _TEXTS:
        times, spell = calendar.spell_times(zone), fitted(texts.SPELL)
        return Cast(lambda cells: spell(times(cells)), "text")
    if name in ("date", *_TIMES):
        moments, day = calendar.timestamp(zone, or_null), calendar.strftime(zone, "%F")
        if name == "date":  # which is text that every function of times reads as its midnight
            return Cast(lambda cells: day(moments(cells)), "ordered")
        return Cast(moments, "ordered")
    if name in _TRUTHS:
        return Cast(fitted(Operation("to_truth", _truth)), "text")
    return Cast(fitted(_to_number(name, sizes)), "number")


def _truth(value: object) -> bool:
    return bool(number(value)) if is_number(value) else comparisons.truth(value)


def _to_number(name: str, sizes: list[int]) -> Operation:
    """C is given the limits of its digits, without the point."""
    if name in _FLOATS:
        return Operation("to_number", _number, -1)
    if name in ("decimal", "numeric"):
        width, places = (*sizes, 0)[:2] if sizes else (18, 3)
        if not (0 < width <= 38 and places <= width):
            raise ValueError("a decimal has 1 to 38 digits, and no more places than digits")
        limits, name = (1 - 10**width, 10**width - 1), f"{name}({width}, {places})"
    elif bits := _BITS.get(name.removeprefix("u")):
        lowest = 0 if name[0] == "u" else -(1 << bits - 1)
        limits, places = (lowest, lowest + (1 << bits) - 1), 0
    else:
        raise ValueError(f"the type {quoted(name)} is not supported. There are {_TYPES}")

    def fitting(value: object) -> Decimal:
        found = rounded(_number(value), places)
        over, under = found.as_integer_ratio()
        if not limits[0] <= over * 10**places // under <= limits[1]:
            hint = ": use bigint" * (name in ("int", "integer"))
            raise wrong_kind(f"{quoted(value)} is out of range for {name}{hint}")
        return found

    packed = (min(each, 2**127 - 1).to_bytes(16, sys.byteorder, signed=True) for each in limits)
    return Operation("to_number", fitting, places, text=b"".join(packed))


def _number(value: object) -> Decimal:
    return Decimal(value) if isinstance(value, bool) else number(value)

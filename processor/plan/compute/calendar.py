"""What expressions do with times. C alone knows the calendar; Python words what it refuses."""

import re
from datetime import datetime, tzinfo
from functools import partial

import numpy as np

from processor.formats.column import EPOCH, MILLISECOND, Column, Kind
from processor.formats.rejection import quoted
from processor.plan.compute._native import DAYS, MILLISECONDS, MONTHS
from processor.plan.compute.arithmetic import described, number, wrong_kind
from processor.plan.compute.comparisons import readings
from processor.plan.compute.operation import Change, Operation
from processor.plan.compute.zones import offsets
from processor.plan.times import CALENDAR

# Each as so many of what C counts in.
UNITS = {
    "millisecond": (MILLISECONDS, 1),
    "second": (MILLISECONDS, 1000),
    "minute": (MILLISECONDS, 60_000),
    "hour": (MILLISECONDS, 3_600_000),
    "day": (DAYS, 1),
    "week": (DAYS, 7),
    "month": (MONTHS, 1),
    "quarter": (MONTHS, 3),
    "year": (MONTHS, 12),
}
_ABBREVIATIONS = {"ms": "millisecond", "s": "second", "sec": "second", "m": "minute"}
_ABBREVIATIONS |= {"min": "minute", "h": "hour", "hr": "hour", "d": "day", "w": "week"}
_ABBREVIATIONS |= {"dayofweek": "dow", "dayofyear": "doy"}
# The letters by which C knows the parts of a time.
_PARTS = {"year": "Y", "quarter": "q", "month": "m", "week": "V", "day": "d", "hour": "H"}
_PARTS |= {"minute": "M", "second": "S", "millisecond": "L", "dow": "w", "isodow": "u"}
_PARTS |= {"doy": "j", "isoyear": "G", "epoch": "s"}
_READ, _WRITTEN = "YymdbBaAHIpMSfgz", "YymdbBaAHIpMSfgzjuwGV"
_SHORTHANDS = {"%F": "%Y-%m-%d", "%T": "%H:%M:%S", "%h": "%b"}


def unit_named(name: str, known: dict[str, object] | None = None) -> str:
    name, units = name.strip().lower(), known or UNITS
    for each in (name, name.removesuffix("s")):
        if (found := _ABBREVIATIONS.get(each, each)) in units:
            return found
    raise ValueError(f"{quoted(name)} is none of {', '.join(units)}")


def timestamp(zone: tzinfo, or_null: bool = False) -> Change:
    """From any spelling that a comparison reads."""

    def moment(value: object) -> datetime:
        found = set(readings(value, zone).values())
        if len(found) > 1:
            raise wrong_kind(f"{quoted(value)} is ambiguous: read it with strptime")
        if not found or (time := found.pop()) not in CALENDAR:
            raise wrong_kind(f"{described(value)} is not a time")
        return EPOCH + time // 1000 * MILLISECOND

    operation = Operation("timestamp", moment, zone=offsets(zone))
    operation = operation.or_null() if or_null else operation
    return lambda cells: cells if cells.only(Kind.MOMENT) else operation(cells)


def date_trunc(zone: tzinfo, unit: str) -> Change:
    return _on_times(zone, "date_trunc", *UNITS[unit_named(unit)])


def extract(zone: tzinfo, part: str) -> Change:
    return _on_times(zone, "extract", ord(_PARTS[unit_named(part, {**_PARTS})]))


def shift(zone: tzinfo, unit: int, size: int) -> Change:
    """Its second column says by how many."""
    return _on_times(zone, "shift", unit, size)


def strftime(zone: tzinfo, spelling: str) -> Change:
    return _on_times(zone, "format_time", text=_checked(spelling, _WRITTEN).encode())


def strptime(zone: tzinfo, spelling: str) -> Operation:
    def misfit(value: object) -> None:
        raise wrong_kind(f"{described(value)} is not a time in the format {quoted(spelling)}")

    codes = re.sub(r"%%|%-", lambda found: found[0].rstrip("-"), _checked(spelling, _READ))
    return Operation("parse_time", misfit, text=codes.encode(), zone=offsets(zone))


def spell_times(zone: tzinfo) -> Change:
    """Moments become text, as the zone's clocks show them. Other cells stay."""
    spell = _on_times(zone, "format_time", text=b"%Y-%m-%d %H:%M:%S%.")

    def spelt(cells: Column) -> Column:
        if cells.only(Kind.MOMENT):
            return spell(cells)
        rows = np.flatnonzero(cells.kinds == Kind.MOMENT)
        return cells.patched(rows, spell(cells.take(rows))) if len(rows) else cells

    return spelt


def _checked(spelling: str, letters: str) -> str:
    spelling = re.sub("%.", lambda found: _SHORTHANDS.get(found[0], found[0]), spelling)
    codes = re.findall("%-?.?", spelling, re.DOTALL)
    known = {"%%", *(f"%{c}" for c in letters), *(f"%-{c}" for c in letters if c in "mdHIMSjy")}
    if unknown := next((code for code in codes if code not in known), None):
        raise ValueError(f"{quoted(unknown)} is not supported. There are %{' %'.join(letters)}")
    if not codes:
        raise ValueError("a format has codes that begin with %, as in '%Y-%m-%d %H:%M:%S'")
    return spelling


def _on_times(zone: tzinfo, name: str, a: int = 0, b: int = 0, text: bytes = b"") -> Change:
    operation = Operation(name, partial(_refused, a, b), a, b, text, offsets(zone))
    moments = timestamp(zone)
    return lambda times, *others: operation(moments(times), *others)


def _refused(unit: int, size: int, _time: object, *counts: object) -> None:
    if any((number(count) * size).as_integer_ratio()[1] > 1 for count in counts) and unit:
        raise wrong_kind("an interval has whole days and months: give the rest in hours")
    raise wrong_kind("the time lies outside the years 1 to 9999")

"""How two values compare: as numbers, as truth values, as moments, or else by their spelling."""

from collections.abc import Callable, Sequence
from datetime import datetime, tzinfo
from functools import partial
from typing import Any

import numpy as np

from processor.formats.column import Column, Kind
from processor.formats.rejection import quoted
from processor.plan.compute._native import EQUAL, LESS, MORE, SMALLEST_TIME
from processor.plan.compute.arithmetic import described, is_number, number, spelt, wrong_kind
from processor.plan.compute.operation import Change, Operation, in_c
from processor.plan.compute.zones import offsets
from processor.plan.dates import DATE_ORDERS, date_readings
from processor.plan.times import microseconds

_OUTCOMES = {"<": LESS, "=": EQUAL, ">": MORE}
_WORDS = {"true": 1, "false": 0}
_TRUTHS = _WORDS | {"t": 1, "f": 0, "yes": 1, "no": 0, "y": 1, "n": 0}


def comparison(sign: str, zone: tzinfo, by_spelling: bool = False) -> Operation:
    """With `by_spelling`, two texts are not tried as times."""
    outcomes = sum(_OUTCOMES[each] for each in sign.replace("!=", "<>"))
    define = partial(_compared, outcomes, zone, by_spelling)
    return Operation("compare", define, outcomes, by_spelling, zone=offsets(zone))


def _compared(outcomes: int, zone: tzinfo, by_spelling: bool, left: object, right: object) -> bool:
    def holds(first: Any, second: Any) -> bool:
        return bool(outcomes & (LESS if first < second else MORE if first > second else EQUAL))

    sides, ordering = (left, right), outcomes not in (EQUAL, LESS | MORE)
    numbers = _as_number(left, right), _as_number(right, left)
    if None not in numbers:
        return holds(*numbers)
    timed = any(isinstance(side, datetime) for side in sides)
    if timed or (not by_spelling and any(date_readings(side, zone) for side in sides)):
        first, second = (readings(side, zone, ordering or timed) for side in sides)
        found = {holds(first[order], second[order]) for order in first.keys() & second.keys()}
        if len(found) == 1:
            return found.pop()
        if first and second:
            unclear = left if len(set(first.values())) > 1 or len(first) < 3 else right
            raise wrong_kind(f"{quoted(unclear)} is ambiguous: its day and month could be swapped")
        if ordering:
            time, other = sides if first else sides[::-1]
            raise wrong_kind(f"{described(other)} is not a time, as {described(time)} is")
        spelt(right if first else left)  # an object equals nothing, and differs from nothing
        return holds(0, 1)
    if ordering and not all(isinstance(side, str | bytes) for side in sides):
        raise wrong_kind(f"{described(left)} is neither more nor less than {described(right)}")
    return holds(spelt(left), spelt(right))


def _as_number(value: object, other: object) -> object:
    """True is 1 and false is 0. A table has no other way to say them than as text."""
    if isinstance(value, bool):
        return int(value)
    if is_number(value):
        numeric = is_number(other) or str(other).lower() in _WORDS
        return number(value) if numeric else None
    words = _TRUTHS if isinstance(other, bool) else _WORDS if is_number(other) else {}
    return words.get(value.lower()) if isinstance(value, str) else None


def truth(value: object) -> bool:
    found = _as_number(value, True)
    if found not in (0, 1) or is_number(value):
        raise wrong_kind(f"{described(value)} is neither true nor false")
    return found == 1


def readings(value: object, zone: tzinfo, insist: bool = True) -> dict[str, int]:
    """Its microseconds under each order of day and month. Empty if it is no time."""
    if is_number(value) and number(value) and number(value) < SMALLEST_TIME:
        if insist:
            raise wrong_kind(
                f"{quoted(value)} is too small for a time. Write a year or a day as a date"
            )
        return {}
    if isinstance(value, datetime) or is_number(value):
        found = microseconds(value, zone)
        return {} if found is None else dict.fromkeys(DATE_ORDERS, found)
    return date_readings(value, zone)


def between(zone: tzinfo) -> Change:
    above, below = comparison(">=", zone), comparison("<=", zone)
    return lambda cells, low, high: combined(False, [above(cells, low), below(cells, high)])


def combined(deciding: bool, truths: Sequence[Column]) -> Column:
    """`or` if one that is true decides, `and` if one that is false does, whatever the others are.

    Failing that, a fault comes before unknown.
    """
    decided = np.zeros(truths[0].size, bool)
    for cells in truths:
        decided |= (cells.kinds == Kind.BOOLEAN) & (cells.numbers == deciding)
    result = Column.of_numbers(decided == deciding, Kind.BOOLEAN)
    doubtful = [cells for cells in truths if not cells.only(Kind.BOOLEAN)]
    for cells in doubtful:
        result.kinds[cells.null & ~decided] = Kind.NULL
    for cells in reversed(doubtful):
        rows = np.flatnonzero((cells.kinds == Kind.FAULT) & ~decided)
        result = result.patched(rows, cells.take(rows))
    return result


def one_of(
    options: Sequence[Column], equals: Operation, among: Callable[[set[bytes]], Change]
) -> Change:
    """`in` with constants, as `=` has it. Most values equal only what has their spelling."""
    spelt = [in_c("comparand", option, equals.b) for option in options]
    listed = among({bytes(each.data) for each in spelt if each.only(Kind.TEXT)})
    special = [option for option, each in zip(options, spelt, strict=True) if each.has(Kind.UNSURE)]

    def equals_any(found: Column, cells: Column, options: Sequence[Column]) -> Column:
        for option in options:
            rows = np.flatnonzero((found.kinds != Kind.BOOLEAN) | (found.numbers == 0))
            equal = equals(cells.take(rows), option)
            telling = np.flatnonzero((equal.kinds != Kind.BOOLEAN) | (equal.numbers != 0))
            found = found.patched(rows[telling], equal.take(telling))
        return found

    def holds(cells: Column) -> Column:
        spelt = in_c("comparand", cells, equals.b)
        found, odd = listed(spelt), np.flatnonzero(spelt.kinds == Kind.UNSURE)
        if len(odd):
            false = Column.of([False]).repeated(len(odd))
            found = found.patched(odd, equals_any(false, cells.take(odd), options))
        return equals_any(found, cells, special)

    return holds

"""The parts that a plan is built from. A term gives values for the events that it is handed.

A condition gives one cell an event: true, false, null for unknown, or a fault.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from processor.formats.column import ALL, Column, Kind, Mask, worked_out
from processor.formats.events import Events
from processor.formats.fields import Field
from processor.formats.records import Ints
from processor.formats.values import Values, combinations
from processor.plan.arithmetic import wrong_kind
from processor.plan.comparisons import truth

_TWO_LISTS = wrong_kind("two lists meet in one operation: make their elements events with --each")


class Frame(NamedTuple):
    """Some of the events."""

    events: Events
    rows: Ints | None = None  # None is all

    @property
    def size(self) -> int:
        return len(self.events if self.rows is None else self.rows)

    @property
    def numbers(self) -> Ints:
        return np.arange(len(self.events)) if self.rows is None else self.rows

    @property
    def shapes(self) -> NDArray[np.uint8]:
        return self.events.shapes if self.rows is None else self.events.shapes[self.rows]

    def read(self, field: Field) -> Values:
        return self.events.read(field, ALL if self.rows is None else self.rows)

    def of(self, array: Ints) -> Ints:
        """Their part of an array that has an entry for each event."""
        return array if self.rows is None else array[self.rows]

    def keeping(self, which: Mask) -> "Frame":
        return self if which.all() else Frame(self.events, self.numbers[which])


Term: TypeAlias = Callable[[Frame], Values]


@dataclass(frozen=True)
class Read:
    field: Field

    def __call__(self, frame: Frame) -> Values:
        return frame.read(self.field)


class Constant:
    def __init__(self, value: object) -> None:
        self.value, self.cell = value, Column.of([value])

    def __call__(self, frame: Frame) -> Values:
        return Values(self.cell.repeated(frame.size))


def applied(step: Callable[..., Column], term: Term) -> Term:
    """To each cell; of a list, to each element."""

    def values(frame: Frame) -> Values:
        found = term(frame)
        return found._replace(cells=step(found.cells))

    return values


def operation(step: Callable[[Column, Column], Column], left: Term, right: Term) -> Term:
    if isinstance(right, Constant):
        return applied(lambda cells: step(cells, right.cell), left)

    def values(frame: Frame) -> Values:
        first, second = left(frame), right(frame)
        if first.listed is not None and second.listed is not None:
            both = first.listed & second.listed
            first, second = first.replaced(both, _TWO_LISTS), second.replaced(both, _TWO_LISTS)
        first, second = combinations([first, second])
        return first._replace(cells=step(first.cells, second.cells))

    return values


def is_true(cells: Column) -> Mask:
    true: Mask = (cells.kinds == Kind.BOOLEAN) & (cells.numbers != 0)
    return true


def condition(term: Term) -> Term:
    """It holds for a list if it holds for any element."""

    def values(frame: Frame) -> Values:
        found = term(frame)
        cells = found.cells
        if not cells.only(Kind.BOOLEAN):
            odd = np.flatnonzero(~cells.null & (cells.kinds != Kind.BOOLEAN))
            cells = cells.patched(odd, worked_out(truth, [cells], odd))
        if found.counts is None:
            return Values(cells)
        true, faults = found.any(is_true(cells)), np.flatnonzero(cells.kinds == Kind.FAULT)
        result = Column.of_numbers(true, Kind.BOOLEAN).replaced(found.any(cells.null) & ~true, None)
        events, firsts = np.unique(found.owners[faults], return_index=True)
        doubtful = ~true[events]
        return Values(result.patched(events[doubtful], cells.take(faults[firsts][doubtful])))

    return values


def opposite(term: Term) -> Term:
    def flipped(cells: Column) -> Column:
        return cells._replace(starts=cells.starts ^ (cells.kinds == Kind.BOOLEAN))

    return applied(flipped, term)


def junction(deciding: bool, conditions: Sequence[Term]) -> Term:
    """`or` if one that is true decides, `and` if one that is false does, whatever the others are.

    Failing that, a fault comes before unknown.
    """

    def values(frame: Frame) -> Values:
        columns = [each(frame).cells for each in conditions]
        decided = np.zeros(frame.size, bool)
        for cells in columns:
            decided |= (cells.kinds == Kind.BOOLEAN) & (cells.numbers == deciding)
        result = Column.of_numbers(decided == deciding, Kind.BOOLEAN)
        doubtful = [cells for cells in columns if not cells.only(Kind.BOOLEAN)]
        for cells in doubtful:
            result.kinds[cells.null & ~decided] = Kind.NULL
        for cells in reversed(doubtful):
            rows = np.flatnonzero((cells.kinds == Kind.FAULT) & ~decided)
            result = result.patched(rows, cells.take(rows))
        return Values(result)

    return conditions[0] if len(conditions) == 1 else values


def is_null(term: Term) -> Term:
    """A list is null if it holds nothing else."""

    def values(frame: Frame) -> Values:
        found = term(frame)
        faults = np.flatnonzero(found.cells.kinds == Kind.FAULT)
        result = Column.of_numbers(~found.any(~found.cells.null), Kind.BOOLEAN)
        return Values(result.patched(found.owners[faults], found.cells.take(faults)))

    return values


def coalesce(terms: Sequence[Term]) -> Term:
    def values(frame: Frame) -> Values:
        found = terms[0](frame)
        for term in terms[1:]:
            rows = np.flatnonzero(~found.any(~found.cells.null))
            if len(rows):
                found = found.patched(rows, term(Frame(frame.events, frame.numbers[rows])))
        return found

    return values

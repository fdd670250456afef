"""What an expression compiles to. An evaluator gives values for the events that it is handed.

A condition gives one cell an event: true, false, null for unknown, or a fault.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from processor.formats.column import ALL, Column, Kind, Mask, fallback
from processor.formats.events import Events
from processor.formats.fields import Field
from processor.formats.records import Ints
from processor.formats.values import Values
from processor.plan.compute._native import MAX_INPUTS
from processor.plan.compute.arithmetic import wrong_kind
from processor.plan.compute.comparisons import combined, truth
from processor.plan.compute.texts import CONCAT

_TWO_LISTS = wrong_kind("two lists meet in one operation: make their elements events with --each")


class Subset(NamedTuple):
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
    def kinds(self) -> NDArray[np.uint8]:
        return self.events.kinds if self.rows is None else self.events.kinds[self.rows]

    def read(self, field: Field) -> Values:
        return self.events.read(field, ALL if self.rows is None else self.rows)

    def of(self, array: Ints) -> Ints:
        """Their part of an array that has an entry for each event."""
        return array if self.rows is None else array[self.rows]

    def keeping(self, which: Mask) -> "Subset":
        return self if which.all() else Subset(self.events, self.numbers[which])


Evaluator: TypeAlias = Callable[[Subset], Values]


@dataclass(frozen=True)
class Read:
    field: Field

    def __call__(self, subset: Subset) -> Values:
        return subset.read(self.field)


class Constant:
    def __init__(self, value: object) -> None:
        self.value, self.cell = value, Column.of([value])

    def __call__(self, subset: Subset) -> Values:
        return Values(self.cell.repeated(subset.size))


def applied(operation: Callable[..., Column], *operands: Evaluator) -> Evaluator:
    """To each cell; of a list, to each element. A constant after the first is handed on once."""
    fixed = {at: each.cell for at, each in enumerate(operands) if at and isinstance(each, Constant)}
    varying = [each for at, each in enumerate(operands) if at not in fixed]

    def values(subset: Subset) -> Values:
        found = [each(subset) for each in varying]
        if len(listed := [each.listed for each in found if each.listed is not None]) > 1:
            several = np.sum(listed, axis=0) > 1
            found = [each.replaced(several, _TWO_LISTS) for each in found]
        found = subset.events.combinations(found, subset.rows)
        columns = [each.cells for each in found]
        for at, cell in fixed.items():
            columns.insert(at, cell)
        return found[0]._replace(cells=operation(*columns))

    return values


def is_true(cells: Column) -> Mask:
    true: Mask = (cells.kinds == Kind.BOOLEAN) & (cells.numbers != 0)
    return true


def condition(evaluator: Evaluator) -> Evaluator:
    """It holds for a list if it holds for any element."""

    def values(subset: Subset) -> Values:
        found = evaluator(subset)
        cells = found.cells
        if not cells.only(Kind.BOOLEAN):
            odd = np.flatnonzero(~cells.null & (cells.kinds != Kind.BOOLEAN))
            cells = cells.patched(odd, fallback(truth, [cells], odd))
        if found.counts is None:
            return Values(cells)
        true, faults = found.any(is_true(cells)), np.flatnonzero(cells.kinds == Kind.FAULT)
        result = Column.of_numbers(true, Kind.BOOLEAN).replaced(found.any(cells.null) & ~true, None)
        events, firsts = np.unique(found.owners[faults], return_index=True)
        doubtful = ~true[events]
        return Values(result.patched(events[doubtful], cells.take(faults[firsts][doubtful])))

    return values


def opposite(evaluator: Evaluator) -> Evaluator:
    def flipped(cells: Column) -> Column:
        return cells._replace(starts=cells.starts ^ (cells.kinds == Kind.BOOLEAN))

    return applied(flipped, evaluator)


def junction(deciding: bool, conditions: Sequence[Evaluator]) -> Evaluator:
    """`or` if `deciding` is true, and else `and`."""
    if len(conditions) == 1:
        return conditions[0]
    return lambda subset: Values(combined(deciding, [each(subset).cells for each in conditions]))


def is_null(evaluator: Evaluator) -> Evaluator:
    """A list is null if it holds nothing else."""

    def values(subset: Subset) -> Values:
        found = evaluator(subset)
        faults = np.flatnonzero(found.cells.kinds == Kind.FAULT)
        result = Column.of_numbers(~found.any(~found.cells.null), Kind.BOOLEAN)
        return Values(result.patched(found.owners[faults], found.cells.take(faults)))

    return values


def coalesce(*evaluators: Evaluator) -> Evaluator:
    def values(subset: Subset) -> Values:
        found = evaluators[0](subset)
        for evaluator in evaluators[1:]:
            rows = np.flatnonzero(~found.any(~found.cells.null))
            if len(rows):
                found = found.patched(rows, evaluator(Subset(subset.events, subset.numbers[rows])))
        return found

    return values


def choice(*parts: Evaluator) -> Evaluator:
    """Conditions, each with its value, and last the value otherwise. Only the chosen is read."""
    *pairs, otherwise = parts

    def values(subset: Subset) -> Values:
        found, waiting = Constant(None)(subset), np.arange(subset.size)
        for test, value in zip(pairs[::2], pairs[1::2], strict=True):
            truths = test(subset).cells
            taken, faults = is_true(truths), truths.kinds == Kind.FAULT
            found = _with(found, waiting[faults], partial(Values, truths.take(faults)))
            found = _with(found, waiting[taken], partial(value, subset.keeping(taken)))
            subset, waiting = subset.keeping(rest := ~(taken | faults)), waiting[rest]
            if not len(waiting):
                break
        return _with(found, waiting, partial(otherwise, subset))

    return values


def _with(found: Values, rows: Ints, others: Callable[[], Values]) -> Values:
    if not len(rows):
        return found
    return others() if len(rows) == found.size else found.patched(rows, others())


def once(evaluator: Evaluator) -> Evaluator:
    """Keeps its values while their events last, for whoever asks again for some of them."""
    known = WeakKeyDictionary[Events, tuple[Ints, Values]]()

    def values(subset: Subset) -> Values:
        if subset.events in known:
            rows, found = known[subset.events]
            places = rows.searchsorted(subset.numbers)
            if (places < len(rows)).all() and (rows[places] == subset.numbers).all():
                return found if len(places) == len(rows) else found.take(places)
        known[subset.events] = subset.numbers, (found := evaluator(subset))
        return found

    return values


def concatenated(*parts: Evaluator) -> Evaluator:
    if len(parts) > MAX_INPUTS:
        return concatenated(applied(CONCAT, *parts[:MAX_INPUTS]), *parts[MAX_INPUTS:])
    return applied(CONCAT, *parts)


def length(of_text: Callable[[Column], Column], evaluator: Evaluator) -> Evaluator:
    """Of a list, the number of its elements."""

    def values(subset: Subset) -> Values:
        found = evaluator(subset)
        cells, lists = of_text(found.single(None)), np.flatnonzero(found.lists)
        cells = cells.patched(lists, Column.of_numbers(found.lengths[lists]))
        faults = np.flatnonzero(found.cells.kinds == Kind.FAULT) if len(lists) else lists
        return Values(cells.patched(found.owners[faults], found.cells.take(faults)))

    return values


def by_shape(
    of_one: Callable[..., Column],
    of_list: Callable[..., Column],
    first: Evaluator,
    *rest: Evaluator,
) -> Evaluator:
    """One operation where the first operand is a list, and another where it is not."""
    first = once(first)

    def is_list(subset: Subset) -> Values:
        return Values(Column.of_numbers(first(subset).lists, Kind.BOOLEAN))

    return choice(is_list, applied(of_list, first, *rest), applied(of_one, first, *rest))

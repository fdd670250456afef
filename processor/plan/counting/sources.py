"""Evaluators for the sources that the older flags name. A null rejects the event."""

import importlib
from collections.abc import Collection

import numpy as np

from processor.formats.column import Column, Kind
from processor.formats.events import EventKind
from processor.formats.fields import Field
from processor.formats.rejection import RejectedError, quoted
from processor.formats.values import Values
from processor.plan.compute.texts import SPELL
from processor.plan.counting import conversions
from processor.plan.expressions.evaluators import Constant, Evaluator, Subset, is_true
from processor.plan.items import ItemType

_NULL_ELEMENT = RejectedError("item_invalid", "the item is null, not text or a number")
_NULL_DELTA = RejectedError("delta_not_number", "the delta null is not a number")


def items(kind: ItemType, fields: list[Field], subset: Subset) -> Values:
    parts = [subset.read(field) for field in fields]
    found = conversions.joined(kind, subset, parts)
    if len(parts) > 1 and len(rows := np.flatnonzero(subset.kinds == EventKind.PAIR)):  # one item
        found = found.patched(rows, Values(conversions.items(kind, parts[0].take(rows).cells)))
    if found.counts is None and found.cells.only(Kind.TEXT):
        return found
    found = found._replace(cells=found.cells.replaced(found.cells.null, _NULL_ELEMENT))
    for field, part in reversed(list(zip(fields, parts, strict=True))):
        cells = required(subset, field, part.single(0))
        rows = np.flatnonzero(cells.kinds == Kind.FAULT)
        found = found.patched(rows, Values(cells.take(rows)))
    return found


def deltas(scale: int, field: Field, optional: bool, subset: Subset) -> Values:
    cells = subset.read(field).single(conversions.LIST)
    if optional and cells.only(Kind.ABSENT):
        return Constant(scale)(subset)
    if not cells.only(Kind.INTEGER):
        ones = (cells.kinds == Kind.ABSENT) & ((subset.kinds == EventKind.PAIR) | optional)
        cells = cells.replaced(ones, 1).replaced(cells.kinds == Kind.NULL, _NULL_DELTA)
        cells = required(subset, field, cells)
    return Values(conversions.deltas(scale, cells))


def matching(field: Field, wanted: Collection[bytes]) -> Evaluator:
    """Null is spelt null, and what has no spelling does not match."""
    among = importlib.import_module("processor.plan.compute.patterns").among(wanted)

    def matches(subset: Subset) -> Values:
        cells = (found := subset.read(field)).cells
        if not cells.only(Kind.TEXT):
            cells = SPELL(cells.replaced(cells.kinds == Kind.NULL, "null"))
        return Values(Column.of_numbers(found.any(is_true(among(cells))), Kind.BOOLEAN))

    return matches


def passing_null_pairs(condition: Evaluator, item: Field) -> Evaluator:
    """A pair without its item is rejected whatever the filter says."""

    def truth(subset: Subset) -> Values:
        found, pairs = condition(subset), subset.kinds == EventKind.PAIR
        null = pairs & subset.read(item).single(0).null if pairs.any() else pairs
        return found.replaced(null, True)

    return truth


def required(subset: Subset, field: Field, cells: Column | None = None) -> Column:
    """The field's cells, with a fault wherever it is null or absent."""
    cells = cells or subset.read(field).single(conversions.LIST)
    if not len(rows := np.flatnonzero(cells.null)):
        return cells
    events, reason = subset.events, f"{'delta' if field.role == 'sum' else field.role}_missing"

    def fault(event: int, kind: int) -> RejectedError:
        if field.role == "item" and events.kinds[event] == EventKind.PAIR:
            return RejectedError(reason, "the pair's item is null")
        null = f"the field {quoted(field.name)} is null"
        return RejectedError(reason, null if kind == Kind.NULL else events.absence(event, field))

    # Wording a fault reads its record again, and only a record's first is told.
    numbers = subset.numbers[rows]
    _, firsts, which = np.unique(events.sources[numbers], True, True)
    faults = map(fault, numbers[firsts].tolist(), cells.kinds[rows[firsts]].tolist())
    return cells.patched(rows, Column.of(list(faults)).take(which))

"""The settings, old flags and new, as the parts of a count: filter, item, group, delta and time.

An expression leaves an event out where it is null. --item-field and its kin reject it instead.
"""

import importlib
from collections.abc import Callable
from datetime import UTC
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from processor.errors import UsageError
from processor.formats.column import Column, Kind
from processor.formats.events import Shape
from processor.formats.fields import Field, Selection, Use
from processor.formats.rejection import RejectedError, quoted
from processor.formats.values import Values
from processor.plan.compute import texts
from processor.plan.counting import conversions
from processor.plan.expressions import evaluators
from processor.plan.expressions.evaluators import Constant, Evaluator, Read, Subset
from processor.plan.expressions.lookalikes import Lookalikes
from processor.plan.items import ItemType
from processor.settings.reading import WHOLE_FORMATS, ReadingSettings

if TYPE_CHECKING:
    from processor.plan.expressions.compiler import Compiler

MAX_COMBINATIONS = 100

_TOO_MANY = RejectedError(
    "item_invalid", f"the item's lists join into more than {MAX_COMBINATIONS:,} items"
)
_NULL_PAIR = RejectedError("item_missing", "the pair's item is null")
_NULL_ELEMENT = RejectedError("item_invalid", "the item is null, not text or a number")
_NULL_DELTA = RejectedError("delta_not_number", "the delta null is not a number")
_LIST = RejectedError("", "it is a list: make its elements events with --each")


class Clauses:
    def __init__(self, settings: ReadingSettings, timed: bool) -> None:
        self._settings, self._timed, self._fields = settings, timed, list[Field]()
        self._type = ItemType(settings.item_type, settings.item_bits)
        self._zone = settings.time_zone or UTC
        self.lookalikes = Lookalikes(numbered=getattr(settings, "header", None) is False)
        self.outside: Field | None = None  # the key or header that is the item
        self.default_delta: Field | None = None
        self.required: list[Field] = []  # which reject the event where they are null
        self.filter = self._filter()
        self.items = self._expressed_items() if settings.item else self._named_items()
        if self.filter and self.required:
            self.filter = _passing_null_pairs(self.filter, self.required[0])
        self.group = self._group(settings.per) if settings.per else None
        self.delta = self._delta()
        self.time = self._time() if timed else None
        each = self._compiler("--each").list_path(settings.each) if settings.each else None
        selection = Selection(tuple(dict.fromkeys(self._fields)), each)
        counted = bool(settings.item) and not selection.decoded and settings.format != "debezium"
        self.selection = selection._replace(tombstones=counted)
        if settings.format != "debezium" and any(f.origin == "change" for f in self._fields):
            raise UsageError("_change names a part of a change event, and needs --format debezium")

    def _compiler(self, flag: str) -> "Compiler":
        from processor.plan.expressions.compiler import Compiler  # only here is its parser paid for

        return Compiler(flag, self._fields, self._zone, self.lookalikes)

    def _field(self, path: str, flag: str, use: Use = "text") -> Field:
        return self._add(Field("event", tuple(path.split(".")), flag, use, exact=True))

    def _add(self, field: Field) -> Field:
        self._fields.append(field)
        return field

    def _filter(self) -> Evaluator | None:
        wanted: dict[str, set[bytes]] = {}
        for path, value in self._settings.where:
            wanted.setdefault(path, set()).add(value.encode(errors="surrogateescape"))
        conditions = [_where(self._field(path, "--where"), wanted[path]) for path in wanted]
        conditions += [self._compiler("--filter").condition(text) for text in self._settings.filter]
        return evaluators.junction(False, conditions) if conditions else None

    def _expressed_items(self) -> Evaluator:
        use: Use = "number" if self._type.name == "int" else "text"
        parts = [self._compiler("--item").value(text, use) for text in self._settings.item]
        return lambda subset: self._joined(subset, [part(subset) for part in parts])

    def _named_items(self) -> Evaluator:
        settings, encode = self._settings, partial(conversions.items, self._type)
        if settings.item_from != "value":
            name = settings.item_from.partition(":")[2]
            self.outside = Field("header", (name,)) if name else Field("key")
            return evaluators.applied(encode, Read(self._add(self.outside)))
        if settings.format in WHOLE_FORMATS:
            return evaluators.applied(encode, Read(self._add(Field("value"))))
        use: Use = "number" if self._type.name == "int" else "text"
        fields = [self._field(path, "--item-field", use) for path in settings.item_field]
        self.required += fields

        def items(subset: Subset) -> Values:
            parts = [subset.read(field) for field in fields]
            found = self._joined(subset, parts)
            if len(parts) > 1 and (pairs := subset.shapes == Shape.PAIR).any():  # it has one item
                rows = np.flatnonzero(pairs)
                found = found.patched(rows, Values(encode(parts[0].take(rows).cells)))
            if found.counts is None and found.cells.only(Kind.TEXT):
                return found
            found = found._replace(cells=found.cells.replaced(found.cells.null, _NULL_ELEMENT))
            for field, part in reversed(list(zip(fields, parts, strict=True))):
                cells = _required(subset, field, "item", part.single(0))
                rows = np.flatnonzero(cells.kinds == Kind.FAULT)
                found = found.patched(rows, Values(cells.take(rows)))
            return found

        return items

    def _joined(self, subset: Subset, parts: list[Values]) -> Values:
        if len(parts) > 1 and any(part.counts is not None for part in parts):
            many = np.prod([part.lengths for part in parts], 0, np.float64) > MAX_COMBINATIONS
            parts = [part.replaced(many, _TOO_MANY) for part in parts]
            parts = subset.events.combinations(parts, subset.rows)
        cells = conversions.items(self._type, *(part.cells for part in parts))
        return parts[0]._replace(cells=cells)

    def _group(self, text: str) -> Evaluator:
        return _single(conversions.groups, self._compiler("--per").value(text))

    def _delta(self) -> Evaluator:
        settings = self._settings
        weigh = partial(conversions.deltas, settings.delta_scale)
        if settings.sum:
            return _single(weigh, self._compiler("--sum").value(settings.sum, "number"))
        if settings.delta_from == "size":
            return Read(self._add(Field("size", flag="--delta-from size")))
        # With the item outside it, the value is opened only if one of its fields is named.
        opened = settings.format not in WHOLE_FORMATS and (
            self.outside is None or any(f.decoded for f in self._fields) or self._names_time()
        )
        if not settings.delta_field and (
            settings.delta_from == "one" or settings.item or not opened
        ):
            return Constant(settings.delta_scale)
        field = self._field(settings.delta_field or "delta", "--delta-field", "number")
        self.required.append(field)
        self.default_delta = None if settings.delta_field else field

        def deltas(subset: Subset) -> Values:
            cells = subset.read(field).single(_LIST)
            if cells.only(Kind.ABSENT) and not settings.delta_field:
                return Constant(settings.delta_scale)(subset)
            if not cells.only(Kind.INTEGER):
                optional = (subset.shapes == Shape.PAIR) | (not settings.delta_field)
                cells = cells.replaced((cells.kinds == Kind.ABSENT) & optional, 1)
                cells = cells.replaced(cells.kinds == Kind.NULL, _NULL_DELTA)
                cells = _required(subset, field, "delta", cells)
            return Values(weigh(cells))

        return deltas

    def _names_time(self) -> bool:
        return self._timed and bool(self._settings.time_field)

    def _time(self) -> Evaluator:
        settings = self._settings
        read = partial(conversions.moments, self._zone, bool(settings.time))
        if settings.time:
            return _single(read, self._compiler("--time").value(settings.time, "time"))
        if not settings.time_field:
            return partial(_stamps, self._add(Field("timestamp")))
        field = self._field(settings.time_field, "--time-field", "time")
        self.required.append(field)
        return lambda subset: Values(
            read(_required(subset, field, "time", subset.read(field).single(_LIST)))
        )


def _single(convert: Callable[[Column], Column], evaluator: Evaluator) -> Evaluator:
    return lambda subset: Values(convert(evaluator(subset).single(_LIST)))


def _stamps(field: Field, subset: Subset) -> Values:
    cells = subset.read(field).cells
    missing = RejectedError("time_missing", "the record has no timestamp")
    return Values(cells.replaced(cells.null, missing))


def _where(field: Field, wanted: set[bytes]) -> Evaluator:
    """Null is spelt null, and what has no spelling does not match."""
    among = importlib.import_module("processor.plan.compute.patterns").among(wanted)

    def matches(subset: Subset) -> Values:
        found = subset.read(field)
        cells = found.cells
        if not cells.only(Kind.TEXT):
            cells = texts.SPELL(cells.replaced(cells.kinds == Kind.NULL, "null"))
        return Values(Column.of_numbers(found.any(evaluators.is_true(among(cells))), Kind.BOOLEAN))

    return matches


def _passing_null_pairs(condition: Evaluator, item: Field) -> Evaluator:
    """A pair without its item is rejected whatever the filter says."""

    def truth(subset: Subset) -> Values:
        found, pairs = condition(subset), subset.shapes == Shape.PAIR
        return (
            found.replaced(pairs & subset.read(item).single(0).null, True) if pairs.any() else found
        )

    return truth


def _required(subset: Subset, field: Field, role: str, cells: Column) -> Column:
    """With a fault wherever the field is null or absent."""
    rows = np.flatnonzero(cells.null)
    if not len(rows):
        return cells
    # Wording a fault reads its record again, and only a record's first is told.
    events = subset.numbers[rows]
    _, firsts, which = np.unique(subset.events.sources[events], True, True)
    faults = []
    for event, kind in zip(
        events[firsts].tolist(), cells.kinds[rows[firsts]].tolist(), strict=True
    ):
        if role == "item" and subset.events.shapes[event] == Shape.PAIR:
            faults.append(_NULL_PAIR)
        elif kind == Kind.NULL:
            faults.append(
                RejectedError(f"{role}_missing", f"the field {quoted(field.name)} is null")
            )
        else:
            faults.append(RejectedError(f"{role}_missing", subset.events.absence(event, field)))
    return cells.patched(rows, Column.of(faults).take(which))

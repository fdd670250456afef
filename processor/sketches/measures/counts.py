"""The measures of a summary: a table of its items, and with groups two more."""

from typing import Any, Self

import numpy as np

from processor.sketches import stored
from processor.sketches.batch import Batch, Ints
from processor.sketches.measures import _rows
from processor.sketches.measures.inputs import Inputs
from processor.sketches.measures.reading import Reading
from processor.sketches.measures.size import measures_size, table_limits
from processor.sketches.measures.table import MeasureTable, StoredMeasures
from processor.sketches.part import Shape, StoredSummary, SummaryPart

_PREFIX = 4  # the bytes before a pair's group, which hold its length
_BUSY = 10**6  # events of a summary that counts as full. No real stream fills every set


class GroupReading:
    """The items of `totals` are the groups. `pairs` has the items of all groups, and its unheld
    row bounds an item that is not held in any one of them."""

    def __init__(self, totals: Reading, pairs: Reading) -> None:
        self.totals, self.pairs = totals, pairs
        both = pairs.items
        middles = _group_ends(both)
        pairs.items = Batch(both.data, middles, both.ends, both.deltas)
        groups = Batch(both.data, both.starts + _PREFIX, middles, both.deltas)
        self._rows: dict[bytes, list[int]] = {}
        for row, group in enumerate(groups.items()):
            self._rows.setdefault(group, []).append(row)

    def rows(self, group: bytes) -> Ints:
        """The group's rows of `pairs`."""
        return np.array(self._rows.get(group, ()), np.int64)


class MeasureCounts(SummaryPart):
    def __init__(self, shape: Shape) -> None:
        self.events = 0  # fewer than the summary's updates, if the measures began later
        self._shape = shape
        self._tables = [
            MeasureTable(shape.measures, each, shape.seed) for each in table_limits(shape)
        ]

    @classmethod
    def of(cls, shape: Shape) -> Self | None:
        return cls(shape) if shape.measures else None

    def update(self, batch: Batch) -> None:
        inputs, keys = Inputs.of(batch, self._shape.measures), [batch]
        if self._shape.per:
            assert batch.groups is not None
            keys += [batch.groups, _pairs(batch.groups, batch)]
        for table, items in zip(self._tables, keys, strict=True):
            table.update(items, inputs)
        self.events += len(batch)

    def read(self) -> Reading:
        return self._read(self._tables[0])

    def read_groups(self) -> GroupReading:
        return GroupReading(*map(self._read, self._tables[1:]))

    def _read(self, table: MeasureTable) -> Reading:
        counts = sum(each.function == "distinct" for each in table.aggregates) * len(self._tables)
        return Reading(table, self._shape.delta / max(counts, 1), self.events)

    def merge(self, other: Self) -> None:
        for table, theirs in zip(self._tables, other._tables, strict=True):
            table.add(theirs)
        self.events += other.events

    def trim(self, only_for_asking: bool) -> None:
        for table in self._tables:
            table.trim(only_for_asking)

    def dump(self) -> StoredMeasures:
        return StoredMeasures(self.events, [table.dump() for table in self._tables])

    @classmethod
    def of_stored(cls, shape: Shape, state: StoredMeasures) -> Self:
        loaded = cls(shape)
        fits = state.events >= 0 and len(state.tables) == len(loaded._tables)
        stored.require(fits, "its measures do not fit it")
        for table, rows in zip(loaded._tables, state.tables, strict=True):
            table.load(rows)
        if shape.per:
            stored.require(
                _are_pairs(loaded._read(loaded._tables[2]).items), "a group is cut short"
            )
        loaded.events = state.events
        return loaded

    def store(self) -> dict[str, Any]:
        return {"measures": self.dump()}

    @classmethod
    def load(cls, state: StoredSummary) -> Self | None:
        kept = state.measures
        stored.require(bool(state.shape.measures) == bool(kept), "its measures do not fit it")
        return cls.of_stored(state.shape, kept) if kept else None

    @property
    def allocated(self) -> int:
        return sum(table.allocated for table in self._tables)

    @staticmethod
    def full_size(shape: Shape, item_length: int) -> int:
        return measures_size(shape, item_length, _BUSY)


def _pairs(groups: Batch, items: Batch) -> Batch:
    spans = (
        np.ascontiguousarray(e) for e in (groups.starts, groups.ends, items.starts, items.ends)
    )
    group_starts, group_ends, starts, ends = spans
    names = _rows.pair_up(groups.data, group_starts, group_ends, items.data, starts, ends)
    return Batch.packed(names, _PREFIX + groups.lengths + items.lengths, items.deltas)


def _group_ends(pairs: Batch) -> Ints:
    prefixes = np.frombuffer(pairs.data, np.uint8)[pairs.starts[:, None] + np.arange(_PREFIX)]
    return np.asarray(pairs.starts + _PREFIX + prefixes.view("<u4")[:, 0], np.int64)


def _are_pairs(pairs: Batch) -> bool:
    return bool((pairs.lengths >= _PREFIX).all() and (_group_ends(pairs) <= pairs.ends).all())

"""Misra-Gries with per-item slack."""

import math
from typing import Self

from processor.sketches.batch import Batch, Ints, Items
from processor.sketches.sketch import Estimate, Sketch, check_chance, item_text
from processor.sketches.table import ENTRY_BYTES, Table, check_counters
from processor.sketches.table_stored import StoredTable, dump_unsigned, load_unsigned


def counters_for(epsilon: float) -> int:
    """Enough counters to keep the floor under epsilon * total."""
    return math.ceil(2 / check_chance("epsilon", epsilon))


class InsertionTable(Sketch):
    """A table that takes no negative deltas."""

    _stored_as = StoredTable
    _table: Table

    @property
    def total(self) -> int:
        return self._table.inserted

    @property
    def nbytes(self) -> int:
        return ENTRY_BYTES * self._table.counters + self._table.names_size

    def _top(self, count: int | None) -> list[Estimate]:
        held = self._table.entries()
        seen = held.batch.deltas
        rows = zip(held.batch.items(), seen.tolist(), (seen + held.over).tolist(), strict=True)
        ranked = sorted(rows, key=lambda row: (-row[1], row[0]))[:count]
        return [Estimate(item_text(item), lower, lower, upper) for item, lower, upper in ranked]

    def _add(self, batch: Batch) -> None:
        if batch.weights[1]:
            raise ValueError("Misra-Gries takes no negative deltas; a Summary does")
        self._table.add(batch)

    def _merge(self, other: Self) -> None:
        parts = self._table.entries(), other._table.entries()
        table = Table.summed(parts, self._table.counters, 0)
        table.trim()
        self._table = table

    def _dump(self) -> StoredTable:
        return dump_unsigned(self._table)

    @classmethod
    def _load(cls, state: StoredTable) -> Self:
        sketch = cls.__new__(cls)
        sketch._table = load_unsigned(state)
        return sketch


class MisraGries(InsertionTable):
    """Holds the heaviest items of a stream without negative deltas, with certain bounds.

    An item not held has a count of at most `floor`, a held item's bounds are at most `floor`
    apart, and floor <= total / (ceil(counters / 2) + 1). All of it survives merging in any order.
    """

    _must_match = ("counters",)

    def __init__(self, counters: int) -> None:
        self._table = Table(check_counters(counters))

    @classmethod
    def for_error(cls, epsilon: float) -> Self:
        return cls(counters_for(epsilon))

    @classmethod
    def for_bytes(cls, budget: int, item_bytes: int = 16) -> Self:
        """As many counters as fit in `budget` bytes, if items are this long on average."""
        return cls(budget // (ENTRY_BYTES + item_bytes))

    @property
    def counters(self) -> int:
        return self._table.counters

    @property
    def floor(self) -> int:
        return self._table.floor

    def bounds(self, items: Items) -> tuple[Ints, Ints]:
        """Each item's lower bound, and each item's upper bound."""
        return self._table.bounds(self._batch(items))[1:]

    def estimate(self, items: Items) -> Ints:
        """The weight seen since each item was admitted, which is its lower bound."""
        return self.bounds(items)[0]

    def top(self, count: int | None = None) -> list[Estimate]:
        """The held items, heaviest first."""
        return self._top(count)

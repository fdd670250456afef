"""The gated table, whose bounds follow the live total if no count ever dips below zero.

Its Count-Min holds each item's count less the weight that its entry has seen. Under the promise
that is never negative, so the cells bound it from above. An item gets an entry only when they
would pass the bar, which the churn of light items seldom does, and starts with them as its slack.

Invariants: seen >= 0, and bar <= floor. An item without an entry has a count of at most the floor.
"""

from typing import Self

import numpy as np

from processor.sketches import _kernel, hashing, stored
from processor.sketches._kernel import GATE_BAR, GATE_COUNTDOWN, GATE_PERIOD, most_entries
from processor.sketches.batch import Batch
from processor.sketches.count_min import CountMin
from processor.sketches.table import Table
from processor.sketches.table_stored import StoredSigned, dump_signed, load_signed


class DisprovedError(ValueError):
    """Some count is negative. In stored bytes, that is damage."""


class StoredGate(stored.Stored, tag="gate"):
    """The Count-Min is left out, as it follows from the summary's."""

    table: StoredSigned
    bar: int
    countdown: int


class Gate:
    """`signed` and `rest` are a summary's table and its Count-Min of what that has not seen."""

    def __init__(self, table: Table, signed: Table, rest: CountMin) -> None:
        self.table = table
        self._head = np.zeros(_kernel.GATE_WORDS, np.int64)
        # At this period reviews cost an update a read or two.
        self._head[GATE_PERIOD] = rest.width * rest.depth + table.counters
        theirs, mine = signed.entries().batch, table.entries().batch
        prints = hashing.fingerprints(Batch.join([theirs, mine]), table.seed)
        self._rest = rest._plus(prints, np.concatenate([theirs.deltas, -mine.deltas]))
        if self._rest._least() < 0:
            raise DisprovedError("the gate has a negative cell")

    @classmethod
    def begun(cls, signed: Table, rest: CountMin) -> Self:
        """A gate that knows what the summary would answer if it were strict."""
        held = signed.entries()
        names = held.batch
        seen, upper = np.maximum(names.deltas - held.under, 0), names.deltas + held.over
        if upper.min(initial=0) < 0:
            raise DisprovedError
        none = np.zeros(len(names), np.int64)
        batch = Batch(*names.spans, seen)
        held = held._replace(batch=batch, under=none, over=upper - seen, credit=none, floor_below=0)
        gate = cls(Table.summed([held], signed.counters, signed.seed), signed, rest)
        over = np.minimum(held.over, gate._rest._estimate(hashing.fingerprints(batch, signed.seed)))
        held = held._replace(over=over, floor=min(held.floor, gate._rest._ceiling()))
        gate.table = Table.summed([held], signed.counters, signed.seed)
        return gate

    @property
    def allocated(self) -> int:
        return self.table.allocated + self._rest._allocated

    def trim(self) -> None:
        table = self.table
        if len(table) > most_entries(table.counters):
            sketch = self._head, self._rest._cells, self._rest._rows
            _kernel.gate_sweep(*table.arrays, *sketch, table.counters)
            table.shrink()

    def add(self, batch: Batch) -> bool:
        """False if the batch disproves the promise, after which the gate is of no use."""
        table, done = self.table, 0
        table.inserted += batch.weights[0]
        table.deleted += batch.weights[1]
        updates = *batch.spans, batch.deltas
        counters, limit = table.counters, most_entries(table.counters)
        while True:
            # With the floor at zero, the kernel writes no cell before the table can overflow.
            blank = not (self._rest._allocated or table.floor or table.room > limit)
            cells = np.zeros(self._rest.depth, np.int64) if blank else self._rest._cells
            arrays = *table.arrays, self._head, cells, self._rest._rows, *updates
            done = _kernel.gate_update(*arrays, done, counters, limit)
            if not 0 <= done < len(batch):
                return done >= 0
            table.grow(batch, done, limit)

    def dump(self) -> StoredGate:
        return StoredGate(dump_signed(self.table), *self._head[[GATE_BAR, GATE_COUNTDOWN]].tolist())

    @classmethod
    def load(cls, state: StoredGate, signed: Table, rest: CountMin) -> Self:
        table = load_signed(state.table, signed.counters, signed.seed)
        held = table.entries()
        stored.require(
            (table.inserted, table.deleted) == (signed.inserted, signed.deleted)
            and 0 <= state.bar <= table.floor
            and 0 <= state.countdown < 1 << 62
            and not (table.floor_below or held.under.any() or (held.batch.deltas < 0).any()),
            "the gate does not fit its summary",
        )
        gate = cls(table, signed, rest)
        gate._head[[GATE_BAR, GATE_COUNTDOWN]] = state.bar, state.countdown
        return gate

"""A summary of format 1, and the one of today that gives each item the very same bounds."""

from processor.sketches import stored
from processor.sketches.batch import Batch
from processor.sketches.count_min import StoredCountMin
from processor.sketches.count_sketch import StoredCountSketch
from processor.sketches.dyadic import StoredDyadic
from processor.sketches.item_counts import ItemCounts
from processor.sketches.membership import StoredMembership
from processor.sketches.part import Shape, StoredSummary
from processor.sketches.table import Entries, Table
from processor.sketches.table_stored import StoredTable, dump_signed, load_unsigned


class FirstSummary(stored.Stored, tag="summary"):
    """It has a table for each sign, and its linear sketches hold the whole stream."""

    shape: Shape
    updates: int
    positive: StoredTable
    negative: StoredTable
    count_min: StoredCountMin
    count_sketch: StoredCountSketch
    dyadic: StoredDyadic | None
    membership: StoredMembership | None

    def upgraded(self) -> StoredSummary:
        shape = self.shape
        added, removed = (load_unsigned(each).entries() for each in (self.positive, self.negative))
        table = Table.summed([added, _negated(removed)], shape.counters, shape.seed)
        cells = [self.count_min, self.count_sketch, *([self.dyadic] if self.dyadic else [])]
        packed, weight = [each.cells for each in cells], table.inserted + table.deleted
        fields = dump_signed(table), packed, self.membership, None, False
        counts = ItemCounts.load(StoredSummary(shape, self.updates, *fields))
        stored.require(
            self.positive.counters == self.negative.counters == shape.counters
            and [(s.width, s.depth, s.seed, s.weight, bool(s.cells)) for s in cells]
            == [(s.width, s.depth, s.seed, weight, True) for s in counts.linear]
            and (self.dyadic and self.dyadic.bits) == shape.bits,
            "its parts do not fit together",
        )
        held = table.entries().batch
        for sketch in counts.linear:
            sketch._spread(sketch._address(held), -held.deltas)
        return StoredSummary(shape, self.updates, **counts.store())


def _negated(added: Entries) -> Entries:
    names = added.batch
    batch = Batch(*names.spans, -names.deltas)
    return Entries(batch, added.over, added.under, names.deltas, 0, added.floor, 0, added.inserted)

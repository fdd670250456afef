"""The stored forms of a table."""

import numpy as np

from processor.sketches import stored
from processor.sketches._kernel import most_entries
from processor.sketches.batch import Batch, Ints, check_weight, weigh
from processor.sketches.table import MAX_COUNTERS, Entries, Table


class StoredTable(stored.Stored, tag="misra-gries"):
    """A table without deletions. A summary of format 1 has one for each sign."""

    counters: int
    weight: int
    floor: int
    count: int
    names: bytes
    lengths: bytes
    seen: bytes
    slack: bytes


class StoredSigned(stored.Stored, tag="signed"):
    inserted: int
    deleted: int
    floor: int
    floor_below: int
    count: int
    names: bytes
    lengths: bytes
    seen: bytes
    under: bytes
    over: bytes
    credit: bytes


def dump_unsigned(table: Table) -> StoredTable:
    held = table.entries()
    batch = held.batch
    arrays = map(stored.pack_ints, (batch.lengths, batch.deltas, held.over))
    names = bytes(batch.data)
    return StoredTable(table.counters, held.inserted, held.floor, len(batch), names, *arrays)


def load_unsigned(state: StoredTable) -> Table:
    count, floor, weight = state.count, state.floor, state.weight
    stored.require(0 <= count <= state.counters <= MAX_COUNTERS and state.counters, "bad size")
    _check_floors(floor, 0, weight, 0)
    seen = stored.unpack_ints(state.seen, count, 1, weight)
    over, none = stored.unpack_ints(state.slack, count, 0, floor), np.zeros(count, np.int64)
    stored.require((seen > floor - over).all(), "bounds contradict the total")
    held = Entries(_batch(state, seen), none, over, none, floor, 0, weight, 0)
    return _table(held, state.counters, 0)


def dump_signed(table: Table) -> StoredSigned:
    batch, under, over, credit, floor, floor_below, inserted, deleted = table.entries()
    arrays = map(stored.pack_ints, (batch.lengths, batch.deltas, under, over, credit))
    names = bytes(batch.data)
    return StoredSigned(inserted, deleted, floor, floor_below, len(batch), names, *arrays)


def load_signed(state: StoredSigned, counters: int, seed: int) -> Table:
    count, inserted, deleted = state.count, state.inserted, state.deleted
    stored.require(0 <= count <= most_entries(counters), "bad size")
    _check_floors(state.floor, state.floor_below, inserted, deleted)
    held = Entries(
        _batch(state, stored.unpack_ints(state.seen, count, -deleted, inserted)),
        stored.unpack_ints(state.under, count, 0, deleted),
        stored.unpack_ints(state.over, count, 0, inserted),
        stored.unpack_ints(state.credit, count, 0, deleted),
        state.floor,
        state.floor_below,
        inserted,
        deleted,
    )
    return _table(held, counters, seed)


def check_bounds(seen: Ints, under: Ints, over: Ints, inserted: int, deleted: int) -> None:
    """No bound may pass the totals, which is what keeps later sums from wrapping."""
    added, removed = weigh(seen)
    within = (over <= inserted - seen).all() and (under <= deleted + seen).all()
    within &= added <= inserted and removed <= deleted
    stored.require(within, "bounds contradict the total")


def _check_floors(floor: int, floor_below: int, inserted: int, deleted: int) -> None:
    stored.require(
        0 <= floor <= inserted and 0 <= floor_below <= deleted, "a floor is out of range"
    )
    check_weight(inserted + deleted)


def _batch(state: StoredTable | StoredSigned, seen: Ints) -> Batch:
    lengths = stored.unpack_ints(state.lengths, state.count, 0, len(state.names))
    stored.require(int(lengths.sum()) == len(state.names), "names are missing")
    return Batch.packed(state.names, lengths, seen)


def _table(held: Entries, counters: int, seed: int) -> Table:
    seen = held.batch.deltas
    check_bounds(seen, held.under, held.over, held.inserted, held.deleted)
    table = Table.summed([held], counters, seed)
    stored.require(len(table) == len(seen), "an item is held twice")
    return table

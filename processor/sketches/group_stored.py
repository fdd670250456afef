"""A table of groups as flat arrays, and its stored form."""

from typing import NamedTuple

import numpy as np

from processor.sketches import stored
from processor.sketches._kernel import COUNT, CREDIT, LENGTH, OVER, SEEN, UNDER, most_entries
from processor.sketches.batch import Batch, Ints, check_weight, weigh
from processor.sketches.table_stored import check_bounds


class FlatGroups(NamedTuple):
    """Groups and items are columns, and their names stand back to back. Items come group by group.

    `floors` bound what is not held: a group's total from above and below, then any of its items.
    """

    inserted: int
    deleted: int
    floors: Ints
    group_names: bytes | bytearray
    groups: Ints
    item_names: bytes | bytearray
    items: Ints


def split_names(names: bytes | bytearray, columns: Ints) -> list[bytes]:
    return Batch.packed(bytes(names), columns[LENGTH], columns[LENGTH]).items()


class StoredGroups(stored.Stored, tag="groups"):
    groups: int
    counters: int
    inserted: int
    deleted: int
    floors: tuple[int, int, int, int]
    group_count: int
    group_names: bytes
    group_rows: tuple[bytes, bytes, bytes, bytes, bytes, bytes, bytes]
    item_names: bytes
    item_rows: tuple[bytes, bytes, bytes, bytes, bytes]


def dump_groups(flat: FlatGroups, groups: int, counters: int) -> StoredGroups:
    return StoredGroups(
        groups,
        counters,
        flat.inserted,
        flat.deleted,
        tuple(flat.floors.tolist()),
        flat.groups.shape[1],
        bytes(flat.group_names),
        tuple(map(stored.pack_ints, flat.groups)),  # type: ignore[arg-type]
        bytes(flat.item_names),
        tuple(map(stored.pack_ints, flat.items)),  # type: ignore[arg-type]
    )


def load_groups(state: StoredGroups) -> FlatGroups:
    inserted, deleted = state.inserted, state.deleted
    check_weight(inserted + deleted)
    limits = zip(state.floors, (inserted, deleted) * 2, strict=True)
    stored.require(all(0 <= floor <= limit for floor, limit in limits), "a floor is out of range")
    held = most_entries(state.groups) if deleted else state.groups
    stored.require(0 <= state.group_count <= held, "bad size")
    entries = most_entries(state.counters) if deleted else state.counters
    budget = max(state.groups, state.group_count) * entries
    more = budget, inserted, deleted
    groups = _rows(state, state.group_rows, state.group_count, state.group_names, more)
    count = sum(groups[COUNT].tolist())
    stored.require(count <= budget, "bad size")
    items = _rows(state, state.item_rows, count, state.item_names, (deleted,))
    stored.require(weigh(items[CREDIT])[0] <= deleted, "bounds contradict the total")
    # Asked beforehand, as a name that came twice would be added to itself.
    names = split_names(state.group_names, groups)
    stored.require(len(set(names)) == len(names), "a group is held twice")
    floors = np.array(state.floors, np.int64)
    return FlatGroups(inserted, deleted, floors, state.group_names, groups, state.item_names, items)


def _rows(
    state: StoredGroups, packed: tuple[bytes, ...], count: int, names: bytes, more: tuple[int, ...]
) -> Ints:
    """`more` has the highest values of the rows that follow the bounds."""
    inserted, deleted = state.inserted, state.deleted
    ranges = [(0, len(names)), (-deleted, inserted), (0, deleted), (0, inserted)]
    ranges += [(0, highest) for highest in more]
    rows = np.array([stored.unpack_ints(p, count, *r) for p, r in zip(packed, ranges, strict=True)])
    stored.require(int(rows[LENGTH].sum()) == len(names), "names are missing")
    check_bounds(rows[SEEN], rows[UNDER], rows[OVER], inserted, deleted)
    return rows

"""A top list for each group."""

from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from processor.sketches.batch import Batch, Deltas, Item, Items, deltas_of
from processor.sketches.group_answers import GroupList, GroupLists
from processor.sketches.group_counts import GroupCounts
from processor.sketches.group_stored import StoredGroups
from processor.sketches.sketch import Estimate, Mergeable
from processor.sketches.table import ENTRY_BYTES


class Groups(Mergeable):
    """Keeps the largest `groups` groups of any signed stream, each with a list of items.

    The lists share `groups` * `counters` entries, and all counts are exact while they fit in those.
    Then the longest lists are swept, but none as if it had fewer than `counters`.

    While all groups fit, each total is exact, and an item's bounds are at most its own group's sum
    of |delta| over ceil(counters / 2) + 1 apart. Beyond that all bounds widen, by at most the whole
    stream's sum of |delta| over ceil(groups / 2) + 1. All of it survives merging in any order.
    """

    _stored_as: ClassVar[type[StoredGroups]] = StoredGroups
    _must_match = ("groups", "counters")

    def __init__(self, groups: int = 256, counters: int = 128) -> None:
        self._tables = GroupCounts(groups, counters)

    @property
    def groups(self) -> int:
        return self._tables.groups

    @property
    def counters(self) -> int:
        return self._tables.counters

    @property
    def total(self) -> int:
        return self._tables.inserted - self._tables.deleted

    @property
    def nbytes(self) -> int:
        sizes = self._tables.sizes
        entries = self.groups * (self.counters + 1)
        return ENTRY_BYTES * entries + sizes.group_names + sizes.item_names

    def update(self, groups: Item | Items, items: Items, deltas: Deltas = 1) -> None:
        """Takes one group for all items or one each, and deltas likewise.

        On bad input nothing is added.
        """
        batch = Batch.of(items, deltas_of(items, deltas))
        if isinstance(groups, Item):
            names = Batch.of([groups]).take(np.zeros(len(batch), np.int64))
        else:
            names = Batch.of(groups)
        if len(names) != len(batch):
            raise ValueError(f"{len(batch)} items came with {len(names)} groups")
        self._tables.update(replace(batch, groups=names))

    def heavy_hitters(self, phi: float = 0.01, top: int = 20) -> GroupLists:
        """The largest groups, each as `heavy_hitters_of` gives it."""
        return self._tables.answers().largest(self.groups, phi, top)

    def heavy_hitters_of(self, group: Item, phi: float = 0.01, top: int = 20) -> GroupList:
        """Any group's `top` heaviest items, and those that may have `phi` of its total."""
        return self._tables.answers().of(_name(group), phi, top)

    def estimate(self, group: Item, items: Items) -> list[Estimate]:
        """Each item's count in the group, with its certain bounds."""
        return self._tables.answers().estimates(_name(group), Batch.of(items).items())

    def _merge(self, other: Self) -> None:
        whole = GroupCounts(self.groups, self.counters)
        whole.merge(self._tables)
        whole.merge(other._tables)
        whole.trim()
        self._tables = whole

    def _dump(self) -> StoredGroups:
        return self._tables.dump()

    @classmethod
    def _load(cls, state: StoredGroups) -> Self:
        loaded = cls(state.groups, state.counters)
        loaded._tables = GroupCounts.of_stored(state)
        return loaded


def _name(group: Item) -> bytes:
    return Batch.of([group]).items()[0]

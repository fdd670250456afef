"""What a table of groups says: each group's total, and its heaviest items."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from processor.sketches._kernel import COUNT, FLOOR, FLOOR_BELOW, LENGTH, OVER, SEEN, UNDER
from processor.sketches.batch import Batch, Ints
from processor.sketches.group_stored import FlatGroups, split_names
from processor.sketches.hashing import fingerprints
from processor.sketches.sketch import Estimate, item_text, share_of


class GroupList(NamedTuple):
    """One group. `lower` <= its total <= `upper` always holds.

    No item left out has a count above `unlisted_upper`; if `complete`, none of them is heavy.
    An item below `threshold` is surely not heavy.
    """

    group: str
    estimate: int
    lower: int
    upper: int
    items: list[Estimate]
    threshold: int
    unlisted_upper: int
    complete: bool


class GroupLists(NamedTuple):
    """The largest groups first. No group left out has a total above `unlisted_upper`."""

    groups: list[GroupList]
    unlisted_upper: int


class GroupAnswers:
    """Reads a table's flat form. It stays as it is when the table changes."""

    def __init__(self, flat: FlatGroups) -> None:
        self._flat, self._item_names = flat, bytes(flat.item_names)
        self._groups = flat.groups.T.tolist()
        names = split_names(flat.group_names, flat.groups)
        self._numbers = {name: number for number, name in enumerate(names)}
        self._firsts = [0, *np.cumsum(flat.groups[COUNT]).tolist()]
        self._ends = np.cumsum(flat.items[LENGTH])

    def largest(self, count: int, phi: float, top: int, named: Sequence[bytes] = ()) -> GroupLists:
        """Of the groups that are named, or else of those that may hold anything."""
        share_of(0, phi)
        known = set(named) or (name for name in self._numbers if not self._is_empty(name))
        ranked = sorted(known, key=lambda name: (-self.total(name)[0], name))[:count]
        others = (self.total(name)[2] for name in self._numbers.keys() - ranked)
        unlisted = max([int(self._flat.floors[0]), *others])
        return GroupLists([self.of(name, phi, top) for name in ranked], unlisted)

    def of(self, group: bytes, phi: float, top: int) -> GroupList:
        """The `top` heaviest items, and those that may have `phi` of the group's total.

        Where an unknown item may have it too, only those that surely do are added.
        """
        estimate, lower, upper = self.total(group)
        threshold, unlisted = share_of(lower, phi), self._floors(group)[0]
        sure = None if unlisted < threshold else share_of(upper, phi)
        held = self._items(group)
        lows, highs = held.deltas - self._row(UNDER, group), held.deltas + self._row(OVER, group)
        possible = (lows != 0) | (highs != 0)
        listed = highs >= threshold if sure is None else lows >= sure
        listed[_first(held, np.flatnonzero(possible), top)] = True
        listed &= possible
        unlisted = int(highs[~listed].max(initial=unlisted))
        rows = held.take(listed)
        columns = (
            (-rows.deltas).tolist(),
            rows.items(),
            lows[listed].tolist(),
            highs[listed].tolist(),
        )
        ranked = sorted(zip(*columns, strict=True))
        items = [Estimate(item_text(name), -negated, *bounds) for negated, name, *bounds in ranked]
        total = item_text(group), estimate, lower, upper
        return GroupList(*total, items, threshold, unlisted, unlisted < threshold)

    def estimates(self, group: bytes, items: Sequence[bytes]) -> list[Estimate]:
        listed = self._items(group)
        likely = np.isin(fingerprints(listed, 0), fingerprints(Batch.of(items), 0))
        seen, under, over = (self._row(row, group)[likely] for row in (SEEN, UNDER, OVER))
        counts = np.column_stack((seen, seen - under, seen + over)).tolist()
        held = dict(zip(listed.take(likely).items(), counts, strict=True))
        floor, floor_below = self._floors(group)
        return [Estimate(item_text(i), *held.get(i, (0, -floor_below, floor))) for i in items]

    def total(self, group: bytes) -> tuple[int, int, int]:
        """Its estimate, lower bound and upper bound."""
        if group not in self._numbers:
            return 0, -int(self._flat.floors[1]), int(self._flat.floors[0])
        row = self._groups[self._numbers[group]]
        return row[SEEN], row[SEEN] - row[UNDER], row[SEEN] + row[OVER]

    def _floors(self, group: bytes) -> tuple[int, int]:
        if group not in self._numbers:
            return int(self._flat.floors[2]), int(self._flat.floors[3])
        row = self._groups[self._numbers[group]]
        return row[FLOOR], row[FLOOR_BELOW]

    def _is_empty(self, group: bytes) -> bool:
        known = *self.total(group), *self._floors(group)
        return not (any(known) or self._flat.items[SEEN : OVER + 1, self._span(group)].any())

    def _span(self, group: bytes) -> slice:
        number = self._numbers.get(group)
        return slice(0) if number is None else slice(*self._firsts[number : number + 2])

    def _row(self, row: int, group: bytes) -> Ints:
        return self._flat.items[row, self._span(group)]

    def _items(self, group: bytes) -> Batch:
        """The held items, with their estimates as deltas."""
        ends = self._ends[self._span(group)]
        return Batch(
            self._item_names, ends - self._row(LENGTH, group), ends, self._row(SEEN, group)
        )


def _first(items: Batch, among: Ints, count: int) -> Ints:
    """Where the first `count` stand, by estimate and then by name. Only ties have names read."""
    if not 0 < count < len(among):
        return among[: max(count, 0)]
    estimates = items.deltas[among]
    last = np.partition(estimates, -count)[-count]
    above, tied = among[estimates > last], among[estimates == last]
    names = items.take(tied).items()
    by_name = heapq.nsmallest(count - len(above), range(len(tied)), names.__getitem__)
    return np.concatenate((above, tied[by_name]))

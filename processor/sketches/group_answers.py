"""What a table of groups says: each group's total, and its heaviest items."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from processor.sketches._kernel import COUNT, FLOOR, FLOOR_BELOW, LENGTH, OVER, SEEN, UNDER
from processor.sketches.batch import Ints
from processor.sketches.group_stored import FlatGroups, split_names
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
        items: list[Estimate] = []
        for negated, name, low, high in sorted(self._items(group)):
            heavy = high >= threshold if sure is None else low >= sure
            if (low or high) and (heavy or len(items) < top):
                items.append(Estimate(item_text(name), -negated, low, high))
            elif high > unlisted:
                unlisted = high
        total = item_text(group), estimate, lower, upper
        return GroupList(*total, items, threshold, unlisted, unlisted < threshold)

    def estimates(self, group: bytes, items: Iterable[bytes]) -> list[Estimate]:
        held = {name: (-negated, low, high) for negated, name, low, high in self._items(group)}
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

    def _items(self, group: bytes) -> Iterable[tuple[int, bytes, int, int]]:
        """Each held item's negated estimate, name and bounds, so that they sort as listed."""
        span = self._span(group)
        rows: Ints = self._flat.items[:, span]
        ends, seen = self._ends[span], rows[SEEN]
        spans = map(slice, (ends - rows[LENGTH]).tolist(), ends.tolist())
        bounds = (seen - rows[UNDER]).tolist(), (seen + rows[OVER]).tolist()
        return zip((-seen).tolist(), map(self._item_names.__getitem__, spans), *bounds, strict=True)

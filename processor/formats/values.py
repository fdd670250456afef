"""What a path or an expression gives for each event: a cell, or a list of cells."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from processor.formats.column import ALL, Column, Kind, Mask, Rows
from processor.formats.records import Ints


class Values(NamedTuple):
    """The cells of all events in order. Without `counts` each event has one, and none is a list."""

    cells: Column
    counts: Ints | None = None
    listed: Mask | None = None

    @classmethod
    def from_c(cls, cells: Column) -> Self:
        """There a list is an ELEMENTS cell, followed by that many."""
        if not cells.has(Kind.ELEMENTS):
            return cls(cells)
        heads = cells.kinds == Kind.ELEMENTS
        lengths = cells.numbers[heads]
        inside = np.zeros(cells.size, bool)
        inside[ranges(np.flatnonzero(heads) + 1, lengths)] = True
        listed = heads[~inside]
        counts = np.ones(len(listed), np.int64)
        counts[listed] = lengths
        return cls(cells.take(np.flatnonzero(~heads)), counts, listed)

    @property
    def size(self) -> int:
        return self.cells.size if self.counts is None else len(self.counts)

    @property
    def lengths(self) -> Ints:
        return np.ones(self.size, np.int64) if self.counts is None else self.counts

    @property
    def lists(self) -> Mask:
        return np.zeros(self.size, bool) if self.listed is None else self.listed

    @property
    def owners(self) -> Ints:
        """Each cell's event."""
        events = np.arange(self.size)
        return events if self.counts is None else events.repeat(self.counts)

    def any(self, cells: Mask) -> Mask:
        """The events that have one of these cells."""
        if self.counts is None:
            return cells
        found = np.zeros(self.size, bool)
        found[self.owners[cells]] = True
        return found

    def take(self, rows: Rows) -> Self:
        if rows is ALL or self.counts is None:
            return self._replace(cells=self.cells.take(rows))
        firsts, counts = (np.cumsum(self.counts) - self.counts)[rows], self.counts[rows]
        return type(self)(self.cells.take(ranges(firsts, counts)), counts, self.lists[rows])

    def patched(self, rows: Ints, other: Self) -> Self:
        """With the values of `other` for these events."""
        if self.counts is None and other.counts is None:
            return type(self)(self.cells.patched(rows, other.cells))
        order = np.arange(self.size)
        order[rows] = self.size + np.arange(other.size)
        counts = np.concatenate([self.lengths, other.lengths])
        listed = np.concatenate([self.lists, other.lists])
        return type(self)(self.cells.joined(other.cells), counts, listed).take(order)

    def replaced(self, where: Mask, value: object) -> Self:
        rows = np.flatnonzero(where)
        if not len(rows):
            return self
        return self.patched(rows, type(self)(Column.of([value]).repeated(len(rows))))

    def single(self, instead: object) -> Column:
        """One cell for each event, which is `instead` where it has a list."""
        return self.cells if self.listed is None else self.replaced(self.listed, instead).cells


def ranges(firsts: Ints, lengths: Ints) -> Ints:
    """The numbers from each of `firsts` on, so many of each."""
    shifts = (firsts - (np.cumsum(lengths) - lengths)).repeat(lengths)
    return shifts + np.arange(len(shifts))


def combinations(parts: Sequence[Values]) -> list[Values]:
    """The parts drawn out to equal length, so that each event has every combination of cells."""
    listed = [part for part in parts if part.counts is not None]
    if not listed or len(parts) == 1:
        return list(parts)
    counts = np.prod([part.lengths for part in listed], axis=0)
    lists = np.any([part.lists for part in listed], axis=0)
    owners = np.arange(len(counts)).repeat(counts)
    rest = ranges(np.zeros_like(counts), counts)
    drawn = []
    for part in reversed(parts):
        rows = owners
        if part.counts is not None:
            rest, index = np.divmod(rest, part.counts[owners])
            rows = (np.cumsum(part.counts) - part.counts)[owners] + index
        drawn.append(Values(part.cells.take(rows), counts, lists))
    return drawn[::-1]

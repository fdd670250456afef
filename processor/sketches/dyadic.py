"""The dyadic Count-Min: ranges, quantiles and heavy hitters over integers."""

import math
from typing import NamedTuple, Self

import numpy as np

from processor.sketches import _kernel, hashing, stored
from processor.sketches.batch import Batch, Ints, Items, Keys, as_keys
from processor.sketches.count_min import count_min_shape
from processor.sketches.linear import Linear, StoredCells
from processor.sketches.sketch import share_of

MAX_FRONTIER = 1 << 15


class RangeSum(NamedTuple):
    """`lower` and `upper` are certain. The estimate is within `error` with chance 1 - delta."""

    estimate: int
    lower: int
    upper: int
    error: int


class Quantile(NamedTuple):
    """The true quantile lies from `lower` to `upper` for certain.

    The rank of `item` is within `rank_error` of the one asked for with probability 1 - delta.
    """

    item: int
    lower: int
    upper: int
    rank_error: int


class Descent(NamedTuple):
    """Every key that may be heavy, and a count that no other key exceeds."""

    keys: Keys
    unlisted_upper: int


class StoredDyadic(StoredCells, tag="dyadic"):
    bits: int


def dyadic_layout(bits: int, width: int, depth: int) -> tuple[int, int]:
    """How many levels are sketched, and the cells of all levels. A level that fits is exact."""
    if not 1 <= bits <= 64:
        raise ValueError(f"keys have from 1 to 64 bits, not {bits}")
    exact = min(bits, (width * depth).bit_length() - 1)
    return bits - exact, (bits - exact) * width * depth + (2 << exact) - 2


class DyadicCountMin(Linear):
    """Counts the integers 0 to 2^bits - 1, and at level n their blocks of 2^n.

    Every answer assumes that no key's count is negative.
    """

    _stored_as = StoredDyadic
    _must_match = ("bits", "width", "depth", "seed")

    def __init__(self, bits: int, width: int, depth: int, *, seed: int = 0) -> None:
        super().__init__(width, depth, seed)
        self.bits = self._key_bits = bits
        self._sketched, size = dyadic_layout(bits, width, depth)
        self._rows = hashing.row_coefficients("dyadic", self._sketched * depth, seed)
        self._extent = (size,)

    @classmethod
    def for_error(cls, bits: int, epsilon: float, delta: float, *, seed: int = 0) -> Self:
        """Each level is a Count-Min with this guarantee."""
        return cls(bits, *count_min_shape(epsilon, delta), seed=seed)

    @classmethod
    def for_bytes(cls, bits: int, budget: int, depth: int = 5, *, seed: int = 0) -> Self:
        """The widest sketch whose counters fit in `budget` bytes."""
        low, high = 0, budget // (8 * depth) + 1
        while high - low > 1:
            middle = (low + high) // 2
            fits = 8 * dyadic_layout(bits, middle, depth)[1] <= budget
            low, high = (middle, high) if fits else (low, middle)
        return cls(bits, low, depth, seed=seed)

    @property
    def total(self) -> int:
        return int(self._cells[-2:].sum() if self._sketched < self.bits else self._cells[0])

    def estimate(self, items: Items) -> Ints:
        """Each key's count, from above."""
        return self._nodes(0, as_keys(items, self.bits))

    def range_sum(self, low: int, high: int) -> RangeSum:
        """The counts from `low` to `high`, both included."""
        low, high = as_keys([low, high], self.bits).tolist()
        if low > high:
            raise ValueError("the range ends before it starts")
        inside, sketched = self._cover(low, high + 1)
        outside = self._cover(0, low)[0] + self._cover(high + 1, 1 << self.bits)[0]
        upper = min(inside, self.total)
        # What lies outside is overestimated too, so the rest of the total is a certain lower bound.
        return RangeSum(upper, max(0, self.total - outside), upper, self._error(sketched))

    def quantile(self, share: float) -> Quantile | None:
        """The least key with at least `share` of the total at or below it; None if that is 0."""
        rank = share_of(self.total, share)
        if self.total <= 0:
            return None
        lower, upper = self._walk(rank, 0), self._walk(self.total - rank + 1, 1)
        return Quantile(lower, lower, upper, self._error(self._sketched))

    def heavy_hitters(self, phi: float) -> Descent | None:
        """Finds every key with phi of the total, whatever was deleted.

        None if too many blocks look heavy, as they do when phi is not well above epsilon.
        """
        threshold = share_of(self.total, phi)
        nodes, unlisted = np.zeros(1, np.uint64), 0
        for level in reversed(range(self.bits)):
            nodes = np.concatenate([2 * nodes, 2 * nodes + 1])
            counts = self._nodes(level, nodes)
            unlisted = max(unlisted, int(counts[counts < threshold].max(initial=0)))
            nodes = nodes[counts >= threshold]
            if len(nodes) > MAX_FRONTIER:
                return None
        return Descent(np.sort(nodes), unlisted)

    def _error(self, sketched_nodes: int) -> int:
        # Markov's inequality applies to a row's sum over the nodes, so delta does not multiply.
        return math.ceil(sketched_nodes * math.e / self.width * self.total)

    def _cover(self, start: int, end: int) -> tuple[int, int]:
        """The sum of the blocks that tile [start, end), and how many of them are sketched."""
        found = sketched = 0
        while start < end:
            level = min((start & -start or end).bit_length(), (end - start).bit_length()) - 1
            found += self._node(level, start >> level)
            sketched += level < self._sketched
            start += 1 << level
        return found, sketched

    def _walk(self, rank: int, side: int) -> int:
        """The key at `rank`, counted from below (side 0) or from above (side 1)."""
        node = 0
        for level in reversed(range(self.bits)):
            near = self._node(level, 2 * node + side)
            node = 2 * node + (side if near >= rank else 1 - side)
            rank -= near if near < rank else 0
        return node

    def _node(self, level: int, node: int) -> int:
        if level == self.bits:
            return self.total
        return int(self._nodes(level, np.array([node], np.uint64))[0])

    def _nodes(self, level: int, nodes: Keys) -> Ints:
        if level >= self._sketched:
            start = len(self._cells) + 2 - (2 << (self.bits - level))
            return self._cells[start:][nodes]
        rows = np.arange(level * self.depth, (level + 1) * self.depth)
        prints = hashing.fingerprints(Batch.of_keys(nodes, np.ones(len(nodes), int)), self.seed)
        columns, _ = hashing.place(self._rows[rows], prints, self.width)
        least: Ints = self._cells[columns + self.width * rows[:, None]].min(axis=0)
        return least

    def _address(self, batch: Batch) -> Keys:
        return batch.keys()

    def _add_to(self, addresses: Keys, deltas: Ints, cells: Ints) -> None:
        shape = (self.width, self.depth, self.bits, self._sketched, self.seed)
        _kernel.add_dyadic(cells, self._rows, addresses, deltas, *shape)

    def _dump(self) -> StoredDyadic:
        return StoredDyadic(*self._stored_fields(), self.bits)

    @classmethod
    def _load(cls, state: StoredDyadic) -> Self:
        stored.require(state.width > 0 and state.depth > 0, "bad shape")
        size = dyadic_layout(state.bits, state.width, state.depth)[1]
        stored.require(size <= len(state.cells), "cells are missing")
        return cls(state.bits, state.width, state.depth, seed=state.seed)._fill(state)

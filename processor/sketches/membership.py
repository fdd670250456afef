"""The membership filter."""

import math
from typing import Self

import numpy as np
from numpy.typing import NDArray

from processor.sketches import _kernel, hashing, stored
from processor.sketches.batch import Batch, Deltas, Items, Keys
from processor.sketches.sketch import Sketch, check_chance

MAX_CAPACITY = 10**9


class StoredMembership(stored.Stored, tag="membership"):
    capacity: int
    depth: int
    seed: int
    bits: bytes


def membership_depth(delta: float) -> int:
    return math.ceil(-math.log2(check_chance("delta", delta)))


class Membership(Sketch):
    """Answers "was this item ever updated?", whatever the delta; deletions do not clear it.

    There are no false negatives. Up to `capacity` distinct items, false positives have a chance of
    at most 2^-depth; at any fill `false_positive_rate` gives it.
    """

    _stored_as = StoredMembership
    _must_match = ("capacity", "depth", "seed")

    def __init__(self, capacity: int, depth: int, *, seed: int = 0) -> None:
        if not (1 <= capacity <= MAX_CAPACITY and 1 <= depth <= 64):
            raise ValueError(
                f"the capacity must lie from 1 to {MAX_CAPACITY:,} and the depth from 1 to 64"
            )
        self.capacity, self.depth, self.seed = capacity, depth, seed
        self._rows = hashing.row_coefficients("membership", depth, seed)
        self._bits = np.zeros((depth, -(-capacity // 4)), np.uint8)

    @classmethod
    def for_error(cls, capacity: int, delta: float, *, seed: int = 0) -> Self:
        return cls(capacity, membership_depth(delta), seed=seed)

    @classmethod
    def for_bytes(cls, budget: int, delta: float = 0.01, *, seed: int = 0) -> Self:
        """The filter of the largest capacity that fits in `budget` bytes."""
        return cls.for_error(budget // membership_depth(delta) * 4, delta, seed=seed)

    @property
    def nbytes(self) -> int:
        return self._bits.nbytes

    def update(self, items: Items, deltas: Deltas = 1) -> None:
        """Marks each item, or each key of a mapping whatever its value."""
        self._add(self._batch(items, deltas))

    def seen(self, items: Items) -> NDArray[np.bool_]:
        prints = hashing.fingerprints(self._batch(items), self.seed)
        columns, _ = hashing.place(self._rows, prints, 8 * self._bits.shape[1])
        found = np.take_along_axis(self._bits, columns >> 3, axis=1) >> (columns & 7) & 1
        return np.asarray(found.all(axis=0))

    def false_positive_rate(self) -> float:
        fill = np.bitwise_count(self._bits).sum(axis=1) / (8 * self._bits.shape[1])
        return float(fill.prod())

    def _add(self, batch: Batch) -> None:
        self._mark(hashing.fingerprints(batch, self.seed))

    def _mark(self, prints: Keys) -> None:
        _kernel.mark_rows(self._bits, self._rows, prints)

    def _merge(self, other: Self) -> None:
        self._bits |= other._bits

    def _dump(self) -> StoredMembership:
        return StoredMembership(self.capacity, self.depth, self.seed, self._bits.tobytes())

    @classmethod
    def _load(cls, state: StoredMembership) -> Self:
        stored.require(len(state.bits) == state.depth * -(-state.capacity // 4), "bits are missing")
        sketch = cls(state.capacity, state.depth, seed=state.seed)
        sketch._bits[:] = np.frombuffer(state.bits, np.uint8).reshape(sketch._bits.shape)
        return sketch

"""Count Sketch."""

import math
import statistics
from functools import lru_cache
from typing import Self

import numpy as np

from processor.sketches._kernel import MAX_DEPTH
from processor.sketches.batch import Ints, Keys
from processor.sketches.linear import HashedRows, StoredCells
from processor.sketches.sketch import check_chance


class StoredCountSketch(StoredCells, tag="count-sketch"):
    pass


def median_failure(depth: int, row_failure: float) -> float:
    """The chance that most of the rows fail, which alone can make their median fail."""
    return sum(
        math.comb(depth, failed) * row_failure**failed * (1 - row_failure) ** (depth - failed)
        for failed in range(depth // 2 + 1, depth + 1)
    )


def count_sketch_shape(epsilon: float, delta: float) -> tuple[int, int]:
    """A width at which a row fails with chance 1/3, and the odd depth that then meets delta."""
    check_chance("delta", delta)
    depths = (d for d in range(1, MAX_DEPTH, 2) if median_failure(d, 1 / 3) <= delta)
    return math.ceil(3 / check_chance("epsilon", epsilon) ** 2), next(depths, MAX_DEPTH + 1)


@lru_cache
def count_sketch_epsilon(width: int, depth: int, delta: float) -> float:
    """What a shape buys. By Chebyshev a row fails with chance at most 1 / (width * epsilon^2)."""
    check_chance("delta", delta)
    low, high = 0.0, 1.0
    for _ in range(100):
        middle = (low + high) / 2
        low, high = (middle, high) if median_failure(depth, middle) <= delta else (low, middle)
    return 1 / math.sqrt(width * low)


class CountSketch(HashedRows):
    """Estimates counts on any stream, without bias in each row.

    |estimate - f| <= epsilon * (the L2 norm of all counts) with probability 1 - delta.
    """

    _stored_as = StoredCountSketch
    _family = "count-sketch"
    _with_signs = True

    def __init__(self, width: int, depth: int, *, seed: int = 0) -> None:
        if depth % 2 == 0:
            raise ValueError(f"a Count Sketch takes a median, so its depth is odd, not {depth}")
        super().__init__(width, depth, seed=seed)

    @classmethod
    def for_error(cls, epsilon: float, delta: float, *, seed: int = 0) -> Self:
        return cls(*count_sketch_shape(epsilon, delta), seed=seed)

    def epsilon_at(self, delta: float) -> float:
        """The error, as a share of the L2 norm, that holds with probability 1 - delta."""
        return count_sketch_epsilon(self.width, self.depth, delta)

    def l2(self) -> float:
        """The estimated L2 norm of all counts."""
        # np.median would import numpy.ma, which a short run feels.
        return math.sqrt(statistics.median(np.square(self._cells, dtype=np.float64).sum(axis=1)))

    def _estimate(self, prints: Keys) -> Ints:
        # np.median would go through floats and round large counts.
        median: Ints = np.sort(self._read(prints), axis=0)[self.depth // 2]
        return median

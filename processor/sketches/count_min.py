"""Count-Min."""

import math
from typing import Self

from processor.sketches.batch import Ints, Keys
from processor.sketches.linear import HashedRows, StoredCells
from processor.sketches.sketch import check_chance


class StoredCountMin(StoredCells, tag="count-min"):
    pass


def count_min_shape(epsilon: float, delta: float) -> tuple[int, int]:
    """The width and depth that give this guarantee."""
    width = math.ceil(math.e / check_chance("epsilon", epsilon))
    return width, math.ceil(-math.log(check_chance("delta", delta)))


class CountMin(HashedRows):
    """Estimates counts from above, provided that no item's count is negative.

    Then f <= estimate always, and estimate <= f + epsilon * total with probability 1 - delta.
    """

    _stored_as = StoredCountMin
    _family = "count-min"
    _with_signs = False

    @classmethod
    def for_error(cls, epsilon: float, delta: float, *, seed: int = 0) -> Self:
        return cls(*count_min_shape(epsilon, delta), seed=seed)

    @property
    def epsilon(self) -> float:
        return math.e / self.width

    @property
    def delta(self) -> float:
        return math.exp(-self.depth)

    def _ceiling(self) -> int:
        """A count that no item exceeds."""
        return 0 if self._grid is None else int(self._cells.max(axis=1).min())

    def _estimate(self, prints: Keys) -> Ints:
        least: Ints = self._read(prints).min(axis=0)
        return least

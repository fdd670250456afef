"""Sampling: the baseline that the sketches are compared with."""

import math
from collections import Counter
from typing import Self

import numpy as np
from numpy.typing import NDArray

from processor.sketches import hashing, stored
from processor.sketches.batch import Batch, Items, check_weight
from processor.sketches.sketch import Sketch, check_chance, item_text

ENTRY_BYTES = 16  # a counter and its name's length


class StoredSample(stored.Stored, tag="sample"):
    rate: float
    seed: int
    weight: int
    kept: list[tuple[bytes, int]]


class Sample(Sketch):
    """Keeps each unit of weight with probability `rate`.

    Estimates are unbiased, but the space grows with the stream, so no Summary holds one.
    """

    _stored_as = StoredSample
    _must_match = ("rate", "seed")

    def __init__(self, rate: float, *, seed: int = 0) -> None:
        if not 0 < rate <= 1:
            raise ValueError(f"the rate must be above 0 and at most 1, not {rate}")
        self.rate, self.seed = float(rate), hashing.check_seed(seed)
        self._weight = 0
        self._kept: Counter[bytes] = Counter()

    @classmethod
    def for_error(cls, epsilon: float, delta: float, weight: int, *, seed: int = 0) -> Self:
        """An error of epsilon * weight at most, by Bernstein, if all |delta| sum to `weight`."""
        spread = 2 + 2 * check_chance("epsilon", epsilon) / 3
        units = spread * math.log(2 / check_chance("delta", delta)) / epsilon**2
        return cls(min(1, units / max(1, weight)), seed=seed)

    @classmethod
    def for_bytes(cls, budget: int, weight: int, item_bytes: int = 16, *, seed: int = 0) -> Self:
        """The rate at which such a stream is expected to fit, even if no item repeats."""
        return cls(min(1, budget / (ENTRY_BYTES + item_bytes) / max(1, weight)), seed=seed)

    @property
    def nbytes(self) -> int:
        return ENTRY_BYTES * len(self._kept) + sum(map(len, self._kept))

    def estimate(self, items: Items) -> NDArray[np.float64]:
        return np.array([self._kept[item] / self.rate for item in self._batch(items).items()])

    def top(self, count: int | None = None) -> list[tuple[str, float]]:
        """The sampled items with their estimates, heaviest first."""
        ranked = sorted(self._kept.items(), key=lambda pair: (-pair[1], pair[0]))[:count]
        return [(item_text(item), kept / self.rate) for item, kept in ranked]

    def _add(self, batch: Batch) -> None:
        weight = self._weight + sum(batch.weights)
        check_weight(weight)
        # Seeded by the content too, so that samples of different streams draw independently.
        content = hashing.checksum(batch.joined())
        draws = np.random.default_rng([self.seed, self._weight, content])
        kept = np.sign(batch.deltas) * draws.binomial(np.abs(batch.deltas), self.rate)
        which = np.flatnonzero(kept)
        for item, units in zip(batch.take(which).items(), kept[which].tolist(), strict=True):
            self._kept[item] += units
        self._weight = weight

    def _merge(self, other: Self) -> None:
        check_weight(self._weight + other._weight)
        self._weight += other._weight
        self._kept.update(dict(other._kept))

    def _dump(self) -> StoredSample:
        return StoredSample(self.rate, self.seed, self._weight, sorted(self._kept.items()))

    @classmethod
    def _load(cls, state: StoredSample) -> Self:
        check_weight(state.weight)
        stored.require(sum(abs(units) for _, units in state.kept) <= state.weight, "bad weight")
        sample = cls(state.rate, seed=state.seed)
        sample._weight, sample._kept = state.weight, Counter(dict(state.kept))
        return sample

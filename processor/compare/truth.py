"""A stream with its exact counts. It can be gone through again, even if it came from a pipe."""

import itertools
import pickle
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from processor.errors import HittersError
from processor.sketches.batch import MAX_WEIGHT, Batch

MAX_DISTINCT = 2_000_000


class ExactCounts:
    def __init__(self, batches: Iterable[Batch], spool: IO[bytes]) -> None:
        """`spool` is an empty file of the caller's, which keeps the updates out of memory."""
        self._spool, self._spooled = spool, 0
        self.updates = self.inserted = self.deleted = 0
        numbers: dict[bytes, int] = defaultdict(itertools.count().__next__)
        counts = np.zeros(MAX_DISTINCT, np.int64)
        for batch in filter(len, batches):
            which = np.fromiter(map(numbers.__getitem__, batch.items()), np.int64)
            self.updates += len(batch)
            self.inserted += batch.weights[0]
            self.deleted += batch.weights[1]
            if len(numbers) > MAX_DISTINCT:
                raise HittersError(
                    f"more than {MAX_DISTINCT:,} distinct items, the limit for exact counts: "
                    "compare the first part of the file"
                )
            if self.weight > MAX_WEIGHT:
                raise HittersError("the sum of all |delta| passes 2^63 - 1: count in larger units")
            np.add.at(counts, which, batch.deltas)
            pickle.dump(Batch.packed(batch.joined(), batch.lengths, batch.deltas), spool)
            self._spooled += 1
        if not self.weight:
            raise HittersError("there is nothing to compare: no update has a delta other than 0")
        # Shuffled, since frequent items come early, and ties would go in their favour.
        order = np.random.default_rng(0).permutation(len(numbers))
        self.items, self.counts = Batch.of(numbers).take(order), counts[order]
        self.item_bytes = -(-len(self.items.data) // len(numbers))
        self.l1 = int(abs(self.counts).sum())
        self.l2 = float(np.linalg.norm(self.counts))
        self.strict = bool(self.counts.min() >= 0)

    @property
    def weight(self) -> int:
        return self.inserted + self.deleted

    def batches(self) -> Iterator[Batch]:
        self._spool.seek(0)
        return (pickle.load(self._spool) for _ in range(self._spooled))

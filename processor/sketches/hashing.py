"""Fingerprints and row hashes: the same in every process, on every platform, in every release.

A fingerprint is XXH64 of the item's bytes. A row maps it to 32 bits by multiply-add-shift,
((a * low32 + b * high32 + c) mod 2^64) >> 32, which is pairwise independent. Coefficient j of row
r is XXH64 of the text "<family>/<r>/<j>". The column is (hash * width) >> 32, and the sign is
negative when the hash is odd.
"""

from functools import lru_cache

import numpy as np

from processor.sketches import _kernel
from processor.sketches.batch import Batch, Ints, Item, Keys


def fingerprint(item: Item, seed: int = 0) -> int:
    """The item's 64-bit fingerprint: XXH64 of its bytes."""
    return int(fingerprints(Batch.of([item]), check_seed(seed))[0])


def checksum(data: bytes | memoryview) -> int:
    return _kernel.hash_bytes(data, 0)


def check_seed(seed: int) -> int:
    if not 0 <= seed < 2**64:
        raise ValueError("the seed must lie from 0 to 2^64 - 1")
    return seed


def fingerprints(batch: Batch, seed: int) -> Keys:
    out = np.empty(len(batch), np.uint64)
    _kernel.hash_items(*batch.spans, seed, out)
    return out


@lru_cache(maxsize=1024)
def row_coefficients(family: str, depth: int, seed: int) -> Keys:
    names = [f"{family}/{row}/{j}" for row in range(depth) for j in range(3)]
    rows = fingerprints(Batch.of(names), check_seed(seed)).reshape(depth, 3)
    rows.flags.writeable = False
    return rows


def place(rows: Keys, prints: Keys, width: int) -> tuple[Ints, Ints]:
    """Columns and signs, each shaped (rows, items)."""
    columns, signs = np.empty((2, len(rows), len(prints)), np.int64)
    _kernel.place(rows, prints, width, columns, signs)
    return columns, signs

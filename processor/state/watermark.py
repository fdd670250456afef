"""How far a partition's records have come in time.

Records are taken in blocks, counted from the partition's first, and a block tells the time that
three quarters of it have reached. So a few records ahead of their neighbours move nothing, and it
does not matter where batches were cut. The times of an unfinished block go into the checkpoint.
"""

from typing import NamedTuple

import numpy as np

from processor.sketches.batch import Ints

BLOCK = 32
_RANK = BLOCK // 4 - 1


class Watermarks(NamedTuple):
    sources: Ints  # the last source of each finished block
    times: Ints  # what each of those blocks tells
    pending: tuple[int, ...]


def watermarks(pending: tuple[int, ...], sources: Ints, times: Ints) -> Watermarks:
    """A record has one voice however many updates it packs: the time of its oldest."""
    fresh = sources[1:] != sources[:-1]
    if not fresh.all():
        firsts = np.concatenate([[0], np.flatnonzero(fresh) + 1])
        sources, times = sources[firsts], np.minimum.reduceat(times, firsts)
    voices = np.concatenate([np.array(pending, np.int64), times])
    whole = len(voices) - len(voices) % BLOCK
    blocks = voices[:whole].reshape(-1, BLOCK)
    blocks.sort(axis=1)
    lasts = sources[BLOCK - 1 - len(pending) :: BLOCK]
    return Watermarks(lasts, blocks[:, _RANK], tuple(voices[whole:].tolist()))

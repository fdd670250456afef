"""Distinct counts from the rows' sets: exact while small, and HyperLogLog beyond."""

import math
from statistics import NormalDist

import numpy as np

from processor.sketches.batch import Ints, Keys
from processor.sketches.measures._rows import BAG, DENSE, MISSED, OVER, SEEN, TOTAL, UNHELD
from processor.sketches.measures.wide import Flags

_REGISTERS = DENSE * 8
_ERROR = 1.04 / math.sqrt(_REGISTERS)  # the standard error, as a share


def _hyperloglog(registers: Keys) -> float:
    """Ertl's improved estimator (2017), which needs no table of corrections for small counts."""
    tally = np.bincount(registers.view(np.uint8))
    power, weight = tally[0] / _REGISTERS, 1.0
    empty = power
    while power > 1e-20:
        power *= power
        empty += power * weight
        weight *= 2
    marked = float(tally[1:] @ 0.5 ** np.arange(1, len(tally)))
    return float(_REGISTERS**2 / (2 * math.log(2)) / (_REGISTERS * empty + marked))


def distinct_counts(
    cells: Ints, bags: Keys, delta: float, events: int
) -> tuple[Ints, Ints, Ints, Flags]:
    """Each row's estimate, lower and upper bound, and whether the bounds are certain.

    The others all hold together with a chance of 1 - `delta`. A third of that goes to the
    HyperLogLogs, a third to what the held items had before their admission, and a third to the
    items that are not held.
    """
    seen, sizes = cells[:, SEEN], cells[:, BAG]
    estimate, lower, upper = seen.copy(), seen.copy(), seen.copy()
    dense, ends = np.flatnonzero(sizes == DENSE), np.cumsum(sizes)
    if len(dense):
        found = np.array([_hyperloglog(bags[end - DENSE : end]) for end in ends[dense]])
        spread = math.exp(-NormalDist().inv_cdf(delta / 6 / len(dense)) * _ERROR)
        for out, value in (estimate, found), (lower, found / spread), (upper, found * spread + 1):
            out[dense] = np.clip(np.rint(value), DENSE, seen[dense])

    # The tail of a sum of geometric variables, none of whose means exceeds the unheld row's.
    mean, largest = cells[:, MISSED].astype(float), float(cells[UNHELD, MISSED])
    odds = math.log(3 * len(cells) / delta)
    scale = np.minimum(mean, largest) * odds
    likely = mean + np.sqrt(2 * mean * scale) + scale
    # A row that has seen nothing may stand for many items, but for no more than there were events.
    likely = np.where(seen, likely, np.minimum(mean, largest) * math.log(3 * (events + 1) / delta))
    unseen = np.minimum(np.ceil(likely), cells[:, OVER]).astype(np.int64)

    certain = (seen <= DENSE) & (unseen == cells[:, OVER])
    upper += unseen
    if sizes[TOTAL] < DENSE:
        certain |= upper >= seen[TOTAL]
        upper = np.maximum(np.minimum(upper, seen[TOTAL]), estimate)
    return estimate, lower, upper, certain

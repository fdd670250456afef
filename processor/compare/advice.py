"""What each guarantee costs for a wanted absolute error, and the settings that give it."""

import math
from typing import NamedTuple

from processor.compare import contest
from processor.compare.truth import ExactCounts
from processor.sketches import Answers, Sample, Summary, misra_gries, sampling
from processor.sketches.count_min import count_min_shape
from processor.sketches.count_sketch import count_sketch_shape
from processor.sketches.table import ENTRY_BYTES, most_entries

_EPSILONS = [float(f"{step}e-{power}") for power in range(1, 7) for step in (5, 2, 1)]


class Need(NamedTuple):
    structure: str
    guarantee: str
    bytes: int | None  # None where the structure has no guarantee on this stream


class Advice(NamedTuple):
    """The figures are measured, on one summary of the whole stream."""

    epsilon: float
    guaranteed_error: int
    bytes: int
    widest_gap: int  # between the bounds of a listed item
    unlisted_upper: int
    complete: bool


def needs(truth: ExactCounts, error: int, delta: float) -> list[Need]:
    def share(norm: float) -> float:
        return min(0.5, error / max(norm, 1))

    certain = share(truth.weight)
    counters = misra_gries.counters_for(certain)
    counters = most_entries(counters) if truth.deleted else counters
    units = math.ceil(Sample.for_error(certain, delta, truth.weight).rate * truth.weight)
    entry = sampling.ENTRY_BYTES + truth.item_bytes
    by_l1 = 8 * math.prod(count_min_shape(share(truth.l1), delta))
    by_l2 = 8 * math.prod(count_sketch_shape(share(truth.l2), delta))
    return [
        Need(contest.COUNT_MIN, "ε‖f‖₁, probably", by_l1 if truth.strict else None),
        Need(contest.COUNT_SKETCH, "ε‖f‖₂, probably", by_l2),
        Need(
            contest.MISRA_GRIES,
            "ε Σ|Δ|, always",
            counters * (ENTRY_BYTES + truth.item_bytes),
        ),
        Need(contest.SAMPLING, "ε Σ|Δ|, probably", entry * min(units, len(truth.items))),
        Need("Exact counts", "none needed", entry * len(truth.items)),
    ]


def advise(truth: ExactCounts, error: int, delta: float, phi: float, top: int) -> Advice:
    """The largest round epsilon that keeps bounds within `error`, and heavy items listed."""
    threshold = phi * (truth.inserted - truth.deleted)
    wanted = min(error, threshold / 2 if threshold >= 2 else error) / truth.weight
    epsilon = next((each for each in _EPSILONS if each <= wanted), _EPSILONS[-1])
    summary = Summary(epsilon, delta)
    for batch in truth.batches():
        summary.update(batch)
    found = Answers(summary).heavy_hitters(phi, top)
    return Advice(
        epsilon,
        math.floor(epsilon * truth.weight),
        summary.nbytes,
        max((row.upper - row.lower for row in found.items), default=0),
        found.unlisted_upper,
        found.complete,
    )

"""Each structure at equal bytes: its errors, its recall and its speed."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from processor.compare.truth import ExactCounts
from processor.sketches import Answers, CountMin, CountSketch, MisraGries, Sample, Summary
from processor.sketches.batch import Batch
from processor.sketches.item_counts import ItemCounts
from processor.sketches.linear import HashedRows
from processor.sketches.table import Table, check_counters

COUNT_MIN, COUNT_SKETCH, MISRA_GRIES = "Count-Min", "Count Sketch", "Misra-Gries"
SAMPLING, HITTERS = "Sampling", "Hitters"

Values = NDArray[Any]


class Entrant(NamedTuple):
    add: Callable[[Batch], object]
    # Every item's estimate, and whether it can be listed among the top.
    read: Callable[[], tuple[Values, Values]]


class Score(NamedTuple):
    structure: str
    bytes: int
    mean_error: float
    worst_error: float
    recall: float
    nanoseconds: float


def contest(
    truth: ExactCounts, budgets: Iterable[int], top: int, seed: int, clock: Callable[[], float]
) -> Iterator[Score]:
    """`clock` reads seconds. A structure is left out where even its smallest form does not fit."""
    for budget in budgets:
        for name, enter in _ENTRANTS.items():
            try:
                entrant = enter(truth, budget, seed)
            except ValueError:
                continue
            seconds = 0.0
            for batch in truth.batches():
                began = clock()
                entrant.add(batch)
                seconds += clock() - began
            estimates, listable = entrant.read()
            errors = abs(estimates.astype(float) - truth.counts)
            recall = _recall(truth, estimates, listable, top)
            speed = 1e9 * seconds / truth.updates
            yield Score(name, budget, float(errors.mean()), float(errors.max()), recall, speed)


def _recall(truth: ExactCounts, estimates: Values, listable: Values, top: int) -> float:
    """An item that ties with the last of the true top counts as found."""
    true_top = np.sort(truth.counts)[::-1][: max(1, top)]
    ranked = np.argsort(-estimates, kind="stable")
    listed = ranked[listable[ranked]][: len(true_top)]
    return float((truth.counts[listed] >= true_top[-1]).sum() / len(true_top))


def _linear(kind: type[HashedRows]) -> Callable[[ExactCounts, int, int], Entrant]:
    """It holds no names, so it is handed all of them for free."""

    def enter(truth: ExactCounts, budget: int, seed: int) -> Entrant:
        sketch, every = kind.for_bytes(budget, seed=seed), np.ones(len(truth.items), bool)
        return Entrant(sketch.update, lambda: (sketch.estimate(truth.items.items()), every))

    return enter


def _misra_gries(truth: ExactCounts, budget: int, _: int) -> Entrant:
    """The summary's table by itself. With deletions it holds more entries than it has counters."""
    counters = MisraGries.for_bytes(budget, truth.item_bytes).counters
    table = Table(check_counters(2 * counters // 5 if truth.deleted else counters))

    def read() -> tuple[Values, Values]:
        seen = table.bounds(truth.items)[0]
        return seen, seen != 0

    return Entrant(table.add, read)


def _sampling(truth: ExactCounts, budget: int, seed: int) -> Entrant:
    sample = Sample.for_bytes(budget, truth.weight, truth.item_bytes, seed=seed)
    return Entrant(sample.update, lambda: (found := sample.estimate(truth.items), found != 0))


def _hitters(truth: ExactCounts, budget: int, seed: int) -> Entrant:
    summary = Summary.for_bytes(budget, item_bytes=truth.item_bytes, seed=seed)

    def read() -> tuple[Values, Values]:
        answers = Answers(summary)
        seen = summary.part(ItemCounts).table.bounds(truth.items)[0]
        return answers.bounds(truth.items)[0], seen > 0

    return Entrant(summary.update, read)


_ENTRANTS = {
    COUNT_MIN: _linear(CountMin),
    COUNT_SKETCH: _linear(CountSketch),
    MISRA_GRIES: _misra_gries,
    SAMPLING: _sampling,
    HITTERS: _hitters,
}

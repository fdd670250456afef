"""Holds a contender's result to exact counts of the very records that it read."""

import numpy as np

from benchmarks.throughput.drivers import Result, RunFailed, covered
from benchmarks.topics import Topic

MUST_LIST = 3  # bounds alone would pass an empty list


def check(topic: Topic, result: Result, timed: int, counts_items: bool) -> None:
    """`timed` is the progress that the contender claimed at the end of its window."""
    times = topic.times_read({int(p): offset for p, offset in result["offsets"].items()})
    exact = topic.stream.counts(times)
    if result["total"] != exact.sum():
        raise RunFailed(f"the total is {result['total']}, but its offsets cover {exact.sum()}")
    if (read := covered(result, topic)) < timed:
        raise RunFailed(f"it claimed {timed} updates, but its result covers {read}")
    if not counts_items:
        return

    unlisted = exact.copy()
    for row in result["items"]:
        try:
            index = topic.stream.id_of(row["item"])
        except KeyError:
            raise RunFailed(f"the topic has no such item as {row}") from None
        if topic.measured:
            _check_measures(row, topic.stream.measures(row["item"], times))
        elif not row["lower"] <= exact[index] <= row["upper"]:
            raise RunFailed(f"the true count of {row} is {exact[index]}")
        unlisted[index] = 0
    missed = f"{topic.stream.item(int(unlisted.argmax()))!r}, with a count of {unlisted.max()},"
    if unlisted.max() > result["unlisted_upper"]:
        raise RunFailed(f"{missed} is not listed and exceeds {result['unlisted_upper']}")
    if np.count_nonzero(exact > unlisted.max()) < MUST_LIST:
        raise RunFailed(f"{missed} is among the top {MUST_LIST} but is not listed")


def _check_measures(row: Result, exact: dict[str, float]) -> None:
    for name, true in exact.items():
        lower, upper = (row["values"][name][side] for side in ("lower", "upper"))
        if None in (lower, upper) or not lower <= true <= upper:
            raise RunFailed(f"the true {name} of {row} is {true}")

"""The width of the guaranteed intervals, beside Apache DataSketches' and under churn."""

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import mean

import numpy as np

from benchmarks.churn import churn
from benchmarks.markdown import Rows, section
from benchmarks.streams import bible_words
from benchmarks.throughput import install
from processor.sketches import Answers, Summary

PARTITIONS, TOP = 8, 100
COUNTERS = 1536  # what DataSketches holds in 2^11 slots

Bounds = list[tuple[int, int]]


def hitters(parts: Sequence[list[str]], top: list[str]) -> tuple[int, Bounds, int]:
    """A partition's mean size in memory, the bounds after merging, and its mean stored size."""
    summaries = [Summary(2 / COUNTERS, counters=COUNTERS) for _ in parts]
    for summary, items in zip(summaries, parts, strict=True):
        summary.update(items)
    size = mean(len(summary.to_bytes()) for summary in summaries)
    memory = mean(summary.allocated for summary in summaries)
    for other in summaries[1:]:
        summaries[0].merge(other)
    bounds = [(row.lower, row.upper) for row in Answers(summaries[0]).estimate(top)]
    return round(memory), bounds, round(size)


def frequent_items(
    parts: Sequence[list[str]], top: list[str], log_slots: int
) -> tuple[Bounds, int]:
    from datasketches import frequent_strings_sketch

    sketches = [frequent_strings_sketch(log_slots) for _ in parts]
    for sketch, items in zip(sketches, parts, strict=True):
        for item in items:
            sketch.update(item)
    size, whole = mean(len(sketch.serialize()) for sketch in sketches), sketches[0]
    for other in sketches[1:]:
        whole.merge(other)
    return [(whole.get_lower_bound(item), whole.get_upper_bound(item)) for item in top], round(size)


def compare(items: list[str]) -> Iterator[Sequence[object]]:
    exact = dict(Counter(items).most_common(TOP))
    top, parts = list(exact), [items[p::PARTITIONS] for p in range(PARTITIONS)]
    results = {f"Hitters, {COUNTERS:,} counters": hitters(parts, top)}
    for log_slots in (11, 12, 13, 14):
        # A slot is a count, a state and a std::string.
        name, memory = f"DataSketches, {3 << log_slots - 2:,} counters", 42 << log_slots
        results[name] = (memory, *frequent_items(parts, top, log_slots))
    yield "Sketch", "kB in memory", "kB stored", "Mean width", f"Exact of {TOP}"
    for name, (memory, bounds, stored) in results.items():
        if not all(
            low <= exact[item] <= high for item, (low, high) in zip(top, bounds, strict=True)
        ):
            raise SystemExit(f"{name}: a true count is outside its bounds")
        widths = [high - low for low, high in bounds]
        yield (
            name,
            round(memory / 1000),
            round(stored / 1000),
            f"{mean(widths):.2f}",
            widths.count(0),
        )


def main() -> None:
    sys.path.append(str(install.datasketches()))
    draws = np.random.default_rng(0).zipf(1.1, 2_000_000)
    streams = {"The Bible's words": bible_words().items(), "Zipf(1.1)": list(map(str, draws))}
    tables: dict[str, Rows] = {name: compare(items) for name, items in streams.items()}
    tables["A table of 100,000 rows"] = churn()
    print("\n\n".join(section(name, rows) for name, rows in tables.items()))


if __name__ == "__main__":
    main()

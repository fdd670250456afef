"""What a summary alone counts in a second, beside another checkout's and under --nonnegative."""

import argparse
import importlib
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from types import ModuleType

import numpy as np

from benchmarks import churn
from benchmarks.markdown import Rows, section
from benchmarks.streams import bible_words, many_keys
from processor.sketches import Summary
from processor.sketches.batch import Batch

RUN = 1 << 15  # updates in a batch, as a busy worker has them


def streams() -> Iterator[tuple[str, Batch, int | None]]:
    """Each with its name, and its bits if it is of integers."""
    keys = many_keys(1_000_000).ids
    yield "The Bible's words", Batch.of(bible_words().items()), None
    yield "1 million keys", Batch.of(list(map("k{:07d}".format, keys.tolist()))), None
    paths = np.random.default_rng(0).zipf(1.2, 500_000).tolist()
    yield "Paths, Zipf(1.2)", Batch.of(list(map("/products/{}/reviews".format, paths))), None
    yield "1 million keys, `int`", Batch.of_keys(keys.astype(np.uint64) * np.uint64(4294)), 32
    turns = [churn.customers(turn) for turn in range(6)]
    replaced = np.stack([turns[:-1], turns[1:]], axis=2).ravel()
    deltas = np.concatenate([np.ones(churn.ROWS, int), np.resize([-1, 1], len(replaced))])
    yield "A table's churn", Batch.of_keys(np.concatenate([turns[0], replaced]), deltas), None
    orders = np.arange(500_000, dtype=np.uint64).reshape(-1, 500).repeat(2, axis=0).ravel()
    signs = np.resize(np.repeat([1, -1], 500), len(orders))
    yield "500 orders open", Batch.of_keys(orders, signs), None


def imported_from(checkout: Path) -> ModuleType:
    """Its summaries, in this process, so that the two can take turns within a second."""

    def unloaded() -> dict[str, ModuleType]:
        names = [name for name in sys.modules if name.partition(".")[0] == "processor"]
        return {name: sys.modules.pop(name) for name in names}

    ours = unloaded()
    sys.path.insert(0, str(checkout))
    theirs = importlib.import_module("processor.sketches.summary")
    sys.path.pop(0)
    unloaded()
    sys.modules.update(ours)
    if not Path(theirs.__file__).is_relative_to(checkout):
        raise SystemExit(f"{checkout} is not a checkout of Hitters.")
    return theirs


def rate(new: Callable[[], Summary], kind: type[Batch], stream: Batch) -> float:
    parts = (stream.take(slice(at, at + RUN)) for at in range(0, len(stream), RUN))
    batches = [kind(part.data, part.starts, part.ends, part.deltas) for part in parts]
    summary, began = new(), time.perf_counter()
    for batch in batches:
        summary.update(batch)
    assert summary.allocated  # waits for any other core
    seconds = time.perf_counter() - began
    if summary.total != stream.deltas.sum():
        raise SystemExit("A summary lost some of its stream.")
    return len(stream) / seconds / 1e6


def table(against: Path | None, runs: int) -> Rows:
    sides = {"M updates/s": (Summary, Batch)}
    sides["`--nonnegative`"] = (partial(Summary, nonnegative=True), Batch)
    if against:
        other = imported_from(against.resolve())
        sides[f"In {against}"] = (other.Summary, other.Batch)
    yield "Stream", *sides, *["Ratio"] * bool(against)
    for name, stream, bits in streams():
        rates = defaultdict(list)
        for side, (new, kind) in [*sides.items()] * runs:
            rates[side].append(rate(partial(new, bits=bits), kind, stream))
        ours, *_, theirs = rates.values()
        ratio = [f"{median(np.divide(ours, theirs)):.2f}"] * bool(against)
        yield name, *(f"{median(each):.1f}" for each in rates.values()), *ratio


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.sketches", description=__doc__)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="built")
    parser.add_argument("--runs", type=int, default=11, help="of each side; default: 11")
    options = parser.parse_args()
    print(section("A summary alone", table(options.against, options.runs)))


if __name__ == "__main__":
    main()

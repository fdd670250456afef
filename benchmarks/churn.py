"""The bounds on a table of constant size, while all its rows are replaced again and again."""

from collections.abc import Iterator, Sequence

import numpy as np

from processor.sketches import Answers, Summary
from processor.sketches.batch import Batch, Keys

ROWS, HEAVY, HEAVY_ROWS, PHI = 100_000, 10, 1500, 0.01
TURNOVERS = (10, 100, 1000)


def customers(turn: int) -> Keys:
    """Each row's. All are new: ten hold 1,500 rows each, and the others one."""
    light = np.arange(HEAVY, HEAVY + ROWS - HEAVY * HEAVY_ROWS)
    ids = np.concatenate([np.arange(HEAVY).repeat(HEAVY_ROWS), light])
    return np.random.default_rng(turn).permutation(ids + turn * ROWS).astype(np.uint64)


def outcome(summary: Summary, rows: Keys) -> str:
    """Holds every live customer's bounds against its exact count."""
    answers, (live, counts) = Answers(summary), np.unique(rows, return_counts=True)
    _, lower, upper = answers.bounds(Batch.of_keys(live))
    if not ((lower <= counts) & (counts <= upper)).all():
        raise SystemExit("churn: a true count is outside its bounds")
    widest, complete = (upper - lower)[counts > 1].max(), answers.heavy_hitters(PHI).complete
    return f"{widest:,}" + ("" if complete else ", not complete")


def churn(turnovers: Sequence[int] = TURNOVERS) -> Iterator[Sequence[object]]:
    summaries = {"No promise": Summary(), "--nonnegative": Summary(nonnegative=True)}
    yield "Turnovers", *(f"Widest of the ten: {name}" for name in summaries)
    rows = customers(0)
    for summary in summaries.values():
        summary.update(Batch.of_keys(rows))
    for turn in range(1, max(turnovers) + 1):
        old, rows = rows, customers(turn)
        batch = Batch.of_keys(np.column_stack([old, rows]).ravel(), np.tile([-1, 1], ROWS))
        for summary in summaries.values():
            summary.update(batch)
        if turn in turnovers:
            yield f"{turn:,}", *(outcome(summary, rows) for summary in summaries.values())

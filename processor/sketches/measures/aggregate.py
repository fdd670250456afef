"""What the table can keep for each item, and the columns of a batch that feed it."""

from collections.abc import Iterable
from typing import Literal, TypeAlias

import msgspec

from processor.sketches.measures._rows import MOST_CELLS

Function: TypeAlias = Literal["count", "sum", "max", "min", "quantile", "distinct"]

# Each function in the order of the C's kinds, with the words of its cell.
CELL_WORDS = {"count": 3, "sum": 6, "max": 4, "min": 4, "quantile": 4, "distinct": 6}

LIMIT = 10**20  # every number is smaller than this, either side of zero
SIGN = "\0sign"  # the column that is -1 where an event is taken back, and else 1


class Aggregate(msgspec.Struct, array_like=True, frozen=True):
    """A function of a column's values, without its nulls. A count of no column counts events."""

    function: Function
    column: str = ""

    def __post_init__(self) -> None:
        if self.function not in CELL_WORDS:
            raise ValueError(f"{self.function!r} is none of {', '.join(CELL_WORDS)}")
        if not self.column and self.function != "count":
            raise ValueError(f"{self.function} needs the name of a column")

    def __str__(self) -> str:
        return f"{self.function}({self.column or '*'})"


def valid(column: str) -> str:
    """The name of the column's mask, which is false where it is null. It may be left out."""
    return f"\0valid {column}"


def check_aggregates(aggregates: Iterable[Aggregate]) -> tuple[Aggregate, ...]:
    listed = tuple(aggregates)
    if not 1 <= len(listed) <= MOST_CELLS:
        raise ValueError(f"the aggregates must number from 1 to {MOST_CELLS}, not {len(listed)}")
    if len(set(listed)) < len(listed):
        raise ValueError("an aggregate is listed twice")
    return listed


def check_q(function: str, q: float | None) -> None:
    if (q is None) == (function == "quantile") or not 0 <= (q or 0) <= 1:
        raise ValueError("a quantile needs q, from 0 to 1, and no other function takes it")

"""How large a summary's tables of measures may grow."""

import math

from processor.sketches.measures._rows import DENSE, HEAD_WORDS
from processor.sketches.measures.aggregate import CELL_WORDS
from processor.sketches.measures.table import Limits
from processor.sketches.part import Shape

_INDEX_BYTES = 20  # for each row, on average
_BAG_WORDS = {"quantile": 192, "distinct": DENSE}  # 192 buckets span a factor of 4,000


def table_limits(shape: Shape) -> list[Limits]:
    """Of the items; and if there are groups, of those and of the pairs of group and item."""
    if not shape.measures:
        return []
    limits = [Limits.for_each(shape.counters, len(shape.measures))]
    if shape.per:
        groups, counters = shape.per
        limits += [Limits.for_each(groups, len(shape.measures)), Limits.for_pairs(groups, counters)]
    return limits


def measures_size(
    shape: Shape, item_length: float, events: float | None = None, items: float = math.inf
) -> int:
    """The bytes that the measures take after so many events, of at most so many different items.

    Histograms and sets grow with their item's events, which are taken to follow Zipf's law.
    Without `events`, all of them are full.
    """
    most = math.inf if events is None else events
    words = HEAD_WORDS + sum(CELL_WORDS[each.function] for each in shape.measures)
    size = 0.0
    for limits in table_limits(shape):
        rows = max(min(limits.room, most, items), 1)
        size += rows * (8 * words + _INDEX_BYTES + 1.25 * item_length)
        for each in shape.measures:
            if full := _BAG_WORDS.get(each.function):
                size += 8 * _bag_words(rows, most / (1 + math.log(min(most, items, 1e9) + 1)), full)
    return int(size)


def _bag_words(rows: float, first: float, full: int) -> float:
    """Where the item of rank r has first / r events, and its bag a word for each until full."""
    filled = min(max(first / full, 1), rows)
    return filled * min(full, first) + (first * math.log(rows / filled) if filled < rows else 0)

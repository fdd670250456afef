"""Operations that choose among their cells by comparing them."""

from datetime import tzinfo

import numpy as np

from processor.formats.column import Column, Kind
from processor.plan.compute.comparisons import comparison
from processor.plan.compute.operation import Change


def nullif(zone: tzinfo) -> Change:
    equals = comparison("=", zone)

    def chosen(cells: Column, unwanted: Column) -> Column:
        equal = equals(cells, unwanted)
        same = (equal.kinds == Kind.BOOLEAN) & (equal.numbers != 0)
        found = cells._replace(kinds=np.where(same, np.uint8(Kind.NULL), cells.kinds))
        return _with_faults(found, equal)

    return chosen


def extreme(sign: str, zone: tzinfo) -> Change:
    """The greatest for `<`, and the least for `>`. Nulls are ignored."""
    is_beaten = comparison(sign, zone)

    def chosen(best: Column, *others: Column) -> Column:
        for cells in others:
            beaten = is_beaten(best, cells)
            rows = np.flatnonzero(
                best.null | ((beaten.kinds == Kind.BOOLEAN) & (beaten.numbers != 0))
            )
            better = cells if cells.size == 1 else cells.take(rows)
            best = _with_faults(best.patched(rows, better), beaten)
        return best

    return chosen


def _with_faults(cells: Column, other: Column) -> Column:
    if not other.has(Kind.FAULT):
        return cells
    rows = np.flatnonzero(other.kinds == Kind.FAULT)
    return cells.patched(rows, other.take(rows))

"""The table of measures as a structure of its own, fed with lists and asked by name."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from processor.sketches import stored
from processor.sketches.batch import Batch, Deltas, Items
from processor.sketches.hashing import check_seed, fingerprints
from processor.sketches.measures import wide
from processor.sketches.measures.aggregate import (
    LIMIT,
    SIGN,
    Aggregate,
    check_aggregates,
    check_q,
    valid,
)
from processor.sketches.measures.counts import MeasureCounts
from processor.sketches.measures.reading import Number, Readout, Rows, Value
from processor.sketches.measures.table import StoredMeasures
from processor.sketches.part import Shape
from processor.sketches.sketch import Mergeable, check_chance, item_text
from processor.sketches.table import check_counters

Column = Sequence[Any] | NDArray[Any]


class Measure(NamedTuple):
    """A function of a column's values. A count needs no column, and a quantile needs `q`."""

    function: str
    column: str = ""
    q: float | None = None


class MeasuredItem(NamedTuple):
    item: str
    values: dict[str, Value]


class Ranking(NamedTuple):
    """No item that is left out exceeds `unlisted_upper`, which is None if none has a value.

    The list is `complete` if none of those can beat a listed item, or fill an empty place.
    """

    items: list[MeasuredItem]
    unlisted_upper: Number | None
    complete: bool


class StoredNamed(stored.Stored, tag="measures"):
    measures: dict[str, Measure]
    counters: int
    delta: float
    seed: int
    counts: StoredMeasures


class Measures(Mergeable):
    """Several measures for each item in fixed memory, ranked by any of them.

    Every value lies within its bounds. Those of distinct counts hold with a chance of 1 - `delta`
    unless they are `certain`. Up to `counters` items, all but quantiles and distinct counts of more
    than 511 are exact.
    """

    _stored_as = StoredNamed
    _must_match = ("measures", "counters", "delta", "seed")

    def __init__(
        self,
        measures: Mapping[str, Measure],
        counters: int = 2000,
        delta: float = 0.01,
        *,
        seed: int = 0,
    ) -> None:
        self.measures = {name: _checked(Measure(*each)) for name, each in measures.items()}
        self.counters, self.seed = check_counters(counters), check_seed(seed)
        self.delta = float(check_chance("delta", delta))
        kept = check_aggregates(sorted(set(map(_aggregate, self.measures.values())), key=str))
        self._shape = Shape(0, self.delta, seed, counters, None, None, None, kept)
        self._counts = MeasureCounts(self._shape)

    @property
    def nbytes(self) -> int:
        return self._counts.allocated

    def update(
        self, items: Items, columns: Mapping[str, Column] | None = None, signs: Deltas = 1
    ) -> None:
        """Each column has a value for each item, or None. A sign of -1 takes an event back."""
        batch, ready = Batch.of(items, signs), {}
        if (np.abs(batch.deltas) != 1).any():
            raise ValueError("a sign is 1 or -1")
        ready[SIGN] = batch.deltas
        for name, measure in self.measures.items():
            key = _aggregate(measure).column
            if key and key not in ready:
                given = (columns or {}).get(measure.column)
                if given is None or len(given) != len(batch):
                    raise ValueError(f"{name} needs a column {measure.column!r}, a value an item")
                ready[key], ready[valid(key)] = _column(given, measure, self.seed)
        self._counts.update(Batch(*batch.spans, batch.deltas, None, ready))

    def estimate(self, items: Items) -> list[MeasuredItem]:
        reading, names = self._counts.read(), Batch.of(items).items()
        return self._listed(reading, names, reading.find(names))

    def totals(self) -> dict[str, Value]:
        reading = self._counts.read()
        return self._listed(reading, [b""], [reading.total])[0].values

    def top(self, by: str, count: int = 10) -> Ranking:
        """The items with the highest estimates of that measure."""
        if by not in self.measures or count < 1:
            raise ValueError(f"ask for 1 or more items by one of {', '.join(self.measures)}")
        reading, measure = self._counts.read(), self.measures[by]
        *held, unheld = reading.values(_aggregate(measure), range(len(reading) + 1), measure.q)
        names = reading.items.items()
        known = {row: each.estimate for row, each in enumerate(held) if each.estimate is not None}
        by_name = sorted(known, key=names.__getitem__)
        rows = sorted(by_name, key=known.__getitem__, reverse=True)[:count]
        rest = [held[row] for row in set(range(len(held))).difference(rows)]
        rest += [] if reading.is_empty(reading.unheld) else [unheld]
        unlisted = max((each.upper for each in rest if each.upper is not None), default=None)
        lowers = [lower for row in rows if (lower := held[row].lower) is not None]
        complete = unlisted is None or (len(rows) == count and unlisted <= min(lowers))
        return Ranking(
            self._listed(reading, [names[row] for row in rows], rows), unlisted, complete
        )

    def _listed(self, reading: Readout, names: list[bytes], rows: Rows) -> list[MeasuredItem]:
        columns = [
            reading.values(_aggregate(each), rows, each.q) for each in self.measures.values()
        ]
        return [
            MeasuredItem(item_text(name), dict(zip(self.measures, values, strict=True)))
            for name, *values in zip(names, *columns, strict=True)
        ]

    def _merge(self, other: Self) -> None:
        both = MeasureCounts(self._shape)
        both.merge(self._counts)
        both.merge(other._counts)
        both.trim(only_for_asking=False)
        self._counts = both

    def _dump(self) -> StoredNamed:
        return StoredNamed(self.measures, self.counters, self.delta, self.seed, self._counts.dump())

    @classmethod
    def _load(cls, state: StoredNamed) -> Self:
        loaded = cls(state.measures, state.counters, state.delta, seed=state.seed)
        loaded._counts = MeasureCounts.of_stored(loaded._shape, state.counts)
        return loaded


def _checked(measure: Measure) -> Measure:
    function: Any = measure.function
    Aggregate(function, measure.column)
    check_q(function, measure.q)
    return measure._replace(q=None if measure.q is None else float(measure.q))


def _aggregate(measure: Measure) -> Aggregate:
    """One column may be read in three ways, each under a name of its own."""
    function: Any = measure.function
    read_as = function if function in ("count", "distinct") else "number"
    return Aggregate(function, measure.column and f"{measure.column} as {read_as}")


def _column(given: Column, measure: Measure, seed: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """The values, and where they are not null."""
    numeric = measure.function not in ("count", "distinct")
    if isinstance(given, np.ndarray) and given.ndim != 1:
        raise ValueError(f"the column {measure.column!r} must have one dimension")
    if numeric and isinstance(given, np.ndarray) and given.dtype in (np.int64, np.float64):
        return given, np.ones(len(given), bool)
    values = given.tolist() if isinstance(given, np.ndarray) else list(given)
    present = np.array([each is not None and each == each for each in values], bool)
    values = [each if has else 0 for each, has in zip(values, present, strict=True)]
    if numeric:
        return wide.of(_billionths(each, measure.column) for each in values), present
    if measure.function == "distinct":
        return fingerprints(Batch.of(values), seed), present
    return np.array([each is not False and each is not np.False_ for each in values], bool), present


def _billionths(value: object, column: str) -> int:
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal | np.number):
        raise TypeError(f"the column {column!r} must hold numbers, not {type(value).__name__}")
    number = Decimal(str(value))
    if not -LIMIT < number < LIMIT:
        raise ValueError(f"the column {column!r} must hold numbers between -10^20 and 10^20")
    return round(Fraction(number) * wide.BILLION) if number.adjusted() > -11 else 0

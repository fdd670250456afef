"""The first rows of a reading by a measure, and what can be said of those that are left out."""

import math
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from processor.measures.evaluation import Evaluation
from processor.measures.intervals import Interval, Numbers
from processor.plan.measures.definitions import Definitions, Order
from processor.plan.measures.formula import EVENTS, Formula, Kept
from processor.sketches.batch import Ints
from processor.sketches.measures.reading import Among, Readout

_NEAR = 1e-12  # floats that differ by less are told apart exactly


class Ranked(NamedTuple):
    rows: Ints
    all_listed: bool
    # Of the ordering measure of whatever is left out and may pass. Infinite without a bound.
    unlisted_upper: Any
    unlisted_lower: Any  # only in ascending order
    # What may belong in the list and is not there: a row that is not held, or one that is.
    doubt: Literal["unheld", "overlap"] | None


class RankedList:
    """Rows go by their estimate, nulls last, and those that tie by their name.

    Floats sift all rows, and exact fractions decide wherever rounding could matter.
    """

    def __init__(
        self, reading: Readout, measures: Definitions, order: Order, having: Formula | None
    ) -> None:
        self.reading, self._formula = reading, order.measure.formula
        self._sign = -1 if order.ascending else 1
        self.exactly = partial(Evaluation, reading, measures.deletions)
        rough = self.exactly(None)
        self._rough = rough.value(self._formula)
        self._events = rough.value(Kept(EVENTS))
        self._may_pass, self.passes = np.ones((2, len(reading) + 2), bool)
        if measures.deletions:  # an item whose rows have all been taken out is not there
            kept = [rough.value(Kept(each)) for each in measures.aggregates]
            self._may_pass = ~np.all([each.is_zero for each in kept], 0)
            self.passes = ~np.all([each.may_be_zero for each in kept], 0)
        if having:
            truth = rough.truth(having)
            true, false = truth.true, truth.false
            undecided = np.flatnonzero(~(true | false))
            truth = self.exactly(undecided).truth(having)
            true[undecided], false[undecided] = truth.true, truth.false
            self._may_pass, self.passes = self._may_pass & ~false, self.passes & true

    def unheld_events(self, among: Among) -> int:
        return int(self._events.upper[among.unheld])

    def first(self, count: int, among: Among) -> Ranked:
        rows = among.rows[self._may_pass[among.rows]]
        listed = self._sorted(self._shortlist(rows, count))[:count]
        held, unheld = np.setdiff1d(rows, listed, True), np.array([among.unheld])
        unheld = unheld[self._may_pass[unheld] & (not self.reading.is_empty(among.unheld))]
        rest = np.append(held, unheld)
        shown = self.exactly(listed).value(self._formula)
        # No row that is left out belongs in a full list unless it can beat the weakest there.
        weakest = np.where(shown.may_be_null, -math.inf, -_far_end(shown, -self._sign))
        full = len(listed) == count and self.passes[listed].all()
        reach = {
            "unheld": self._reach(unheld, self._sign),
            "overlap": self._reach(held, self._sign),
        }
        doubt: Any = None
        for cause, some in (("overlap", held), ("unheld", unheld)):
            if len(some) and (not full or reach[cause] > min(weakest, default=math.inf)):
                doubt = cause
        best = max(reach.values())
        upper, lower = (best, None) if self._sign > 0 else (self._reach(rest, 1), -best)
        if best == -math.inf:  # nothing with a value is left out, so any figure is a bound
            numbers = shown.may_be_number
            upper = min([0, *(x for x in shown.lower[numbers] if x > -math.inf)])
            lower = lower and max([0, *(x for x in shown.upper[numbers] if x < math.inf)])
        return Ranked(listed, not len(rest), upper, lower, doubt)

    def _shortlist(self, rows: Ints, count: int) -> Ints:
        """All that floats cannot rule out of the first `count`."""
        if len(rows) <= count or not count:
            return rows[:count]
        rough = self._rough
        estimates = np.clip(rough.estimate[rows], rough.lower[rows], rough.upper[rows])
        keys = np.where(
            rough.estimated[rows], np.fmax(self._sign * estimates, -math.inf), -math.inf
        )
        last = np.partition(keys, -count)[-count]
        near = rows[np.isclose(keys, last, _NEAR, 0)]
        # Thousands may tie, and where their floats are exact their names alone decide.
        if (rough.lower[near] == rough.upper[near]).all() and len({*rough.lower[near]}) == 1:
            names = self.reading.names(near)
            by_name = sorted(range(len(near)), key=names.__getitem__)
            return np.append(np.setdiff1d(rows[keys > last], near, True), near[by_name[:count]])
        return np.union1d(rows[keys > last], near)

    def _sorted(self, rows: Ints) -> Ints:
        found = self.exactly(rows).value(self._formula)
        estimates = np.minimum(np.maximum(found.estimate, found.lower), found.upper)
        places = np.where(found.estimated & found.may_be_number, -self._sign * estimates, math.inf)
        keys = list(zip(places, self.reading.names(rows), strict=True))
        return rows[sorted(range(len(rows)), key=keys.__getitem__)]

    def _reach(self, rows: Ints, sign: int) -> Any:
        """The most that `sign` times the measure can be in any of these rows."""
        rows = rows[self._rough.may_be_number[rows]]
        ends = _far_end(self._rough, sign)[rows]

        def exactly(some: Ints) -> Any:
            exact = self.exactly(some).value(self._formula)
            return max(_far_end(exact, sign)[exact.may_be_number], default=-math.inf)

        if not len(rows):
            return -math.inf
        most = exactly(rows[[ends.argmax()]])
        bar = float(most) if float(most) <= most else math.nextafter(most, -math.inf)
        return max(most, exactly(rows[ends > bar])) if ends.max() > bar else most


def _far_end(interval: Interval, sign: int) -> Numbers:
    return interval.upper if sign > 0 else -interval.lower

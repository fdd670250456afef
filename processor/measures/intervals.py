"""SQL's arithmetic and logic on values of which only bounds are known, for many rows at once.

The numbers are either floats, which are quick and are rounded outward, or exact fractions in arrays
of objects. A side without a bound is infinite in both.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Numbers: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[np.bool_]

_ROUNDING = 2.0**-50  # more than a few operations on floats can be off by


class Interval(NamedTuple):
    """The value is null, if it may be, or lies within the bounds, if it may be a number."""

    estimate: Numbers
    lower: Numbers
    upper: Numbers
    estimated: Mask  # else the estimate is null
    may_be_null: Mask
    may_be_number: Mask
    whole: bool = False  # it takes only whole numbers

    @property
    def may_be_zero(self) -> Mask:
        return np.asarray((self.lower <= 0) & (self.upper >= 0))

    @property
    def is_zero(self) -> Mask:
        return np.asarray((self.lower == 0) & (self.upper == 0))


class Truth(NamedTuple):
    """Which of SQL's three outcomes a condition may have."""

    may_be_true: Mask
    may_be_false: Mask
    may_be_null: Mask

    @property
    def true(self) -> Mask:
        """Surely. Where it is neither this nor `false`, the bounds do not tell."""
        return ~(self.may_be_false | self.may_be_null)

    @property
    def false(self) -> Mask:
        """Surely false or null."""
        return ~self.may_be_true


def constant(value: Fraction, size: int, exact: bool) -> Interval:
    numbers = np.full(size, value if exact else float(value), object if exact else float)
    ends = (numbers, numbers) if exact or float(value) == value else outward(numbers, numbers)
    yes = np.ones(size, bool)
    return Interval(numbers, *ends, yes, ~yes, yes, value.denominator == 1)


def add(a: Interval, b: Interval) -> Interval:
    return _of_both(a, b, a.estimate + b.estimate, a.lower + b.lower, a.upper + b.upper)


def subtract(a: Interval, b: Interval) -> Interval:
    return add(a, b._replace(estimate=-b.estimate, lower=-b.upper, upper=-b.lower))


def multiply(a: Interval, b: Interval) -> Interval:
    if a.estimate.dtype == object and _is_exact(a) and _is_exact(b):  # fractions are slow
        return _of_both(a, b, *[a.estimate * b.estimate] * 3)
    ends = [np.where((x == 0) | (y == 0), 0, x * y) for x in a[1:3] for y in b[1:3]]
    lower, upper = reduce(np.minimum, ends), reduce(np.maximum, ends)
    return _of_both(a, b, a.estimate * b.estimate, lower, upper)


def divide(a: Interval, b: Interval) -> Interval:
    """By zero it gives null."""
    lower, upper = b.lower, b.upper
    if b.whole:
        lower, upper = np.where(lower == 0, 1, lower), np.where(upper == 0, -1, upper)
    across = (lower < 0) & (upper > 0)
    inverse = Interval(
        _inverse(b.estimate),
        np.where(across | (upper == 0), -math.inf, _inverse(upper)),
        np.where(across | (lower == 0), math.inf, _inverse(lower)),
        b.estimated & (b.estimate != 0),
        b.may_be_null | b.may_be_zero,
        b.may_be_number & ~b.is_zero,
    )
    return multiply(a, inverse)


def at_most_one(a: Interval) -> Interval:
    return a._replace(estimate=np.minimum(a.estimate, 1), upper=np.minimum(a.upper, 1))


def sum_or_null(total: Interval, count: Interval) -> Interval:
    """Where rows are taken out, those of a span can cancel in number and still leave a sum."""
    return total._replace(
        estimated=(total.estimate != 0) | (count.estimate != 0),
        may_be_null=total.may_be_zero & count.may_be_zero,
        may_be_number=~(total.is_zero & count.is_zero),
    )


def absolute(a: Interval) -> Interval:
    lower, upper = np.maximum(np.maximum(a.lower, -a.upper), 0), np.maximum(-a.lower, a.upper)
    return a._replace(estimate=abs(a.estimate), lower=lower, upper=upper)


def rounded(a: Interval) -> Interval:
    """Halves go away from zero."""

    def nearest(numbers: Numbers) -> Numbers:
        endless = abs(numbers) == math.inf
        size = abs(np.where(endless, 0, numbers))
        size = size // 1 + np.where(2 * (size % 1) >= 1, 1, 0)
        return np.where(endless, numbers, np.where(numbers < 0, -size, size))

    return Interval(nearest(a.estimate), nearest(a.lower), nearest(a.upper), *a[3:6], True)


def coalesce(a: Interval, b: Interval) -> Interval:
    second = a.may_be_null & b.may_be_number

    def end(outer: Callable[[Numbers, Numbers], Numbers], own: Numbers, other: Numbers) -> Numbers:
        return np.where(a.may_be_number, np.where(second, outer(own, other), own), other)

    return Interval(
        np.where(a.estimated, a.estimate, b.estimate),
        end(np.minimum, a.lower, b.lower),
        end(np.maximum, a.upper, b.upper),
        a.estimated | b.estimated,
        a.may_be_null & b.may_be_null,
        a.may_be_number | second,
        a.whole and b.whole,
    )


def nullif(a: Interval, b: Interval) -> Interval:
    same = equal(a, b)
    return a._replace(
        estimated=a.estimated & ~(b.estimated & (a.estimate == b.estimate)),
        may_be_null=a.may_be_null | same.may_be_true,
        may_be_number=a.may_be_number & ~same.true,
    )


def less(a: Interval, b: Interval) -> Truth:
    return _compared(a, b, a.lower < b.upper, a.upper >= b.lower)


def equal(a: Interval, b: Interval) -> Truth:
    meet = (a.lower <= b.upper) & (b.lower <= a.upper)
    return _compared(a, b, meet, (a.lower < b.upper) | (b.lower < a.upper))


def is_null(a: Interval) -> Truth:
    return Truth(a.may_be_null, a.may_be_number, np.zeros_like(a.may_be_null))


def negation(a: Truth) -> Truth:
    return Truth(a.may_be_false, a.may_be_true, a.may_be_null)


def conjunction(*parts: Truth) -> Truth:
    true, false, null = np.array(parts).swapaxes(0, 1)
    return Truth(true.all(0), false.any(0), null.any(0) & (true | null).all(0))


def disjunction(*parts: Truth) -> Truth:
    return negation(conjunction(*map(negation, parts)))


def _is_exact(a: Interval) -> bool:
    return bool((a.lower == a.estimate).all() and (a.upper == a.estimate).all())


def _compared(a: Interval, b: Interval, true: Mask, false: Mask) -> Truth:
    numbers = a.may_be_number & b.may_be_number
    return Truth(numbers & true, numbers & false, a.may_be_null | b.may_be_null)


def _of_both(
    a: Interval, b: Interval, estimate: Numbers, lower: Numbers, upper: Numbers
) -> Interval:
    return Interval(
        estimate,
        *((lower, upper) if estimate.dtype == object else outward(lower, upper)),
        a.estimated & b.estimated,
        a.may_be_null | b.may_be_null,
        a.may_be_number & b.may_be_number,
        a.whole and b.whole,
    )


def outward(lower: Numbers, upper: Numbers) -> tuple[Numbers, Numbers]:
    """Zero stays zero. What has overflowed has no bound."""
    lower, upper = lower - abs(lower) * _ROUNDING, upper + abs(upper) * _ROUNDING
    return np.fmax(lower, -math.inf), np.fmin(upper, math.inf)


def _inverse(numbers: Numbers) -> Numbers:
    """Zero stands for the inverse of zero too."""
    void = (numbers == 0) | (abs(numbers) == math.inf)
    one: Any = Fraction(1) if numbers.dtype == object else 1.0
    return np.where(void, 0, one / np.where(void, 1, numbers))

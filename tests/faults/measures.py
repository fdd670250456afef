"""What a report of measures must hold to. It imports nothing from the product.

An event is a word and a value. The events of an item are a Counter of such pairs.
"""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from fractions import Fraction
from itertools import accumulate

ORDER_BY, TOP = "net", 5
_ROUNDING = 1e-9  # a report's numbers are floats of nine decimal places


def item_of(word):
    return word[:4]


def group_of(word):
    return word[:2]


def _mean(values):
    return Fraction(_sum(values)) / values.total()


def _sum(values):
    return sum(value * times for value, times in values.items())


def _p60(values):
    rank = math.ceil(Fraction(3, 5) * values.total())
    ordered = sorted(values)
    return ordered[bisect_left(list(accumulate(map(values.get, ordered))), rank)]


def _of_values(meaning):
    """As in SQL, it ignores nulls, and is null if there is nothing else."""

    def measure(events):
        values = Counter()
        for (_, value), times in events.items():
            if value is not None:
                values[value] += times
        return meaning(values) if values else None

    return measure


# By name: as the job is asked, and in plain Python.
MEASURES = {
    "events": ("count(*)", Counter.total),
    "losses": (
        "count_if(delta < 0)",
        lambda es: sum(n for (_, v), n in es.items() if (v or 0) < 0),
    ),
    "net": ("sum(delta)", _of_values(_sum)),
    "mean": ("avg(delta)", _of_values(_mean)),
    "least": ("min(delta)", _of_values(min)),
    "most": ("max(delta)", _of_values(max)),
    "p60": ("quantile(delta, 0.6)", _of_values(_p60)),
    "words": ("count(distinct item)", lambda events: len({word for word, _ in events})),
}


def untruths(report, events, checked):
    """Complaints about a report whose span has these events."""
    if report["events"] != events.total():
        yield f"the measures have seen {report['events']} events, but truly {events.total()}"
    yield from _of_list(report, events, checked)
    groups = _split(events, group_of)
    for listed in report["groups"]:
        for complaint in _of_list(listed, groups.pop(listed["group"], Counter()), checked):
            yield f"{complaint}, in the group {listed['group']}"
    yield from _of_rest(_ranks(groups), report["unlisted_group_upper"], report["all_groups_listed"])


def _of_list(ranked, events, checked):
    items = _split(events, item_of)
    listed = {row["item"]: items.pop(row["item"], Counter()) for row in ranked["items"]}
    if len(listed) < len(ranked["items"]):
        yield "an item is listed twice"
    rows = [(row["item"], row["values"], listed[row["item"]]) for row in ranked["items"]]
    for item, values, own in [("all items", ranked["totals"], events), *rows]:
        for name, (_, meaning) in MEASURES.items():
            if not _allows(values[name], true := meaning(own)):
                yield f"the bounds of {name} miss {true} for {item}: {values[name]}"
            checked["measures"] += 1
    rest = _ranks(items)
    yield from _of_rest(rest, ranked["unlisted_upper"], ranked["all_listed"])
    if ranked["complete"] and rest:
        lasts = _ranks(listed)
        if len(lasts) < TOP or max(rest) > min(lasts):
            yield f"complete, but omits a {ORDER_BY} of {max(rest)}"
        checked["complete lists of measures"] += 1


def _of_rest(ranks, upper, all_listed):
    if ranks and (all_listed or (upper is not None and max(ranks) > upper + _ROUNDING)):
        yield f"a {ORDER_BY} of {max(ranks)} is unlisted"


def _allows(value, true):
    """An estimate of null says that the value may be null, and with no bounds that it is."""
    estimate, lower, upper = value["estimate"], value["lower"], value["upper"]
    if true is None or (estimate, lower, upper) == (None, None, None):
        return true is None and estimate is None
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    within = estimate is None or lower <= estimate <= upper
    return within and lower - _ROUNDING <= true <= upper + _ROUNDING


def _split(events, name_of):
    parts = defaultdict(Counter)
    for event, times in events.items():
        parts[name_of(event[0])][event] = times
    return parts


def _ranks(parts):
    """The ordering measure of each, but for those that are null."""
    return [rank for rank in map(MEASURES[ORDER_BY][1], parts.values()) if rank is not None]

"""What a report of measures must hold to. It imports nothing from the product.

An event is a word and a value. The values are halves, so floats add them exactly.
"""

import itertools
import math
from collections import defaultdict

import numpy as np

from tests.faults.ledger import Ledger

ORDER_BY, TOP = "net", 5
_ROUNDING = 1e-9  # a report's numbers have nine decimal places
_WORD, _ITEM, _GROUP, _VALUE, _TIMES = range(5)  # the rows of an array whose columns are events


def item_of(word):
    return word[:4]


def group_of(word):
    return word[:2]


def _p60(values, times):
    order, rank = values.argsort(), -(-3 * times.sum() // 5)
    return values[order[times[order].cumsum().searchsorted(rank)]]


def _of_values(meaning):
    """As in SQL, it ignores nulls, and is null if there is nothing else."""

    def measure(events):
        known = ~np.isnan(events[_VALUE])
        return meaning(events[_VALUE][known], events[_TIMES][known]) if known.any() else None

    return measure


# By name: as the job is asked, and what that means.
MEASURES = {
    "events": ("count(*)", lambda events: events[_TIMES].sum()),
    "losses": ("count_if(delta < 0)", lambda events: events[_TIMES][events[_VALUE] < 0].sum()),
    "net": ("sum(delta)", _of_values(lambda values, times: (values * times).sum())),
    "mean": ("avg(delta)", _of_values(lambda values, times: (values * times).sum() / times.sum())),
    "least": ("min(delta)", _of_values(lambda values, _: values.min())),
    "most": ("max(delta)", _of_values(lambda values, _: values.max())),
    "p60": ("quantile(delta, 0.6)", _of_values(_p60)),
    "words": ("count(distinct item)", lambda events: len(np.unique(events[_WORD]))),
}


class EventLedger(Ledger):
    """Its items are events, so a tally says how often each has come."""

    def __init__(self, meaning):
        super().__init__(meaning)
        self._ids = defaultdict(itertools.count().__next__)  # of words, items and groups
        self._known = np.zeros((_TIMES, 0))

    def untruths(self, report, counts, checked):
        """Complaints about a report whose span has these counts of events."""
        events = self._events(counts)
        if report["events"] != counts.sum():
            yield f"the measures have seen {report['events']} events, but truly {counts.sum()}"
        yield from self._of_list(report, events, checked)
        groups = [self._ids[listed["group"]] for listed in report["groups"]]
        for group, listed in zip(groups, report["groups"], strict=True):
            for complaint in self._of_list(listed, events[:, events[_GROUP] == group], checked):
                yield f"{complaint}, in the group {listed['group']}"
        _, rest = _nets(events, _GROUP, groups)
        yield from _of_rest(rest, report["unlisted_group_upper"], report["all_groups_listed"])

    def _events(self, counts):
        if new := list(itertools.islice(self.numbers, self._known.shape[1], None)):
            names = [(word, item_of(word), group_of(word)) for word, _ in new]
            ids = [[self._ids[name] for name in each] for each in names]
            values = np.array([value for _, value in new], float)  # null is NaN
            self._known = np.hstack((self._known, np.column_stack((ids, values)).T))
        came = np.flatnonzero(counts)
        return np.vstack((self._known[:, came], counts[came]))

    def _of_list(self, ranked, events, checked):
        items = [self._ids[row["item"]] for row in ranked["items"]]
        if len(set(items)) < len(items):
            yield "an item is listed twice"
        rows = [("all items", ranked["totals"], events)]
        for item, row in zip(items, ranked["items"], strict=True):
            rows.append((row["item"], row["values"], events[:, events[_ITEM] == item]))
        for item, values, own in rows:
            for name, (_, meaning) in MEASURES.items():
                if not _allows(values[name], true := meaning(own)):
                    yield f"the bounds of {name} miss {true} for {item}: {values[name]}"
                checked["measures"] += 1
        listed, rest = _nets(events, _ITEM, items)
        yield from _of_rest(rest, ranked["unlisted_upper"], ranked["all_listed"])
        if ranked["complete"] and len(rest):
            if len(listed) < TOP or rest.max() > listed.min():
                yield f"complete, but omits a {ORDER_BY} of {rest.max()}"
            checked["complete lists of measures"] += 1


def _nets(events, row, listed):
    """The ordering measure of the listed items or groups, and of the rest, but for nulls."""
    events = events[:, ~np.isnan(events[_VALUE])]
    ids = events[row].astype(int)
    nets, came = np.bincount(ids, events[_VALUE] * events[_TIMES]), np.flatnonzero(np.bincount(ids))
    is_listed = np.isin(came, listed)
    return nets[came[is_listed]], nets[came[~is_listed]]


def _of_rest(nets, upper, all_listed):
    if len(nets) and (all_listed or (upper is not None and nets.max() > upper + _ROUNDING)):
        yield f"a {ORDER_BY} of {nets.max()} is unlisted"


def _allows(value, true):
    """An estimate of null says that the value may be null, and with no bounds that it is."""
    estimate, lower, upper = value["estimate"], value["lower"], value["upper"]
    if true is None or (estimate, lower, upper) == (None, None, None):
        return true is None and estimate is None
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    within = estimate is None or lower <= estimate <= upper
    return within and lower - _ROUNDING <= true <= upper + _ROUNDING

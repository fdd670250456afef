"""Every claim of a report of measures holds, whatever the stream, the split and the order."""

import math
import random
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache

import pytest

from tests.measures.rig import NOW, Rig
from tests.support.fuzzing import ROUNDS, SEED
from tests.support.schemas import conforming


@cache
def decimal(number):
    return Fraction(str(number))


def xs(events):
    return sorted(decimal(each["x"]) for each in events if each["x"] is not None)


def net(events, of):
    return sum(each.get("sign", 1) * of(each) for each in events)


def count(events):
    return net(events, lambda _: 1)


def bad(events):
    return net(events, lambda each: each["bad"])


def total(events):
    found = net(events, lambda each: decimal(each["x"] or 0))
    return found if found or net(events, lambda each: each["x"] is not None) else None


def over(a, b):
    return None if a is None or not b else Fraction(a) / b


def rank(q):
    return lambda events: xs(events)[math.ceil(q * len(xs(events))) - 1] if xs(events) else None


LINEAR = {
    "count(*)": count,
    "count_if(bad)": bad,
    "sum(x)": total,
    "avg(x)": lambda e: over(total(e), net(e, lambda each: each["x"] is not None)),
    "count_if(bad) / count(*)": lambda e: over(bad(e), count(e)),
    "abs(coalesce(sum(x), 0) * (2 - count_if(bad)))": lambda e: abs((total(e) or 0) * (2 - bad(e))),
    "count(*) / nullif(count_if(bad) - 1, 1)": lambda e: (
        None if bad(e) == 2 else over(count(e), bad(e) - 1)
    ),
}
ALL = LINEAR | {
    "max(x)": lambda e: max(xs(e), default=None),
    "min(x) filter (where bad)": lambda e: min(xs([v for v in e if v["bad"]]), default=None),
    "p90(x)": rank(Fraction(9, 10)),
    "count(distinct user)": lambda e: len({each["user"] for each in e}),
    "round(max(x) - min(x))": lambda e: (
        math.floor(xs(e)[-1] - xs(e)[0] + Fraction(1, 2)) if xs(e) else None
    ),
}
HAVING = {
    "": lambda e: True,
    "count(*) >= 30": lambda e: count(e) >= 30,
    "count_if(bad) / count(*) >= 0.1": lambda e: (over(bad(e), count(e)) or 0) >= Fraction(1, 10),
    "not (sum(x) between 0 and 50 or count(*) = 2)": lambda e: (
        total(e) is not None and not (0 <= total(e) <= 50 or count(e) == 2)
    ),
    "sum(x) is null or count(*) in (1, 3)": lambda e: total(e) is None or count(e) in (1, 3),
}


def stream(chance):
    items, low = chance.choice([40, 300]), chance.choice([0, -30])
    return [
        {
            "k": f"k{int(items ** chance.random())}",
            "g": f"g{int(chance.choice([3, 9]) ** chance.random())}",
            "x": chance.choice([None, chance.randint(low, 40), chance.randint(low, 999) / 10]),
            "bad": chance.random() < 0.15,
            "user": chance.randrange(60),
            "at": NOW - chance.randrange(180_000),
        }
        for _ in range(chance.randint(150, 400))
    ]


def holds(value, true):
    if true is None:
        return "may_be_null" in value or not any(each is not None for each in value.values())
    lower, upper = value["lower"], value["upper"]
    there = any(each is not None for each in (lower, upper, value["estimate"]))
    within = (lower is None or lower <= float(true)) and (upper is None or float(true) <= upper)
    return within and (there or "may_be_null" in value)


def check(ranked, events, measures, order, sign, passes, top):
    by_item = defaultdict(list)
    for each in events:
        by_item[each["k"]].append(each)
    there = {k for k, own in by_item.items() if count(own) or bad(own) or total(own) is not None}
    for name, of in measures.items():
        assert holds(ranked["totals"][name], of(events)), name
        for row in ranked["items"]:
            assert holds(row["values"][name], of(by_item[row["item"]])), (name, row)
    passing = {k: measures[order](by_item[k]) for k in there if passes(by_item[k])}
    listed = [row["item"] for row in ranked["items"]]
    assert all(row["item"] in passing for row in ranked["items"] if row.get("passes") == "yes")
    estimates = [row["values"][order]["estimate"] for row in ranked["items"]]
    assert estimates == sorted(estimates, key=lambda x: math.inf if x is None else -sign * x)
    left_out = [value for k, value in passing.items() if k not in listed]
    assert not (ranked["all_listed"] and left_out)
    for value in (float(each) for each in left_out if each is not None):
        assert ranked["unlisted_upper"] is None or value <= ranked["unlisted_upper"]
        assert ranked.get("unlisted_lower") is None or value >= ranked["unlisted_lower"]
    if ranked["complete"]:
        keys = {k: math.inf if x is None else -sign * x for k, x in passing.items()}
        assert sorted(keys[k] for k in listed if k in keys) == sorted(keys.values())[:top]


def check_all(rig, chance, events, measures, note):
    seen = Counter()
    for order in measures:
        sign, having, top = chance.choice([1, -1]), chance.choice([*HAVING]), chance.choice([1, 5])
        report = rig.ask(order_by=order + " asc" * (sign < 0), having=having, top=top)
        asked = measures, order, sign, HAVING[having], top
        try:
            check(report, events, *asked)
            for group in report.get("groups", ()):
                check(group, [each for each in events if each["g"] == group["group"]], *asked)
        except AssertionError as error:
            raise AssertionError(f"{note}, {order}, {sign}, {having}") from error
        fits = not report["unheld_events"] and "p90" not in order
        assert report["complete"] or not fits, f"{note}: all items fit, {order}, {having}"
        seen[report["complete"], bool(report["unheld_events"])] += 1
    conforming(report)
    return seen


@pytest.mark.parametrize("deletions", [False, True])
def test_bounds_and_claims_hold(deletions):
    seen = Counter()
    for case in range(6 * ROUNDS):
        chance = random.Random(note := f"{SEED} {deletions} {case}")
        flags = {"counters": (4, 16, 2000)[case % 3], "delta": 1e-9}
        flags |= chance.choice([{}, {"per": "g", "groups": 4, "group_counters": 8}])
        flags |= chance.choice([{}, {"window": ["3m/1m"], "time": "at"}])
        flags |= {"format": "debezium"} if deletions else {}
        measures, events = LINEAR if deletions else ALL, stream(chance)
        rig, records = Rig(chance.choice([1, 3]), measure=[*measures], **flags), events
        if deletions:
            events += [each | {"sign": -1} for each in chance.sample(events, len(events) // 3)]
            records = [
                {"op": "d", "before": each} if "sign" in each else {"op": "c", "after": each}
                for each in events
            ]
        cut = chance.randrange(len(records))
        rig.send(records[:cut]).send(records[cut:])
        seen += check_all(rig, chance, events, measures, note)
    assert seen[True, False] and seen[False, True], "the cases reach too little"


def test_a_list_is_complete_once_having_asks_for_more_than_an_unheld_item_has():
    events = [{"k": f"rare{n}", "x": 1000} for n in range(300)]
    events[:0] = [{"k": f"often{n % 3}", "x": 10 ** (n % 3)} for n in range(3000)]
    rig = Rig(2, measure=["p99(x)", "avg(x)"], counters=40).send(events)
    for order in ("p99(x)", "avg(x)", "avg(x) asc"):
        doubtful = rig.ask(order_by=order, top=3)
        assert (doubtful["complete"], doubtful["doubt"]) == (False, "unheld")
        advice = doubtful["notices"][-1]["text"].split('"')[1]
        advised = rig.ask(order_by=order, top=3, having=advice)
        assert advised["complete"] and [row["passes"] for row in advised["items"]] == ["yes"] * 3

"""The table of measures against exact answers, for any stream, split and merge order."""

import math
import pickle
import random
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise, permutations

import numpy as np
import pytest

from processor.sketches import Answers, Measure, Measures, Summary
from processor.sketches.batch import Batch
from processor.sketches.measures.aggregate import Aggregate, valid
from processor.sketches.measures.counts import MeasureCounts
from processor.sketches.measures.size import measures_size
from processor.sketches.part import Shape
from tests.support.fuzzing import ROUNDS, SEED

ADDITIVE = {"n": Measure("count"), "bad": Measure("count", "bad"), "sum": Measure("sum", "x")}
ALL = ADDITIVE | {
    "max": Measure("max", "x"),
    "min": Measure("min", "x"),
    "users": Measure("distinct", "user"),
    **{f"q{q}": Measure("quantile", "x", q) for q in (0, 0.5, 0.99, 1)},
}
NUMBERS = [
    lambda chance: chance.randrange(4),
    lambda chance: chance.randrange(-1000, 1000),
    lambda chance: Decimal(int(chance.lognormvariate(14, 4))) / 10**9,
    lambda chance: chance.choice((-1, 1)) * chance.randrange(10 ** chance.randrange(1, 21)),
    lambda chance: 1_700_000_000_000_000_000 + chance.randrange(1000),
]


def stream(chance, length, items, deletions=False):
    number, users, skew = chance.choice(NUMBERS), chance.choice((3, 50, 10**6)), chance.random() * 4
    events = [
        {
            "item": "i" * (rank % 11) + str(rank),
            "x": None if chance.random() < 0.2 or rank % 7 == 3 else number(chance),
            "bad": chance.random() < 0.1,
            "user": None if chance.random() < 0.1 else chance.randrange(users),
            "sign": -1 if deletions and chance.random() < 0.4 else 1,
        }
        for rank in (int(items * chance.random() ** (1 + skew)) for _ in range(length))
    ]
    if chance.random() < 0.3:
        events.sort(key=lambda event: event["item"])
    return events


def exact(measure, events):
    function, column, q = measure
    present = [each for each in events if not column or each[column] is not None]
    values = sorted(each[column] for each in present) if column else []
    if function == "count":
        return sum(each["sign"] for each in present if not column or each[column])
    if function == "sum":
        return sum(each["sign"] * each[column] for each in present)
    if function == "distinct":
        return len(set(values))
    share = {"min": 0, "max": 1}.get(function, Fraction(str(q or 0)))
    return values[max(math.ceil(share * len(values)), 1) - 1] if values else None


def by_item(events):
    found = defaultdict(list)
    for event in events:
        found[event["item"]].append(event)
    return found


def feed(table, events):
    columns = {
        name: [each[name] for each in events] for name in ("item", "x", "bad", "user", "sign")
    }
    table.update(columns["item"], columns, columns["sign"])


def counted(chance, measures, counters, events):
    """Split at random, fed in batches, and merged in any order with some parts stored between."""
    parts = [Measures(measures, counters, 1e-9) for _ in range(chance.randint(1, 6))]
    while events:
        size = chance.choice((1, 30, 700))
        feed(chance.choice(parts), events[:size])
        events = events[size:]
    while len(parts) > 1:
        other = parts.pop(chance.randrange(len(parts)))
        chance.choice(parts).merge(Measures.from_bytes(other.to_bytes()))
    return parts[0]


def holds(value, truth):
    if truth is None:
        return value.estimate is None
    inside = value.estimate is None or value.lower <= value.estimate <= value.upper
    return inside and value.lower is not None and value.lower <= truth <= value.upper


@pytest.mark.parametrize("deletions", [False, True])
def test_every_value_lies_within_its_bounds_and_no_list_claims_too_much(deletions):
    inexact = 0
    for trial in range(40 * ROUNDS):
        chance = random.Random(seed := f"{SEED} {trial}")
        offered = list((ADDITIVE if deletions else ALL).items())
        measures = dict(chance.sample(offered, chance.randint(1, len(offered))))
        events = stream(chance, chance.choice((20, 1500)), chance.choice((8, 150)), deletions)
        table = counted(chance, measures, chance.choice((1, 2, 5, 20)), events)
        items = by_item(events) | {"never": []}
        found, totals = dict(table.estimate(list(items))), table.totals()
        for name, measure in measures.items():
            truths = {item: exact(measure, its) for item, its in items.items()}
            assert holds(totals[name], exact(measure, events)), (seed, name)
            for item, truth in truths.items():
                assert holds(found[item][name], truth), (seed, name, item)
                inexact += found[item][name].lower != found[item][name].upper
            ranking = table.top(name, chance.randint(1, 5))
            listed = [truths.pop(each.item) for each in ranking.items]
            del truths["never"]
            # With deletions, an item whose values are all zero is like one that never came.
            for truth in (
                each for each in truths.values() if each or (each == 0 and not deletions)
            ):
                assert truth <= ranking.unlisted_upper, (seed, name)
                assert not ranking.complete or truth <= min(listed), (seed, name)
    assert inexact > 100


def test_while_all_items_fit_only_quantiles_are_inexact():
    for trial in range(10 * ROUNDS):
        chance = random.Random(seed := f"{SEED} {trial}")
        counters = chance.choice((1, 7, 60))
        events = stream(chance, 500, counters)
        table, items = counted(chance, ALL, counters, events), by_item(events)
        for item, values in table.estimate(list(items)):
            for name, value in values.items():
                truth = exact(ALL[name], items[item])
                if ALL[name].q is None or truth is None:
                    assert value == (truth, truth, truth, True), (seed, name)
                else:
                    ratio, rounding = Decimal("0.022"), Decimal("1e-9")
                    assert abs(value.estimate - truth) <= abs(truth) * ratio + rounding, seed
        assert table.top("n", counters).complete


def test_items_that_have_come_and_gone_leave_the_live_ones_exact():
    table = Measures({"n": Measure("count"), "sum": Measure("sum", "x")}, counters=10)
    for day in range(50):
        opened = range(9 * day, 9 * day + 9)
        table.update(opened, {"x": [-2.5] * 9})
        table.update(opened, {"x": [-2.5] * 9}, -1)
        table.update(["stays"], {"x": [0.1]})
    assert table.top("sum", 1).items == [
        ("stays", {"n": (50, 50, 50, True), "sum": (5, 5, 5, True)})
    ]


@pytest.mark.parametrize("counters", [1, 2, 9, 100])
def test_a_count_is_as_narrow_as_misra_gries_promises(counters):
    items = np.random.default_rng(counters).zipf(1.2, 20_000) % 3000
    table = Measures({"n": Measure("count")}, counters)
    table.update(items)
    widths = [values["n"].upper - values["n"].lower for _, values in table.estimate(range(3000))]
    assert 0 < max(widths) <= len(items) / (math.ceil(counters / 2) + 1)


def test_it_finds_the_quiet_culprits_among_a_million_events():
    random, size = np.random.default_rng(1), 1_000_000
    addresses = np.where(
        random.random(size) < 0.5,
        random.integers(0, 200_000, size),
        random.zipf(1.2, size) % 200_000,
    )
    names = addresses * 4 + random.integers(0, 3, size)
    tried = {200_000 + i: 500 * (i + 1) for i in range(10)}
    late = size - 1 - random.permutation(size // 5)[: sum(tried.values())]
    addresses[late] = np.repeat(list(tried), list(tried.values()))
    names[late] = 10**6 + np.concatenate([np.arange(count) for count in tried.values()])
    paths = np.where(random.random(size) < 0.003, 10**6, random.zipf(1.1, size) % 50_000)
    seconds = random.lognormal(-3, 0.7, size) * np.where(paths == 10**6, 30, 1)

    def dealt(measure, items, column):
        parts = [Measures({"n": Measure("count"), "it": measure}) for _ in range(8)]
        for i, part in enumerate(parts):
            part.update(Batch.of_keys(items[i::8].astype(np.uint64)), {"x": column[i::8]})
        for part in parts[1:]:
            parts[0].merge(part)
        return parts[0]

    def number(item):
        return int.from_bytes(item.encode(errors="surrogateescape"))

    guessing = dealt(Measure("distinct", "x"), addresses, names).top("it")
    assert {number(each.item) for each in guessing.items} == set(tried) and guessing.complete
    assert all(holds(values["it"], tried[number(item)]) for item, values in guessing.items)
    ((slowest, values),) = dealt(Measure("quantile", "x", 0.99), paths, seconds).top("it", 1).items
    assert number(slowest) == 10**6
    assert holds(values["it"], np.quantile(seconds[paths == 10**6], 0.99, method="inverted_cdf"))


def test_distinct_counts_miss_no_more_often_than_they_say():
    """Repeats make the certain bounds useless here, so that the likely ones are what is tested."""
    misses = likely = 0
    for seed in range(40):
        random = np.random.default_rng(seed)
        items = np.concatenate([random.integers(0, 40, 1500), np.full(seed * 60, 40)])
        users = np.where(items < 40, random.integers(0, 1 + items % 4), np.arange(len(items)))
        order = random.permutation(len(items))
        table = Measures({"users": Measure("distinct", "user")}, 4, 0.1, seed=seed)
        table.update(items[order], {"user": users[order]})
        found = [
            (v["users"], len(set(users[items == int(i)]))) for i, v in table.estimate(range(41))
        ]
        assert all(holds(*each) for each in found if each[0].certain)
        misses += not all(holds(*each) for each in found)
        likely += sum(not value.certain for value, _ in found)
    assert misses <= 4 and likely > 200


@pytest.mark.parametrize("count", [511, 512, 513, 3000, 12_000, 100_000])
def test_overlapping_sets_merge_to_their_union(count):
    left, right = (Measures({"users": Measure("distinct", "user")}) for _ in range(2))
    for part, users in (left, np.arange(count * 2 // 3)), (right, np.arange(count // 3, count)):
        part.update(Batch.of_keys(np.zeros(len(users), np.uint64)), {"user": users})
    left.merge(right)
    value = left.totals()["users"]
    assert holds(value, count) and value.certain == (count <= 512)
    assert value.upper - value.lower < 0.11 * count


def test_a_newcomer_inherits_nothing():
    table = Measures({"users": Measure("distinct", "user"), "max": Measure("max", "user")}, 2)
    table.update([i // 20 for i in range(400)], {"user": range(400)})
    table.update(["new"], {"user": [-5]})
    ((_, values),) = table.estimate(["new"])
    assert values["users"][:2] == (1, 1) and values["max"][:2] == (-5, -5)


def test_floats_count_as_the_decimals_that_they_print_as():
    chance = random.Random(SEED)
    numbers = [
        Decimal(chance.randrange(-(10**digits), 10**digits)).scaleb(-chance.randrange(10))
        for digits in range(1, 16)
        for _ in range(40)
    ]
    table = Measures({"sum": Measure("sum", "x")})
    table.update(range(len(numbers)), {"x": np.array(numbers, float)})
    table.update([0, 0], {"x": np.array([np.nan, 4e-10])})
    assert [each.values["sum"].lower for each in table.estimate(range(len(numbers)))] == numbers


@pytest.mark.parametrize(
    ("x", "signs", "error"),
    [
        ([1, "2"], 1, "must hold numbers, not str"),
        ([1, 10**20], 1, "between -10"),
        (np.array([1, np.inf]), 1, "between -10"),
        ([1], 1, "needs a column 'x'"),
        ([1, 2], [1, -1], "cannot be taken out of max"),
        ([1, 2], 2, "1 or -1"),
    ],
)
def test_bad_input_adds_nothing(x, signs, error):
    table = Measures({"n": Measure("count"), "max": Measure("max", "x")})
    with pytest.raises((TypeError, ValueError), match=error):
        table.update(["a", "b"], {"x": x}, signs)
    assert table.totals() == {"n": (0, 0, 0, True), "max": (None, None, None, True)}


def test_a_sum_never_wraps():
    table = Measures({"sum": Measure("sum", "x")})
    table.update(["a"], {"x": [10**20 - 1]})
    for _ in range(28):
        table.merge(table)
    with pytest.raises(OverflowError):
        table.merge(table)
    assert table.totals()["sum"].estimate == (10**20 - 1) << 28


KEPT = tuple(Aggregate(function, "x") for function in ("sum", "min", "quantile", "distinct"))
KEPT += (Aggregate("count"),)


def summary_of(events, counters, per):
    summary = Summary.of_shape(Shape(0.1, 1e-9, 0, counters, None, None, per, KEPT))
    items, groups = (Batch.of([each[name] for each in events]) for name in ("item", "group"))
    present = np.array([each["x"] is not None for each in events], bool)
    columns = {"x": np.array([each["x"] or 0 for each in events], np.int64), valid("x"): present}
    summary.update(Batch(*items.spans, items.deltas, groups, columns))
    return summary


@pytest.mark.parametrize("per", [(1, 1), (2, 3), (4, 30), (6, 1), (6, 4), (6, 40)])
def test_a_summary_bounds_each_group_and_each_item_in_it(per):
    for trial in range(3 * ROUNDS):
        chance = random.Random(seed := f"{SEED} {per} {trial}")
        events = stream(chance, 700, 40)
        for event in events:
            event["group"] = "i" * int(6 * chance.random() ** 3)
            event["x"] = event["x"] and chance.randint(-99, 999)
        if trial % 3 == 1:
            events.sort(key=lambda event: event["group"])
        cuts = pairwise([0, *sorted(chance.sample(range(700), 2)), 700])
        parts = [summary_of(events[start:end], 5, per) for start, end in cuts]
        parts[1:] = Summary.from_bytes(parts[1].to_bytes()), pickle.loads(pickle.dumps(parts[2]))
        chance.shuffle(parts)
        whole = Summary.from_bytes(Summary.sum_of(parts[0].shape, parts).to_bytes())
        found = whole.part(MeasureCounts).read_groups()
        assert found.pairs.is_empty(found.pairs.unheld) or per != (6, 40), seed
        for group in (b"i" * length for length in range(6)):
            its = [each for each in events if each["group"].encode() == group]
            held = dict(zip(found.pairs.names(rows := found.among(group).rows), rows, strict=True))
            check_row(found.totals, found.totals.find([group])[0], its, seed)
            for item, some in by_item(its).items():
                assert item.encode() in held or not found.pairs.is_empty(
                    found.among(group).unheld
                ), seed
                for unheld in found.among(group).unheld, found.pairs.unheld:
                    check_row(found.pairs, held.get(item.encode(), unheld), some, seed)


def check_row(reading, row, events, seed):
    for aggregate in KEPT:
        q = 0.9 if aggregate.function == "quantile" else None
        (value,) = reading.values(aggregate, [row], q)
        assert holds(value, exact((aggregate.function, aggregate.column, q), events)), seed


def test_a_merge_allows_for_what_the_other_side_dropped_from_the_group():
    many = [{"item": i, "group": "us", "x": 5 + i, "sign": 1} for i in range(100)]
    one = [{"item": 50, "group": "us", "x": 1, "sign": 1}]
    for parts in permutations(summary_of(each, 5, (2, 4)) for each in (many, one)):
        whole = Summary.sum_of(parts[0].shape, parts, only_for_asking=True)
        pairs = whole.part(MeasureCounts).read_groups().pairs
        check_row(pairs, pairs.find([b"50"])[0], [many[50], *one], None)


def test_floats_are_the_exact_values_and_never_narrower():
    chance = random.Random(SEED)
    events = [
        {
            "item": chance.randrange(40),
            "group": "",
            "x": chance.randint(-(10**17), 10**17) >> i % 60,
        }
        for i in range(300)
    ]
    reading = summary_of(events, 5, None).part(MeasureCounts).read()
    for aggregate in KEPT:
        q = 0.5 if aggregate.function == "quantile" else None
        values = reading.values(aggregate, range(reading.total + 1), q)
        wanted, found = np.array(values, float).T, reading.bounds(aggregate, q)
        np.testing.assert_allclose(np.array(found, float), wanted, rtol=1e-14)
        apart = wanted[1] < wanted[2]
        assert (found.lower <= wanted[1])[apart].all() and (found.upper >= wanted[2])[apart].all()


def test_a_small_group_stays_exact_beside_a_huge_one():
    events = [{"item": i, "group": "us", "x": 1000 + i} for i in range(5000)]
    events[::1000] = ({"item": i % 3, "group": "li", "x": 2} for i in range(5))
    parts = [summary_of(events[i::3], 5, (4, 8)) for i in range(3)]
    found = Summary.sum_of(parts[0].shape, parts).part(MeasureCounts).read_groups()
    rows, pairs = found.among(b"li").rows, found.pairs
    sums = dict(zip(pairs.names(rows), pairs.values(Aggregate("sum", "x"), rows), strict=True))
    assert sums == {b"0": (4, 4, 4, True), b"1": (4, 4, 4, True), b"2": (2, 2, 2, True)}
    assert pairs.is_empty(found.among(b"li").unheld) and not pairs.is_empty(
        found.among(b"us").unheld
    )


def test_changing_the_measures_keeps_the_plain_counts():
    events = [{"item": str(i % 9), "group": str(i % 2), "x": i} for i in range(100)]
    summary = summary_of(events, 4, (2, 2))
    changed = Summary.from_bytes(summary.with_measures([Aggregate("count")]).to_bytes())
    assert Answers(changed).heavy_hitters() == Answers(summary).heavy_hitters()
    part = changed.part(MeasureCounts)
    assert (changed.updates, part.events, len(part.read())) == (100, 0, 0)
    assert summary.part(MeasureCounts).events == 100
    assert changed.with_measures(()).to_bytes() == summary.with_measures(()).to_bytes()


def test_memory_follows_what_is_held_and_is_foretold():
    items = np.random.default_rng(0).zipf(1.1, 60_000).tolist()
    events = [{"item": item, "group": "", "x": i * i % 9973} for i, item in enumerate(items)]
    few, many = (summary_of(events[:count], 500, None) for count in (20, None))
    assert few.part(MeasureCounts).allocated < 10_000
    allocated = many.part(MeasureCounts).allocated
    assert 1 < measures_size(many.shape, 6, len(events)) / allocated < 2

"""A list whose order the bounds do not prove says so, and a wide count is shown as wide."""

import itertools
import random
from collections import Counter
from dataclasses import replace

from processor.cli.output.tables import print_report
from processor.reports.order import certain_places
from processor.sketches.batch import Batch
from tests.reports.test_reports import reports
from tests.support.fuzzing import SEED


def doubts(report):
    return [notice["text"] for notice in report["notices"] if notice["cause"] == "order"]


def test_a_place_is_certain_just_if_no_counts_within_the_bounds_change_it():
    chance = random.Random(SEED)
    for _ in range(300):
        lows = sorted((chance.randrange(8) for _ in range(4)), reverse=True)
        bounds, unlisted = [(low, low + chance.randrange(3)) for low in lows], chance.randrange(3)
        worlds = itertools.product(*(range(low, high + 1) for low, high in bounds), [unlisted])
        wrong = [p for world in worlds for p in range(4) if world[p] < max(world[p:])]
        assert certain_places(bounds, unlisted) == min(wrong, default=4), (SEED, bounds, unlisted)


def test_the_setting_that_is_named_makes_the_order_certain():
    items = [f"i{n % 50}" for n in range(1000)] + ["i3"] * 500
    (doubt,) = doubts(reports([Batch.of(items)], counters=8, epsilon=0.2)[0])
    assert "from place 2 on" in doubt and "Raise --counters" in doubt
    assert not doubts(reports([Batch.of(items)], counters=64, epsilon=0.2)[0])


def test_a_groups_item_with_wide_bounds_is_not_shown_as_its_lower_bound(capsys):
    pairs = [(f"i{n % 9}", 1000) for n in range(900)] + [("i0", 7)]
    truth = Counter()
    for item, delta in pairs:
        truth[item] += delta
    batch = replace(Batch.of(*zip(*pairs, strict=True)), groups=Batch.of(["NZ"] * len(pairs)))
    report = reports([batch], per="country", groups=1, group_counters=4)[-1]
    assert "Raise --group-counters" in doubts(report)[0]
    print_report(report, as_json=False)
    _, head, group, first, *rest = capsys.readouterr().out.splitlines()
    assert head.split()[2:] == ["lower", "upper", "share", "heavy"]
    name, lower, upper, share = first.replace(",", "").split()[:4]
    least, most = map(float, share.removesuffix("%").split("-"))
    assert int(lower) < truth[name] / 2 < truth[name] <= int(upper)
    assert least < round(100 * truth[name] / truth.total(), 1) <= most
    assert "order not certain" in group and any("--group-counters" in line for line in rest)
    assert not doubts(reports([batch], per="country", groups=1, group_counters=16)[-1])


def test_an_exact_count_has_one_column_and_a_long_list_says_why(capsys):
    print_report(reports([Batch.of(list("aabcd"))], top=3)[0], as_json=False)
    shown = capsys.readouterr().out
    assert shown.splitlines()[1:3] == ["item  count  share  heavy", "a         2  40.0%  yes"]
    assert "longer than --top 3. A higher --phi shortens it" in shown

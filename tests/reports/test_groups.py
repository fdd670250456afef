"""Reports of --per against exact counts: across partitions, windows and restarts."""

import random

import pytest

from processor.errors import UsageError
from processor.reports.wire import MAX_REPORT_BYTES, decode_report, encode_report, report_key
from processor.state.memory import check_memory
from processor.state.rules import Rules
from tests.faults.audit import milliseconds
from tests.reports.tabletop import Tabletop
from tests.support.fuzzing import ROUNDS, SEED
from tests.support.groups import (
    by_group,
    check_groups,
    check_list,
    check_top_ten,
    exact_lists,
    sales,
)
from tests.support.schemas import conforming
from tests.support.settings import configured

START = 1_700_000_000_000


def exact(job, report):
    """The counts of what the report says that it covers."""
    window = report["window"]
    start, end = (milliseconds(window[e]) if window[e] else None for e in ("start", "end"))
    return by_group(
        (group, item.decode(), delta)
        for p, offset in report["offsets"].items()
        for group, (item, delta, time) in zip(
            job.groups[int(p)][:offset], job.inputs[int(p)][:offset], strict=True
        )
        if start is None or start <= time < end
    )


@pytest.mark.parametrize("seed", range(SEED, SEED + 6 * ROUNDS))
def test_every_report_of_a_random_job_holds(seed):
    chance = random.Random(seed)
    sizes = {"groups": chance.choice([2, 5, 40]), "group_counters": chance.choice([2, 6, 40])}
    job = Tabletop(
        3, START, per="g", window="3s/1s", grace="1s", keep="6s", top=2, phi=0.2, **sizes
    )
    lowest = -2 if seed % 2 else 1
    for _ in range(20):
        for _ in range(60):
            group, item = (str(chance.randrange(chance.choice([2, 30]))) for _ in "gi")
            time = job.now - chance.choice([0, 0, 0, 2500])
            job.send(chance.randrange(3), item, chance.randint(lowest, 4), time, group)
        job.round()
        if chance.random() < 0.2:
            job.restart()
            job.round()
        for span in ({}, {"window": "3s/1s"}, {"last": "12s"}):
            report = job.ask("groups", **span)
            check_groups(report, counts := exact(job, report))
            assert len(report["groups"]) <= sizes["groups"]
            one = job.ask("top", group=(name := str(chance.randrange(31))), **span)
            check_list(one, one["group_total"], counts[name], 0.2)
        job.now += 1000
    conforming(report), conforming(one)
    assert any(closed["window"]["revision"] for closed in job.closed_groups)
    for closed in job.closed_groups:
        check_groups(closed, exact(job, closed))


def test_a_small_group_is_exact_in_a_window_and_in_its_history():
    job = Tabletop(2, START, per="g", window="2s/1s", grace="0s", groups=2, group_counters=8)
    for second in range(3):
        for n in range(500):
            job.send(n % 2, str(n), 1000, group="large")
        job.send(second % 2, "1", second + 1, group="small")
        job.now += 1000
        job.round()
    assert exact_lists(job.ask("groups", group="small")) == {"small": {"1": 6}}
    assert job.ask("groups", group="small")["unlisted_group_upper"] == 1_500_000
    small = job.ask("top", group_hex=b"small".hex(), window="2s/1s", trend=3)
    assert (small["complete"], small["majority"], small["group_total"]["upper"]) == (True, "1", 3)
    assert small["items"][0]["trend"] == [1, 2, 3]
    assert [row["trend"] for row in job.ask("groups", trend=2)["groups"]] == [[500_000] * 2, [2, 3]]
    asked = conforming(job.ask("frequency", item="1", group="small"))
    assert asked["items"] == [{"item": "1", "estimate": 6, "lower": 6, "upper": 6}]
    panes = job.ask("history", item="1", group="small")["panes"]
    assert [(pane["lower"], pane["upper"]) for pane in panes] == [(1, 1), (2, 2), (3, 3), (0, 0)]
    assert [group["group"] for group in job.ask("groups", groups=1)["groups"]] == ["large"]
    assert report_key(job.closed_groups[0]).endswith(b"/groups/2s/1s/2023-11-14T22:13:19.000Z")


def test_a_few_groups_of_many_items_are_exact_across_partitions_windows_and_restarts():
    job, sold = Tabletop(8, START, per="g", window="2s/1s", grace="0s", top=10), sales(36_000)
    for second in range(3):
        for n, (country, product, cents) in enumerate(sold[second::3]):
            job.send(n % 8, product, cents, group=country)
        job.now += 1000
        job.round()
        job.restart()
    job.round()
    assert job.closed_groups
    for report in (job.ask("groups"), job.ask("groups", window="2s/1s"), *job.closed_groups):
        check_top_ten(report, exact(job, report))


def test_no_list_is_complete_while_a_partition_is_missing():
    job = Tabletop(2, per="g")
    job.send(0, "a", group="g")
    job.read(0), job.checkpoint(0), job.publish()
    assert not job.ask("groups")["groups"][0]["complete"]
    assert not job.ask("top", group="g")["complete"]


@pytest.mark.parametrize("form", ["json", "msgpack"])
@pytest.mark.parametrize(("groups", "items"), [(60, 20), (2, 1000)])
def test_a_report_too_large_for_a_record_loses_its_smallest_groups(form, groups, items):
    job = Tabletop(per="g", top=items, group_counters=items)
    for group in range(groups):
        for item in range(items):
            job.send(0, f"{item:x>1000}", group + 1, group=str(group))
    job.round()
    data = encode_report(job.ask("groups"), form)
    report = decode_report(data)
    assert 0.7 * MAX_REPORT_BYTES < len(data) <= MAX_REPORT_BYTES
    kept = [int(group["group"]) for group in report["groups"]]
    assert kept == list(reversed(range(kept[-1], groups))) and kept[-1] > 0
    assert report["unlisted_group_upper"] == kept[-1] * items
    check_groups(report, exact(job, report))


def test_groups_are_asked_only_of_a_count_that_has_them():
    job = Tabletop()
    job.round()
    for question, given in (("groups", {}), ("top", {"group": "a"})):
        with pytest.raises(UsageError, match="give it --per"):
            job.ask(question, **given)


def test_their_sizes_are_stored_and_held_to_the_memory_limit():
    stored = Rules.of(configured(per="g"))
    with pytest.raises(UsageError, match=r"--groups is 9 here and 256 in the stored.*state reset"):
        Rules.of(configured(per="g", groups=9)).check(stored)
    assert Rules.of(configured(groups=9)) == Rules.of(configured())
    check_memory(configured(per="g", window="10m/1m"))
    with pytest.raises(UsageError, match="smaller --groups"):
        check_memory(configured(per="g", groups=10**6))

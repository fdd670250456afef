"""Deletions cancel in all time, across panes, partitions, checkpoints and restarts."""

import random
from collections import Counter

import pytest

from processor.state.memory import footprint
from processor.state.rules import Rules
from processor.state.slots import EVER
from tests.reports.tabletop import Tabletop
from tests.sketches.streams import churn
from tests.support.settings import configured

START = 1_797_811_200_000
WINDOWS = pytest.mark.parametrize("window", [[], ["1m"]], ids=["timeless", "windows"])


def play(job, chance, streams, rounds=30):
    """Half a minute passes each round, so that panes are folded into buckets."""
    for step in range(rounds):
        for partition, stream in enumerate(streams):
            share = -(-len(stream) // rounds)
            for item, delta in stream[step * share :][:share]:
                job.send(partition, item, delta)
        job.now += 30_000
        if chance.random() < 0.2:
            job.read(0, most=5)
            job.restart()
        job.round()


def widths(job):
    """Of every item that ever came, whose bounds must hold its exact count."""
    counts = Counter()
    for item, delta, _ in (record for records in job.inputs for record in records):
        counts[item] += delta
    rows = job.view.open["all"].answers.estimate(list(counts))
    assert all(row.lower <= n <= row.upper for row, n in zip(rows, counts.values(), strict=True))
    return [row.upper - row.lower for row in rows]


def causes(report):
    return [notice["cause"] for notice in report["notices"] if notice["cause"] != "order"]


def all_time(job):
    return job.report(job.view.open["all"])


def reconfigure(job, **flags):
    job.settings = configured(**flags)
    job.restart()


@WINDOWS
@pytest.mark.parametrize("seed", range(3))
def test_few_live_items_in_each_partition_are_exact(window, seed):
    chance, job = random.Random(seed), Tabletop(3, START, window=window, counters=6, epsilon=0.1)
    play(job, chance, [churn(chance, 6, 900) for _ in range(3)])
    assert max(widths(job)) == 0 and all_time(job)["complete"]


@WINDOWS
def test_under_the_promise_widths_follow_the_live_rows(window):
    found = {}
    for promised in (False, True):
        job = Tabletop(2, START, window=window, counters=10, epsilon=0.02, nonnegative=promised)
        chance = random.Random(1)
        play(job, chance, [churn(chance, 100, 4000) for _ in range(2)])
        found[promised] = max(widths(job)), all_time(job)["strict"]
        assert not any(summary.nonnegative for summary in job.view.sums.values())
    assert found[True][0] < 10 and found[True][1] and found[False][0] > 100


def test_all_time_has_a_summary_of_its_own_from_the_first_deletion():
    job = Tabletop(2, START, window=["1m"])
    play(job, random.Random(0), [[("a", 1)] * 30] * 2)
    assert not any(manifest.ever for manifest in job.view.manifests.values())
    for delta in (2, -5, 1):
        job.send(1, "a", delta)
    job.round()
    manifests = job.view.manifests.values()
    assert [m.ever and m.ever.updates for m in manifests] == [None, 33]
    assert [sum(part.updates for part in m.parts) for m in manifests] == [30, 33]
    assert (all_time(job)["updates"], all_time(job)["items"][0]["estimate"]) == (63, 58)
    assert job.report(job.view.last("1h"))["total"] == 58


@WINDOWS
def test_a_broken_promise_is_told_and_dropping_the_flag_mends_it(window):
    flags = {"window": window, "counters": 10, "epsilon": 0.1}
    chance, job = random.Random(2), Tabletop(2, START, nonnegative=True, **flags)
    job.send(0, "stray", -1)
    play(job, chance, [churn(chance, 200, 600) for _ in range(2)], rounds=5)
    report = all_time(job)
    assert not report["strict"] and causes(report) == ["negative"]
    widths(job)
    job.send(0, "stray", 1)
    reconfigure(job, **flags)
    job.round()
    assert not causes(all_time(job)) and widths(job)
    reconfigure(job, nonnegative=True, **flags)
    job.round()
    assert all_time(job)["strict"] and widths(job)


@WINDOWS
def test_a_breach_without_a_trace_is_gone_with_the_flag(window):
    flags = {"window": window, "counters": 2, "epsilon": 0.5}
    job = Tabletop(1, START, nonnegative=True, **flags)
    play(job, random.Random(0), [[(str(n), 1) for n in range(500)] + [("stray", -1)]], rounds=2)
    assert job.view.open["all"].answers.estimate(["stray"])[0].lower == 0  # wrong, as promised
    reconfigure(job, **flags)
    job.publish()
    assert widths(job)


@WINDOWS
def test_a_partition_that_was_not_read_whole_is_not_gated(window):
    job = Tabletop(1, START, window=window, nonnegative=True)
    job.send(0, "a", 5)
    job.round()
    job._owned[0].skip_to(1)
    job.checkpoint(0)
    job.restart()
    job.send(0, "b", -1)
    job.round()
    assert not all_time(job)["strict"] and max(widths(job)) == 0
    assert "negative" not in [notice["cause"] for notice in all_time(job)["notices"]]


@pytest.mark.parametrize(("before", "after"), [([], ["1m"]), (["1m"], ["5m"]), (["1m"], [])])
def test_counts_stay_exact_when_other_windows_are_adopted(before, after):
    chance, job = random.Random(3), Tabletop(1, START, window=before, counters=4, epsilon=0.1)
    stream = churn(chance, 4, 600)
    play(job, chance, [stream[:300]], rounds=10)
    job.settings = configured(window=after, counters=4, epsilon=0.1)
    job._owned[0].adopt(Rules.of(job.settings), job.now if after else 0, job.now)
    job.checkpoint(0)
    job.restart()
    play(job, chance, [stream[300:]], rounds=10)
    assert max(widths(job)) == 0
    assert any(b"+%d/" % EVER.length in key for key in job.compacted) == bool(after)


def test_the_memory_estimate_has_the_gate():
    plain, gated = (footprint(configured(nonnegative=flag)).total for flag in (False, True))
    assert gated - plain > 8 * 2719 * 5

"""Deletions cancel: the signed table and the gate against exact counts."""

import random
import tracemalloc
from functools import partial

import numpy as np
import pytest

from processor.sketches import Answers, CountMin, Summary
from tests.sketches.reference import exact
from tests.sketches.streams import churn, fed, merged_somehow, noise
from tests.sketches.test_properties import check_answers

SEEDS = pytest.mark.parametrize("seed", range(40))


def small(chance, **more):
    counters, epsilon = chance.choice([1, 2, 3, 8, 20]), chance.choice([0.05, 0.3, 0.9])
    return lambda: Summary(epsilon, 0.1, counters=counters, **more)


def fed_in_pieces(chance, summary, stream, check=lambda summary, so_far: None):
    at = 0
    while at < len(stream):
        start, at = at, at + chance.choice([1, 5, 60, 300])
        fed(summary, stream[start:at])
        if chance.random() < 0.3:
            summary = Summary.from_bytes(summary.to_bytes())
        check(summary, stream[:at])
    return summary


def assert_exact(summary, stream):
    answers, counts = Answers(summary), exact(stream)
    assert [row[1:] for row in answers.estimate(list(counts))] == [
        (n,) * 3 for n in counts.values()
    ]
    found = answers.heavy_hitters(0, top=10**6)
    assert {row.item for row in found.items} == {item for item in counts if counts[item]}
    assert found.complete


@SEEDS
def test_few_live_items_are_exact_with_no_promise(seed):
    chance = random.Random(seed)
    summary = small(chance)()
    stream = churn(chance, summary.shape.counters, 1500, weights=(1, 1, 7, -3))
    assert_exact(fed_in_pieces(chance, summary, stream), stream)


def test_a_roomy_sum_is_exact_if_each_part_is():
    chance = random.Random(0)
    streams = [churn(chance, 8, 500) for _ in range(20)]
    parts = [fed(Summary(counters=8), stream) for stream in streams]
    whole = Answers(Summary.sum_of(parts[0].shape, parts, only_for_asking=True))
    counts = exact(update for stream in streams for update in stream)
    assert [row[2:] for row in whole.estimate(list(counts))] == [(n, n) for n in counts.values()]
    assert whole.heavy_hitters(0.05).complete
    assert len(whole.heavy_hitters(0, top=1).items) == 20 < len(+counts)


@SEEDS
def test_any_signed_stream_keeps_its_bounds_and_the_worst_case(seed):
    chance = random.Random(seed)
    stream = noise(chance, 1200, chance.choice([10, 60, 1000]))
    summary = merged_somehow(chance, small(chance), stream)
    check_answers(Answers(summary), stream, 0.1)
    table, shares = summary._items.table, (summary.shape.counters + 1) // 2 + 1
    assert table.floor * shares <= summary.inserted
    assert table.floor_below * shares <= summary.deleted
    rows = Answers(summary).estimate(list(exact(stream)))
    assert max(row.upper - row.lower for row in rows) <= table.floor + table.floor_below


@SEEDS
def test_gated_bounds_hold_at_every_moment_and_through_merges(seed):
    def check(summary, stream):
        assert summary.nonnegative and Answers(summary).strict
        check_answers(Answers(summary), stream, 0.1)

    chance = random.Random(seed)
    new = small(chance, nonnegative=True)
    whole, so_far = new(), []
    for _ in range(3):
        stream = churn(
            chance, chance.choice([5, 50, 200]), 700, chance.choice([40, 10**6]), (1, 1, 5)
        )
        part = new()
        if chance.random() < 0.3:
            part.nonnegative = False
            whole.merge(fed(part, stream))
        else:
            whole.merge(fed_in_pieces(chance, part, stream, check))
        so_far += stream
        check(whole, so_far)
        gone = [(item, -count) for item, count in exact(so_far).items() if chance.random() < 0.5]
        so_far += gone
        check(fed(whole, gone), so_far)


@SEEDS
def test_a_summary_does_not_depend_on_batches_or_storing(seed):
    chance = random.Random(seed)
    new = small(chance, nonnegative=seed % 2 == 0, seen=50)
    stream = [(str(item), 1) for item in range(30)] + churn(chance, 60, 900)
    stream += noise(chance, 300 * (seed % 3 == 0), 50)
    summary = fed_in_pieces(chance, new(), stream)
    assert summary.to_bytes() == fed(new(), stream).to_bytes()
    assert Answers(summary).seen([item for item, _ in stream]).all()


@SEEDS
def test_withdrawing_a_broken_promise_gives_right_answers(seed):
    chance = random.Random(seed)
    stream = churn(chance, 200, 600) + [("stray", -1)] * (seed % 4 + 1) + churn(chance, 200, 300)
    summary = fed(small(chance, nonnegative=True)(), stream)
    summary.nonnegative = False
    check_answers(Answers(Summary.from_bytes(summary.to_bytes())), stream, 0.1)


@SEEDS
def test_a_breach_is_caught_whenever_a_plain_count_min_would_show_it(seed):
    chance = random.Random(seed)
    stream = churn(chance, 60, 300)
    stream.insert(chance.randrange(300), ("stray", -chance.choice([2, 8, 70])))
    plain, new = fed(CountMin.for_error(0.05, 0.1), stream), partial(Summary, 0.05, 0.1, counters=4)
    promised = Answers(fed_in_pieces(chance, new(nonnegative=True), stream))
    asked = Answers(merged_somehow(chance, new, stream), nonnegative=True)
    assert plain._cells.min() >= 0 or not (promised.strict or asked.strict)


def test_a_disproof_is_remembered_until_the_promise_is_withdrawn():
    summary = fed(Summary(nonnegative=True), [("a", -1), ("a", 2)])
    summary = Summary.from_bytes(summary.to_bytes())
    summary.merge(Summary(nonnegative=True))
    summary.nonnegative = True
    assert not summary.nonnegative and not Answers(summary).strict
    assert Answers(summary, nonnegative=True).strict  # that speaks of the counts as they are now
    summary.nonnegative = False
    summary.nonnegative = True
    assert Answers(summary).strict


def test_a_merge_makes_no_promise_for_a_summary_that_made_none():
    plain, promised = fed(Summary(), [("a", 1)]), fed(Summary(nonnegative=True), [("a", 1)])
    plain.merge(promised)
    promised.merge(fed(Summary(), [("b", -1)]))
    assert not plain.nonnegative and not promised.nonnegative


def test_a_busy_item_stays_exact_while_its_count_rests_at_zero():
    others = [(str(item), 1) for item in range(500)]
    summary = fed(Summary(counters=8), [("a", 1000), ("a", -1000), *others, ("a", -1)])
    answers = Answers(summary, nonnegative=True)
    assert (answers.estimate(["a"]), answers.strict) == ([("a", -1, -1, -1)], False)


def turned_over(summary, turns):
    """A table of 10,000 rows, of which ten customers that are new at each turn hold 150 each."""

    def rows(turn):
        customers = np.concatenate([np.arange(10).repeat(150), np.arange(10, 8510)])
        return np.random.default_rng(turn).permutation(customers) + 10_000 * turn

    for turn in turns:
        if turn:
            both = np.column_stack([rows(turn - 1), rows(turn)]).ravel()
            summary.update(both, np.tile([-1, 1], 10_000))
        else:
            summary.update(rows(0))
    found = Answers(summary).heavy_hitters(0.01, top=10)
    assert all(row.lower <= 150 <= row.upper for row in found.items if row.item % 10_000 < 10)
    named = sorted(row.item for row in found.items) == [10_000 * turn + n for n in range(10)]
    return max(row.upper - row.lower for row in found.items), found.complete and named


def test_gated_widths_do_not_grow_with_turnovers():
    summary = Summary(0.01, bits=24, nonnegative=True)
    for turns in (range(10), range(10, 60)):
        width, complete = turned_over(summary, turns)
        assert width < 50 and complete


def test_a_promise_given_late_recovers_once_the_rows_have_turned_over():
    summary = Summary(0.01, bits=24)
    assert turned_over(summary, range(20))[0] > 150
    summary.nonnegative = True
    width, complete = turned_over(summary, range(20, 23))
    assert width < 50 and complete


@pytest.mark.parametrize("settings", [{}, {"nonnegative": True}, {"bits": 32}])
def test_a_summary_allocates_what_it_uses(settings):
    def made():
        summary = fed(Summary(**settings), [(1, 5), (2, 3), (1, -2)])
        summary.merge(Summary.from_bytes(summary.to_bytes()))
        return summary

    made()
    tracemalloc.start()
    kept = [made() for _ in range(20)]
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert used / len(kept) < 10_000


def test_a_summary_whose_update_failed_midway_answers_nothing(monkeypatch):
    def fail(*_):
        raise MemoryError

    summary = fed(Summary(counters=2), [("a", 1)])
    answers = Answers(summary)
    monkeypatch.setattr(summary._items.count_min, "_spread", fail)
    with pytest.raises(MemoryError):
        summary.update(list("bcdef"))
    for use in (answers.heavy_hitters, summary.to_bytes, lambda: summary.update(["a"])):
        with pytest.raises(RuntimeError, match="failed midway"):
            use()

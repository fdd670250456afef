"""Changes and history against exact counts, with the clock moved by hand."""

import random
from collections import Counter

import pytest

from processor.errors import UsageError
from processor.plan.times import event_time
from processor.reports.wire import decode_report, encode_report, report_key
from tests.reports.tabletop import Tabletop
from tests.support.fuzzing import SEED
from tests.support.schemas import conforming
from tests.support.settings import configured

SECOND, MINUTE, HOUR, DAY = 1000, 60_000, 3_600_000, 86_400_000
START = 1_797_811_200_000
SMALL = {"epsilon": 0.2, "delta": 0.3, "counters": 4}
WINDOWS = {"2s": (2000, 2000), "5s/2s": (5000, 2000), "3s/1s": (3000, 1000)}


def ends(span):
    return event_time(span["start"]), event_time(span["end"])


def exact(job, report, span):
    """The counts and the number of updates in the span, up to the report's offsets."""
    (start, end), counts, updates = ends(span), Counter(), 0
    for partition, offset in report["offsets"].items():
        for item, delta, time in job.inputs[int(partition)][:offset]:
            if start <= time < end:
                counts[item.decode()] += delta
                updates += 1
    return counts, updates


def check(job, report):
    """Returns the updates of both spans."""
    (now, later), (before, earlier) = (exact(job, report, report[s]) for s in ("window", "before"))
    assert report["before"]["end"] == report["window"]["start"]
    assert (report["updates"], report["total"]) == (later, now.total())
    if not report["compared"]:
        assert not report["items"] and report["note"].startswith("No whole earlier span")
        return earlier + later
    assert (report["before"]["updates"], report["before"]["total"]) == (earlier, before.total())
    now.subtract(before)
    for row in report["items"]:
        assert row["lower"] <= now.pop(row["item"], 0) <= row["upper"]
    assert max(map(abs, now.values()), default=0) <= report["unlisted_change"]
    return earlier + later


def moved(report):
    return [(row["item"], row["before"], row["now"], row["change"]) for row in report["items"]]


@pytest.mark.parametrize("seed", range(SEED, SEED + 3))
def test_each_pair_of_spans_is_published_once_and_revised_when_either_changes(seed):
    chance = random.Random(seed)
    job = Tabletop(2, START, window=list(WINDOWS), grace="1s", changes=True, top=2, **SMALL)
    job.send(0, "first")
    for _ in range(40):
        job.now += chance.choice([300, 300, 1000, 9000])
        for _ in range(chance.choice([0, 3, 30])):
            time = max(START, job.now - chance.choice([0] * 20 + [7000]))
            item = f"i{int(chance.paretovariate(0.7))}"
            job.send(chance.randrange(2), item, chance.choice([1, 1, 5, -2]), time)
        if chance.random() < 0.1:
            job.restart()
        job.round()
        for name in WINDOWS:
            report = job.ask("changes", window=name)
            check(job, report)
            assert 0 <= job.view.watermark - SECOND - ends(report["window"])[1] < WINDOWS[name][1]
    job.now += 20 * SECOND
    job.settle()
    last = {}
    for report in job.changes:
        key = (report["window"]["name"], ends(report["window"])[0])
        revision, updates = last.get(key, (-1, 0))
        last[key] = (report["window"]["revision"], check(job, report))
        assert last[key][0] == revision + 1 and last[key][1] > updates
        assert report["compared"] == (ends(report["before"])[0] >= START)
    due = Counter()
    for name, (length, slide) in WINDOWS.items():
        for _, _, time in (record for records in job.inputs for record in records):
            newest = (time + length) // slide * slide
            due.update((name, start) for start in range(newest, time - length, -slide))
    assert {key: updates for key, (_, updates) in last.items()} == due
    assert any(revision for revision, _ in last.values())
    conforming(job.changes[0]), conforming(job.changes[-1])


def test_what_is_new_or_gone_leads_the_steady_items():
    job = Tabletop(2, START, window=["1m"], changes=True)
    for minute, own in enumerate(("gone", "new")):
        for n in range(40):
            job.send(n % 2, f"steady-{n}", 2000, START + minute * MINUTE)
        job.send(0, own, 600 + minute, START + minute * MINUTE)
    job.now += 2 * MINUTE + 4999
    job.settle()
    assert not job.ask("changes")["compared"], "the second minute is still in its grace"
    job.now += 30 * SECOND
    job.send(0, "in a pane that is still filling", 9000)
    job.settle()
    for report in (job.ask("changes"), job.changes[-1]):
        assert moved(report) == [("new", 0, 601, 601), ("gone", 600, 0, -600)]
        assert report["unlisted_change"] == 0
    assert report_key(job.ask("changes")).endswith(b"/changes/1m")
    assert report_key(job.changes[-1]).endswith(b"/changes/1m/2026-12-21T00:01:00.000Z")


def test_nothing_is_compared_across_records_that_were_left_out():
    job = Tabletop(2, START + 500, window=["1s"], grace="0s", changes=True, **SMALL)
    job.send(0, "before the job")
    job.skip(0, 1)
    compared = ""
    for second in range(10):
        job.send(0, "a"), job.send(1, "a")
        if second == 5:
            job.skip(0, len(job.inputs[0]))
        job.round()
        report = job.ask("changes")
        compared += "y" if report["compared"] else "n"
        assert not report["items"], "the traffic is steady"
        job.now += SECOND
    assert compared == "nnnyynnnyy"
    assert "partition 0 was not counted in full" in job.changes[1]["note"]


def test_the_first_updates_rise_from_a_span_that_the_job_saw_empty():
    job = Tabletop(2, START, window=["1m"], changes=True)
    job.round()
    job.send(0, "the first error", 600, START + 5 * MINUTE)
    job.now += 6 * MINUTE + 5 * SECOND
    job.settle()
    assert [(moved(r), r["note"]) for r in job.changes] == [
        ([("the first error", 0, 600, 600)], None)
    ]


def test_a_record_too_late_for_its_windows_changes_counts_as_late():
    job = Tabletop(1, START, window=["10s"], grace="0s", keep="30s", changes=True, **SMALL)
    job.send(0, "a")
    job.now += 100 * SECOND
    job.settle()
    for age, late, revised in ((20, 0, 2), (30, 1, 1)):
        job.changes.clear()
        job.send(0, "b", time=job.now - age * SECOND)
        job.settle()
        assert (job.view.coverage["late"], len(job.changes)) == (late, revised)


def test_the_least_keep_still_has_the_last_closed_window_and_the_one_before():
    job = Tabletop(1, START, window=["10s"], grace="1s", keep="21s", changes=True, **SMALL)
    for second in range(60):
        job.send(0, "a", second)
        job.round()
        check(job, report := job.ask("changes"))
        assert report["compared"] == (second >= 21)
        job.now += SECOND


def test_local_days_are_compared_whole_when_the_clocks_change():
    noon = event_time("2026-10-24T10:00:00Z")
    job = Tabletop(1, noon, window=["1d"], time_zone="Europe/Berlin", changes=True)
    for day in range(3):
        job.send(0, "a", 10**day, noon + day * DAY)
    job.now += 3 * DAY
    job.settle()
    assert [moved(report) for report in job.changes] == [
        [],
        [("a", 1, 10, 9)],
        [("a", 10, 100, 90)],
    ]
    start, end = ends(job.changes[2]["before"])
    assert end - start == 25 * HOUR
    panes = job.ask("history", item="a")["panes"]
    assert [pane["estimate"] for pane in panes][-3:] == [10, 100, 0]
    assert ends(panes[-3]) == (start, end)


def test_a_report_that_loses_its_tail_still_bounds_it():
    job = Tabletop(1, START, window=["1s"], grace="0s", changes=True, top=1000)
    for n in range(1500):
        job.send(0, f"{n:01000}", n + 1, START + n % 2 * SECOND)
    job.now += 2 * SECOND
    job.settle()
    report = decode_report(encode_report(job.changes[-1], "json"))
    assert 0 < len(report["items"]) < len(job.changes[-1]["items"]) == 1500
    check(job, report)


def test_history_and_trends_hold_each_kept_pane():
    chance = random.Random(SEED)
    job = Tabletop(3, START, window=["4s/2s"], grace="1s", keep="20s", **SMALL)
    for _ in range(40):
        job.now += chance.choice([500, 500, 5000])
        for _ in range(30):
            item, time = f"i{int(chance.paretovariate(0.7))}", job.now - chance.choice([0, 3000])
            job.send(chance.randrange(3), item, chance.choice([1, 5, -1]), time)
        job.round()
        top = job.ask("top", trend=4, top=2)
        for row in top["items"][:2]:
            report = job.ask("history", item=row["item"])
            panes = report["panes"]
            for pane in panes:
                counts, _ = exact(job, report, pane)
                assert pane["lower"] <= counts[row["item"]] <= pane["upper"], SEED
                assert pane["lower"] <= pane["estimate"] <= pane["upper"]
                assert pane["total"] == counts.total()
            assert report["updates"] == exact(job, report, report["window"])[1]
            assert [ends(pane)[0] for pane in panes] == [*range(*ends(report["window"]), 2000)]
            assert row["trend"] == [pane["estimate"] for pane in panes if pane["closed"]][-4:]
    assert 11 <= len(panes) <= 14 and not panes[-1]["closed"]


@pytest.mark.parametrize(
    ("flags", "question", "given", "complaint"),
    [
        ({"window": ["1m"]}, "changes", {}, "give it --changes"),
        ({"window": ["1m"], "changes": True}, "changes", {"window": "all"}, "the job has 1m"),
        ({"window": ["1m"], "changes": True}, "changes", {"last": "1h"}, "unknown parameter"),
        ({"window": ["1m"]}, "history", {}, "needs one item"),
        ({}, "history", {"item": "a"}, "give it a --window"),
        ({}, "top", {"trend": 5}, "give it a --window"),
    ],
)
def test_wrong_questions(flags, question, given, complaint):
    job = Tabletop(1, START, **flags)
    job.round()
    with pytest.raises(UsageError, match=complaint):
        job.ask(question, **given)


def test_settings_that_cannot_compare():
    with pytest.raises(UsageError, match="give a --window"):
        configured(changes=True)
    with pytest.raises(UsageError, match=r"twice for --changes.*125s"):
        configured(changes=True, window=["1m"], keep="2m")
    assert configured(changes=True, window=["1h"]).keep_time == 3 * HOUR + 5 * SECOND

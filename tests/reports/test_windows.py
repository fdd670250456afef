"""Windows against exact counts, with the clock moved by hand."""

import random
from collections import Counter

import pytest

from processor.errors import UsageError
from processor.plan.times import event_time
from processor.state.memory import LEAD_PANES, check_memory, footprint
from tests.reports.tabletop import Tabletop
from tests.support.fuzzing import SEED
from tests.support.settings import configured

SECOND, MINUTE, HOUR, DAY = 1000, 60_000, 3_600_000, 86_400_000
START = 1_797_811_200_000
SMALL = {"epsilon": 0.2, "delta": 0.3, "counters": 4}
WINDOWS = {"2s": (2000, 2000), "6s/2s": (6000, 2000), "3s/1s": (3000, 1000)}


def check(job, report):
    window = report["window"]
    start, end = (event_time(window[e]) if window[e] else None for e in ("start", "end"))
    inside = [
        (item.decode(), delta)
        for partition, offset in report["offsets"].items()
        for item, delta, time in job.inputs[int(partition)][:offset]
        if start is None or start <= time < end
    ]
    counts = Counter()
    for item, delta in inside:
        counts[item] += delta
    assert (report["updates"], report["total"]) == (len(inside), counts.total())
    for row in report["items"]:
        assert row["lower"] <= counts.pop(row["item"], 0) <= row["upper"]
    assert max(counts.values(), default=0) <= report["unlisted_upper"]


def last_revisions(job):
    found = {}
    for report in job.closed:
        window = report["window"]
        key = (window["name"], event_time(window["start"]))
        assert window["revision"] == (found[key]["window"]["revision"] + 1 if key in found else 0)
        assert not report["partitions_missing"]
        found[key] = report
    return {key: (report["updates"], report["total"]) for key, report in found.items()}


def exact_windows(job):
    found = {}
    for name, (length, slide) in WINDOWS.items():
        for _, delta, time in (record for records in job.inputs for record in records):
            for start in range(time - time % slide, time - length, -slide):
                updates, total = found.get((name, start), (0, 0))
                found[name, start] = (updates + 1, total + delta)
    return found


def lived(chance, lateness):
    """Three partitions, the last of them mostly idle, read and checkpointed in any order."""
    job = Tabletop(3, START, window=list(WINDOWS), grace="1s", keep="40s", **SMALL)
    for _ in range(50):
        job.now += chance.choice([100, 700, 700, 4000])
        for _ in range(chance.randrange(6)):
            time = job.now - (chance.randrange(lateness) if chance.random() < 0.2 else 0)
            partition = chance.choices(range(3), [10, 10, 1])[0]
            job.send(partition, chance.choice("aaaabbcdefgh"), chance.randint(-2, 5), time)
        for partition in chance.sample(range(3), 2):
            job.read(partition, chance.choice([2, None, None]))
            if chance.random() < 0.8:
                job.checkpoint(partition)
        if chance.random() < 0.1:
            job.restart()
        job.publish()
        for reading in job.view.open.values():
            check(job, job.report(reading))
    job.now += MINUTE
    job.settle()
    for report in job.closed:
        check(job, report)
    return job


@pytest.mark.parametrize("seed", range(SEED, SEED + 5))
def test_random_streams_live_and_replayed(seed):
    chance = random.Random(seed)
    live = lived(chance, 20 * SECOND)
    assert last_revisions(live) == exact_windows(live)
    assert any(report["window"]["revision"] for report in live.closed)
    replay = Tabletop(3, live.now + DAY, window=list(WINDOWS), grace="1s", keep="40s", **SMALL)
    replay.inputs = live.inputs
    while replay.view is None or (replay.view.watermark or 0) < live.now:
        for partition, pace in enumerate([None, 7, 2]):
            replay.read(partition, pace)
            replay.checkpoint(partition)
        replay.publish()
    replay.settle()
    assert replay.held[0] and last_revisions(replay) == last_revisions(live)


@pytest.mark.parametrize("seed", range(SEED, SEED + 3))
def test_records_too_late_for_their_pane_count_in_all_time_and_in_last(seed):
    job = lived(random.Random(seed), HOUR)
    report = job.report(job.view.open["all"])
    assert report["late"] and report["updates"] == sum(map(len, job.inputs))
    for duration in ("90s", "5m", "20m", "2h"):
        check(job, job.report(job.view.last(duration)))


def test_a_window_waits_for_every_partition_and_for_the_grace():
    job = Tabletop(2, START, window=["1m"], grace="5s", **SMALL)
    job.send(0, "a")
    job.now += MINUTE + 4999
    job.round()
    job.now += 1
    job.read(0)
    job.checkpoint(0)
    job.publish()
    assert job.closed == []
    job.round()
    assert [report["total"] for report in job.closed] == [1]


def test_a_time_from_the_future_is_rejected_and_moves_nothing():
    job = Tabletop(1, START, window=["1m"], **SMALL)
    job.send(0, "now")
    job.send(0, "soon", time=START + HOUR)
    job.send(0, "never", time=START + HOUR + 1)
    job.round()
    report = job.report(job.view.open["all"])
    assert (report["total"], report["rejected"], job.view.watermark, job.closed) == (
        2,
        1,
        START,
        [],
    )


def test_day_0_is_out_of_the_last_week_on_day_40():
    job = Tabletop(1, START, window=["1m"], **SMALL)
    job.send(0, "a", 100)
    job.settle()
    job.now += 40 * DAY
    job.send(0, "b", 1)
    job.settle()
    listed = [
        job.report(reading)["items"] for reading in (job.view.last("7d"), job.view.open["all"])
    ]
    assert [[row["item"] for row in rows] for rows in listed] == [["b"], ["a", "b"]]


def test_a_checkpoint_writes_only_the_summaries_that_changed():
    job = Tabletop(2, START, window=["1h/1m"], **SMALL)
    for _ in range(30):
        job.now += MINUTE
        job.send(0, "a")
        job.send(1, "a")
        job.round()
    job.send(0, "late", time=START + MINUTE)
    job.round()
    assert job.written == [b"0/%d+60000/0" % (START + MINUTE), b"0/manifest", b"progress"]
    job.now += SECOND
    job.round()
    assert job.written == [b"progress"]


def test_a_simulated_year_leaves_the_state_bounded():
    job = Tabletop(1, START, window=["1h"], **SMALL)
    keys, sizes = [], []
    for step in range(365):
        for hour in range(0, 24, 12):
            job.send(0, f"item {step}", time=job.now + hour * HOUR)
        job.now += DAY
        job.round()
        keys.append(len(job.compacted))
        sizes.append(sum(map(len, job.compacted.values())))
    assert max(keys) <= min(40, footprint(job.settings).summaries - LEAD_PANES)
    assert sizes[-1] < 1.5 * sizes[90]
    job.restart()
    job.round()
    for days in (1, 7, 30, 200):
        reading = job.view.last(f"{days}d")
        assert days * DAY <= reading.span.end - reading.span.start <= 1.5 * days * DAY
        check(job, job.report(reading))


def test_panes_that_would_not_fit_are_refused_with_the_figure():
    with pytest.raises(UsageError, match=r"could need 3\d\.\d GB .* over the limit of 4\.0 GB"):
        check_memory(configured(window=["1d/1s"]))
    check_memory(configured(window=["1d/1s"], memory_limit="40GB"))

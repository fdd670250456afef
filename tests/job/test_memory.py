"""Memory: what is foretold, who is refused, and who is told. The factor is in benchmarks/."""

import json
import random
import re
import subprocess
import sys

import numpy as np
import pytest
from prometheus_client import generate_latest

from processor.job.memory.traffic import Sampled
from processor.job.memory.usage import Usage
from processor.job.memory.watch import MemoryWatch
from processor.job.metrics import Metrics
from processor.plan.updates import Updates
from processor.sketches.batch import Batch
from processor.state.checkpoint import Overrun
from processor.state.rules import Rules
from tests.support.job import HITTERS, environment, hitters
from tests.support.settings import configured
from tests.support.waiting import wait_for

PER = ("--item", "item", "--per", "group")
LINUX = pytest.mark.skipif(sys.platform != "linux", reason="it needs /proc, glibc and ulimits")


def long_events(count):
    draw = random.Random(1)
    return [{"item": draw.randbytes(500).hex(), "group": n % 200} for n in range(count)]


def left_behind(job):
    topics = set(job.admin.list_topics(timeout=30).topics) - {job.input}
    groups = [each.group_id for each in job.admin.list_consumer_groups().result().valid]
    return [name for name in (*topics, *groups) if name.startswith(job.name)]


@pytest.mark.parametrize(("groups", "items"), [(5, 40), (200, 30), (200, 10**6), (3, 10**6)])
def test_a_sample_foretells_the_names_that_a_longer_stream_leaves(groups, items):
    draw = np.random.default_rng(1)
    pairs = list(map(tuple, draw.integers((groups, items), size=(100_000, 2)).tolist()))
    names = Batch.of(f"{item:1000}" for _, item in pairs[:5000])
    per = Batch.of(group for group, _ in pairs[:5000])
    sample = Updates(Batch(names.data, names.starts, names.ends, names.deltas, per), names.starts)
    held = min(2000, len({item for _, item in pairs})) + min(256 * 128, len(set(pairs)))
    foretold = Sampled([sample]).size(Rules.of(configured(per="g")).shape, len(pairs))
    assert 0.9 < foretold.open / (1000 * held) < 1.6


def test_the_watch_sees_a_short_peak_holds_its_notice_and_lets_it_go():
    watch = MemoryWatch(100)

    def look(resident, peak, now):
        return watch.look(Usage(resident, peak, 0, 0), now)

    assert look(50, 500, 0) is None  # a peak from before it began to count
    assert look(120, 500, 1) == look(125, 500, 2) == Overrun("--memory-limit", 120, 100)
    assert look(50, 600, 3).used == look(50, 600, 62).used == 600
    assert look(50, 600, 63) is None


def test_long_items_refuse_a_new_job_which_leaves_nothing_but_not_one_that_has_begun(new_job):
    job = new_job(*PER, "--memory-limit", "100MB")
    job.send(long_events(600))
    checked, process = job.check(), job.start()
    assert checked.returncode == 1 and re.search(r"FAILED memory .* 1,000 bytes", checked.stdout)
    assert process.wait() == 2 and "Raise --memory-limit" in process.log
    assert left_behind(job) == []
    first = job.start("--memory-limit", "4GB")
    job.wait_for_report(total=600)
    assert first.stop() == 0
    job.start()
    job.send(long_events(2))
    job.wait_for_report(total=602)
    assert "will go on all the same" in job.check().stdout


def test_a_job_that_is_refused_for_its_state_creates_no_topic(new_job):
    job = new_job()
    job.send([["a", 1], ["b", 1]])
    first = job.start()
    job.wait_for_report(total=2)
    assert first.stop() == 0
    before = sorted(left_behind(job))
    other = job.start("--seed", "1", "--output", f"{job.name}.other")
    assert other.wait() == 2 and sorted(left_behind(job)) == before
    job.admin.delete_topics([job.state_topic])[job.state_topic].result()
    wait_for(lambda: job.state_topic not in left_behind(job), "the topic to go")
    lost = job.start()
    assert lost.wait() == 1 and "deleted or emptied" in lost.log
    assert job.state_topic not in left_behind(job)


def test_every_outlet_tells_of_a_process_past_its_limit(new_job):
    def told(report):
        return sorted(
            n["text"].split(" takes")[0] for n in report["notices"] if n["cause"] == "memory"
        )

    job = new_job(partitions=1)
    job.send([["a", 1]])
    merger = job.start("--role", "merger", "--memory-limit", "20MB")
    merger.wait_until_ready()
    job.wait_for(lambda: told(json.loads(merger.get("/v1/top")[1])) == ["The merger"], "its notice")
    assert json.loads(merger.get("/v1/status")[1])["lag_records"] is None  # nothing is read yet
    assert "\nhitters_report_lag_records" not in merger.get("/metrics")[1]

    worker = job.start("--role", "worker", "--memory-limit", "30MB")
    both = ["The merger", "The worker of partition 0"]
    report = job.wait_for_report(lambda report: told(report) == both, total=1)
    assert "over its --memory-limit of 30.0 MB" in str(report["notices"])
    assert "The worker of partition 0" in hitters("query", "--url", merger.url, "top").stdout
    assert 'hitters_warning{cause="memory"} 1.0' in merger.get("/metrics")[1]
    for process in (worker, merger):
        process.wait_for_log("This process takes .* raise --memory-limit")
        assert process.metric("hitters_memory_overrun") == 1
    job.wait_for(lambda: json.loads(merger.get("/v1/status")[1])["lag_records"] == 0, "the lag")

    assert worker.stop() == 0
    job.start("--role", "worker")  # the remedy, which needs no new record
    job.wait_for(lambda: told(job.reports("heavy_hitters")[-1]) == ["The merger"], "its end")


def test_no_metric_says_zero_for_what_is_not_known():
    metrics = Metrics()
    metrics.expect([""])
    said = generate_latest(metrics.registry).decode()
    assert not re.search("^hitters_(report_lag|missing|state_size)", said, re.M)
    metrics.report_lag.set(0)
    assert b"\nhitters_report_lag_records 0.0" in generate_latest(metrics.registry)


@LINUX
def test_a_ulimit_that_is_too_low_refuses_a_new_job(new_job):
    job = new_job(*PER)
    job.send(long_events(600))
    process = job.start(program=("sh", "-c", 'ulimit -v 450000 && exec "$@"', "sh", *HITTERS))
    assert process.wait() == 2 and "`ulimit -v` allows 460.8 MB" in process.log
    assert left_behind(job) == []


TUNED = """
import threading, time, weakref
from processor.job.memory.usage import usage
from processor.job.tuning import tune_process
tune_process()
before, together = usage().mapped, threading.Barrier(8)
threading.stack_size(1 << 18)
threads = [threading.Thread(target=lambda: (bytearray(9999), together.wait())) for _ in range(8)]
for thread in threads: thread.start()
for thread in threads: thread.join()
assert usage().mapped < before + 30e6, "threads have arenas of their own, at 64 MB each"
class Cycle: pass
cycle = Cycle()
cycle.itself, gone = cycle, weakref.ref(cycle)
time.sleep(0.2)  # it is no longer young
del cycle
while gone(): time.sleep(0.01)
"""


@LINUX
def test_threads_share_one_heap_and_cycles_go_though_no_object_is_made():
    subprocess.run([sys.executable, "-c", TUNED], env=environment(), check=True, timeout=60)

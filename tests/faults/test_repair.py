"""Unusable state stops the job with the cause and the cure, and never gives a wrong report."""

import json
import time

import pytest

from tests.faults import meddling
from tests.support.waiting import wait_for


@pytest.fixture
def counted(new_trial):
    """A job that has counted 20 records in each of two partitions, and still runs."""
    trial = new_trial(windows={})
    trial.send([["a", 1], ["b", 2], ["c", 3], ["a", 4]] * 10)
    trial.start()
    trial.settle()
    return trial


@pytest.fixture
def stopped(counted):
    assert counted.processes[-1].stop() == 0
    return counted


def refuses(trial, process, *words, status=1):
    assert process.wait() == status
    assert "Traceback" not in process.log
    for word in words:
        assert word in process.log
    trial.auditor.check()


def mend(trial, action, *flags):
    done = trial.state(action, "--yes", *flags)
    assert (done.returncode, done.stdout) == (0, "Done.\n"), done.stderr


def counts_anew(trial, *flags):
    mend(trial, "reset")
    trial.forget()
    trial.start(*flags)
    trial.settle()


def test_input_deleted_past_the_checkpoint(stopped):
    stopped.send([["lost", 1]] * 5 + [["kept", 1]] * 3, partition=0)
    wait_for(lambda: stopped.auditor.check() or stopped.auditor.positions[0] == 28, "the auditor")
    meddling.delete_before(stopped, stopped.input, 0, 25)
    refuses(stopped, stopped.start(), "offsets 20 to 24 of partition 0", "hitters state skip-gap")
    assert "FAILED" in stopped.check().stdout
    mend(stopped, "skip-gap")
    stopped.auditor.excused = {0: [(20, 25)]}
    stopped.start()
    stopped.settle()
    assert stopped.wait_for_report(total=103)["gaps"] == {"0": [[20, 25]]}


@pytest.mark.parametrize("running", [False, True], ids=["stopped", "running"])
def test_input_topic_recreated(counted, running):
    if not running:
        assert counted.processes[-1].stop() == 0
    meddling.recreate_input(counted)
    counted.send([["new", 1]] * 100)
    process = counted.processes[-1] if running else counted.start()
    assert process.wait() == 1
    assert "deleted or recreated" in process.log and "hitters state reset" in process.log
    assert {report["total"] for report in counted.reports()} <= {0, 40, 60, 100}
    assert all(row["item"] != "new" for r in counted.reports() for row in r["items"])
    counts_anew(counted)


@pytest.mark.parametrize("running", [False, True], ids=["stopped", "running"])
def test_state_topic_deleted(counted, running):
    if not running:
        assert counted.processes[-1].stop() == 0
    meddling.delete_topic(counted, counted.state_topic)
    process = counted.processes[-1] if running else counted.start()
    refuses(counted, process, "was deleted or emptied", "hitters state reset")
    counts_anew(counted)


def test_state_topic_not_compacted(stopped):
    meddling.configure(stopped, stopped.state_topic, {"cleanup.policy": "delete"})
    refuses(stopped, stopped.start(), "is not compacted", "hitters state adopt")
    mend(stopped, "adopt")
    stopped.send([["more", 1]])
    stopped.start()
    stopped.settle()


def test_other_sketch_settings(stopped):
    other = ("--epsilon", "0.01")
    words = ("--epsilon is 0.01 here and 0.001", "hitters state reset")
    refuses(stopped, stopped.start(*other), *words, status=2)
    assert stopped.state("adopt", *other).returncode == 2
    counts_anew(stopped, *other)


def test_a_process_with_other_settings_does_not_disturb_the_job(counted):
    before = counted.shares()
    refuses(counted, counted.start("--item-field", "url"), "hitters state adopt", status=2)
    assert counted.shares() == before


def test_new_windows_fields_and_filters_keep_the_all_time_counts(stopped):
    flags = ("--window", "1s", "--item-field", "url", "--where", "status=200")
    mend(stopped, "adopt", *flags)
    process = stopped.start(*flags).wait_until_ready()
    stopped.wait_for_report(lambda r: r["window"]["start"] < r["window"]["end"], window="1s")
    stopped.send([{"url": "a", "status": 200}, {"url": "a", "status": 404}])
    assert stopped.wait_for_report(total=101)["items"][0]["lower"] == 51
    assert stopped.wait_for_report(lambda r: r["window"]["closed"], window="1s")["total"] == 1
    assert process.stop() == 0
    mend(stopped, "adopt")
    stopped.send([["a", 1]])
    stopped.start()
    assert stopped.wait_for_report(total=102)["items"][0]["lower"] == 52


@pytest.mark.parametrize(
    ("key", "spoil", "words"),
    [
        (b"0/manifest", lambda data: data[:-1], "partition 0's checkpoint is damaged"),
        (b"0/0+0/0", lambda data: data[:-1] + b"?", "does not match its checksum"),
        (b"progress", lambda data: b"", "the progress is damaged"),
        (b"1/manifest", lambda data: data[:4] + b"\x63" + data[5:], "from a later release"),
    ],
    ids=["manifest", "chunk", "progress", "format from the future"],
)
def test_unusable_checkpoint(stopped, key, spoil, words):
    stored = {message.key(): message for message in meddling.contents(stopped, stopped.state_topic)}
    meddling.overwrite(stopped, stored[key], spoil(stored[key].value()))
    if key == b"0/0+0/0":
        meddling.overwrite(stopped, stored[b"0/manifest"], stored[b"0/manifest"].value())
    refuses(stopped, stopped.start(), words, "hitters state reset")
    shown = stopped.state("show")
    assert shown.returncode == 1 and words in shown.stderr
    counts_anew(stopped)


def test_show_works_on_a_running_job_and_nothing_else_does(counted):
    shown = json.loads(counted.state("show", "--json").stdout)
    assert shown["running"] and shown["settings"]["--epsilon"] == "0.001"
    assert [(p["next_offset"], p["updates"]) for p in shown["partitions"]] == [(20, 20)] * 2
    assert "0..20" in counted.state("show").stdout
    for action in ("reset", "adopt", "skip-gap"):
        refused = counted.state(action, "--yes")
        assert refused.returncode == 1 and "is running" in refused.stderr


def test_reset_asks_first(stopped):
    assert stopped.state("reset").returncode == 2
    assert stopped.state("reset", answer="n\n").returncode == 1
    assert "0..20" in stopped.state("show").stdout
    assert stopped.state("reset", answer="y\n").returncode == 0
    assert "has no state topic" in stopped.state("show").stderr


def test_merged_counts_past_64_bits(new_job):
    job = new_job()
    job.send([[["a", 2**48]] * 20_000] * 4)
    process = job.start()
    assert process.wait() == 1
    assert "more than 64 bits" in process.log and "hitters state reset" in process.log
    assert all(0 <= report["total"] < 2**63 for report in job.reports())


def test_a_job_that_counted_nothing_begins_again_with_corrected_settings(new_job):
    """The mistyped job has followed the clock, far past the windows of its input."""
    job = new_job("--window", "1m")
    then = (int(time.time()) // 60 - 120) * 60_000
    job.send([{"url": "a"}] * 10, timestamp=then)
    mistyped = job.start("--item-field", "ulr", "--epsilon", "0.01")
    job.wait_for_report(window="1m", rejected=10)
    assert mistyped.stop() == 0
    corrected = [job.start("--item-field", "url") for _ in range(2)]
    report = job.wait_for_report(lambda r: r["window"]["closed"], window="1m")
    assert (report["total"], report["rejected"], report["notices"]) == (10, 0, [])
    assert job.start("--item-field", "ulr").wait() == 2
    assert [process.stop() for process in corrected] == [0, 0]


def test_a_correction_rolled_out_beside_the_mistyped_process_keeps_the_jobs_start(new_job):
    job = new_job("--start", "latest")
    job.send([{"url": "before"}] * 4)
    mistyped = job.start("--item-field", "ulr")
    job.wait_for_report(partitions_missing=[])
    job.send([{"url": "a"}] * 10)
    job.wait_for_report(rejected=10)
    job.start("--item-field", "url")
    assert mistyped.wait() == 2  # once there are counts, they bind the job
    report = job.wait_for_report(total=10, partitions_missing=[])
    assert (report["start_offsets"], report["rejected"]) == ({"0": 2, "1": 2}, 0)

"""Upgrading a job of release e797631, which stores format 1.

The tests of old and new processes in one group need that release, built in a checkout:

    git worktree add ../released e797631
    (cd ../released && python setup.py build_ext -i)
    HITTERS_TEST_RELEASE=../released pytest tests/faults/test_upgrade.py
"""

import os
import sys

import pytest

from tests.faults.counts import COUNTS
from tests.faults.meddling import contents
from tests.released.calls import now
from tests.released.histories import HISTORIES
from tests.released.stored import offsets, released_job, send
from tests.released.test_state import assert_true_to

RELEASE = os.environ.get("HITTERS_TEST_RELEASE")
# It runs without the flags that it does not know.
_OLD = """
import sys
sys.path.insert(0, sys.argv.pop(1))
for flag in {"--reader", "--config"} & set(sys.argv):
    del sys.argv[sys.argv.index(flag) : sys.argv.index(flag) + 2]
from processor.cli.main import main
main()
"""


def start_old(trial, *flags):
    return trial.start(*flags, program=(sys.executable, "-c", _OLD, os.path.abspath(RELEASE)))


def test_a_count_is_added_to_a_released_job(brokers, tmp_path):
    history = HISTORIES["windows"]
    stored, new = [record for run in history.runs for record in run.records], history.more(now())
    new = [*history.waiting, *new]
    (path := tmp_path / "job.toml").write_text('[count.records]\nitem = "_partition"\n')
    with released_job(brokers, tmp_path, "windows") as job:
        send(job, new)
        job.start("--config", str(path))
        ends = {str(partition): end for partition, end in offsets(stored + new).items()}
        old = job.wait_for_report(lambda report: "count" not in report, offsets=ends)
        assert_true_to(old, stored + new, exact=True)
        added = job.wait_for_report(count="records", offsets=ends)
        assert added["start_offsets"] == {str(p): end for p, end in offsets(stored).items()}
        assert added["updates"] + added["rejected"] + added["tombstones"] == len(new)


def test_a_job_of_named_counts_leaves_what_stops_the_release(new_trial, tmp_path):
    """The release passes over keys that it does not know, and stops at a format above 1."""
    (path := tmp_path / "job.toml").write_text('[count.a]\nitem = "item"\n')
    trial = new_trial("--config", str(path))
    trial.start()
    trial.wait_for_report(count="a")
    stored = {message.key(): message.value() for message in contents(trial, trial.state_topic)}
    assert stored[b"progress"][:5] == b"HTRS\x03"
    if RELEASE:
        old = start_old(trial)
        assert old.wait() == 1 and "Upgrade Hitters" in old.log


@pytest.mark.skipif(not RELEASE, reason="HITTERS_TEST_RELEASE names no checkout of the release")
@pytest.mark.parametrize("counts", [[], list(COUNTS)], ids=["same settings", "counts added"])
@pytest.mark.parametrize("role", ["both", "worker"])
def test_old_and_new_processes_in_one_group(new_trial, role, counts):
    trial = new_trial(partitions=4, counts=counts)
    for name in counts:
        trial.auditor.audits[name].starts = {}
    trial.traffic.start()
    first, second = start_old(trial), start_old(trial, "--role", role)
    trial.wait_for_members(2)
    trial.audit_until(lambda: trial.auditor.checked["closed windows"], "a closed window")

    new = trial.start()
    trial.audit_until(lambda: not first.alive, "the old merger to meet format 2")
    assert first.popen.returncode == 1 and "from a later release" in first.log
    # An old worker counts on until it has to restore a partition.
    trial.catch_up()
    new.kill()
    assert second.wait() == 1 and "from a later release" in second.log
    assert start_old(trial).wait() == 1
    trial.start()
    trial.settle()
    assert trial.auditor.ledger.all_time.totals["updates"] == trial.traffic.updates

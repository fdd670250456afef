"""Partitions move between workers, and each record is still counted once."""

import time

import pytest
from confluent_kafka import ConsumerGroupTopicPartitions

from tests.faults.trial import PROTOCOLS


def wait_for_a_deal(trial, sizes):
    """A group is also stable between two rounds of a rebalance, when a new member has nothing."""
    trial.audit_until(
        lambda: list(map(len, (trial.shares() or {}).values())) == sizes, f"shares of {sizes}"
    )


@pytest.mark.parametrize(
    ("protocol", "of_a", "of_b"), [("classic", "batch", "client"), ("kip848", "client", "batch")]
)
def test_partition_moves_from_a_to_b_and_back(new_trial, protocol, of_a, of_b):
    """A must restore what B counted, and not go on from what it remembers. Their readers differ."""
    trial = new_trial(*PROTOCOLS[protocol])
    trial.traffic.start()
    trial.start("--reader", of_a)
    trial.catch_up()
    b = trial.start("--reader", of_b)
    wait_for_a_deal(trial, [1, 1])
    trial.audit_until(lambda: b.metric("hitters_updates_total"), "B to count")
    trial.catch_up()
    assert b.stop() == 0
    trial.wait_for_members(1)
    trial.settle()


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_four_workers_start_seconds_apart_with_slow_restores(new_trial, protocol):
    """Each restore outlasts the group's time-out, and is interrupted by the next rebalance."""
    trial = new_trial(*PROTOCOLS[protocol], partitions=8)
    trial.traffic.start()
    first = trial.start()
    trial.catch_up()
    assert first.stop() == 0
    trial.start("--role", "merger")
    for _ in range(4):
        trial.start("--role", "worker", SLOW_RESTORE=7)
        time.sleep(1.5)  # part of the fault, not a wait
    wait_for_a_deal(trial, [2] * 4)
    trial.settle()


def test_a_worker_is_not_ready_between_its_assignment_and_its_restore(new_trial):
    trial = new_trial()
    worker = trial.start("--role", "worker", SLOW_PAUSE=1).wait_until_ready()
    assert worker.metric("hitters_restores_total") == trial.partitions


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_worker_that_stops_during_a_rebalance_still_checkpoints(new_trial, protocol):
    """Closed with an assignment waiting, the client leaves the group before it revokes."""
    # A member that a busy machine holds up past its session would lose what it has counted.
    patient = ("-X", "session.timeout.ms=60000") * (protocol == "classic")
    trial = new_trial(*PROTOCOLS[protocol], *patient, "--role", "worker", "--interval", "1h")
    slow, other = trial.start(SLOW_CLOSE=3), trial.start()
    wait_for_a_deal(trial, [1, 1])
    for process in (slow, other):
        process.wait_until_ready()
    time.sleep(2)  # past the early checkpoint that follows a restore
    trial.send([["a", 1]] * 10)
    trial.audit_until(
        lambda: slow.metric("hitters_updates_total") == 5 == other.metric("hitters_updates_total"),
        "both to count",
    )
    slow.popen.terminate()
    assert other.stop() == 0
    assert slow.wait() == 0
    asked = trial.admin.list_consumer_group_offsets([ConsumerGroupTopicPartitions(trial.name)])
    assert [place.offset for place in asked[trial.name].result().topic_partitions] == [5, 5]


def test_more_workers_than_partitions(new_trial):
    trial = new_trial(partitions=1)
    trial.traffic.start()
    processes = [trial.start() for _ in range(3)]
    trial.wait_for_members(3)
    for process in processes:
        process.wait_until_ready()
    trial.catch_up()
    trial.trap("worker", "commit", "SIGKILL").wait()
    trial.settle()


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_partitions_are_added_to_the_input(new_trial, protocol):
    trial = new_trial(*PROTOCOLS[protocol])
    trial.traffic.start()
    trial.start()
    trial.catch_up()
    trial.add_partitions(5)
    trial.send([["early in a new partition", 9]], partition=4)
    trial.catch_up()
    trial.settle()
    assert len(trial.auditor.offsets) == 5


def test_added_partition_is_read_from_its_start_despite_start_latest(new_trial):
    trial = new_trial("--start", "latest", partitions=1)
    first = trial.start()
    trial.catch_up()
    assert first.stop() == 0
    merger = trial.start("--role", "merger")
    trial.add_partitions(2)
    trial.send([["a", 1]] * 10)
    merger.wait_until_ready()
    trial.start()
    trial.settle()

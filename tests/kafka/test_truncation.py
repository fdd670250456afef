"""A log that loses its tail, and grows past the job's offset again while the job is stopped."""

import contextlib

from confluent_kafka import Producer

from tests.support.job import Job
from tests.support.waiting import PATIENCE

READERS = ("batch", "client")


def send(job, item, many):
    job.renew_producer()
    job.send([[item, 1]] * many)


def abort_a_record(job):
    writer = Producer({**job.client, "transactional.id": job.name})
    writer.init_transactions(PATIENCE)
    writer.begin_transaction()
    writer.produce(job.input, b'["aborted", 1]')
    writer.flush(PATIENCE)
    writer.abort_transaction(PATIENCE)


def test_it_is_noticed_and_the_advice_works(private_cluster, tmp_path):
    """Each reader checks the epoch that the other stored. A new epoch alone alarms neither."""
    cluster = private_cluster
    with contextlib.ExitStack() as stack:
        jobs = [
            stack.enter_context(Job(cluster.bootstrap, tmp_path, partitions=1)) for _ in range(4)
        ]
        cut, whole = jobs[:2], jobs[2:]
        for job in jobs:
            send(job, "kept", 10)
        cluster.restart()  # which begins a new epoch
        logs = [cluster._data / "1" / f"{job.input}-0" / f"{0:020}.log" for job in cut]
        sizes = [log.stat().st_size for log in logs]
        for job in cut:
            send(job, "lost", 2)
        for job in whole:  # so its last offset is of a later epoch than its last record
            abort_a_record(job)
        processes = [
            job.start("--reader", name) for job, name in zip(jobs, READERS * 2, strict=True)
        ]
        for job, process in zip(jobs, processes, strict=True):
            job.wait_for_report(offsets={"0": 12})
            assert process.stop() == 0

        cluster.stop()
        (cluster._data / "1" / ".kafka_cleanshutdown").unlink()  # as after a power failure
        for log, size in zip(logs, sizes, strict=True):
            log.write_bytes(log.read_bytes()[:size])
            for derived in (*log.parent.glob("*index"), *log.parent.glob("*.snapshot")):
                derived.unlink()
        cluster.start()
        for job in jobs:
            send(job, "new", 30)

        others = READERS[::-1] * 2
        processes = [job.start("--reader", name) for job, name in zip(jobs, others, strict=True)]
        for job, process in zip(cut, processes, strict=False):
            assert process.wait() == 1 and "its log was truncated" in process.log
            assert "`hitters state reset`" in process.log
            assert job.state("reset", "--yes").returncode == 0
            job.start()
        for job in jobs:
            found = job.wait_for_report(total=40)["items"]
            assert {row["item"]: row["estimate"] for row in found} == {"kept": 10, "new": 30}

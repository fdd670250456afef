"""Has a release write the files that data/ lacks, and runs these tests against it.

    python -m tests.released.write VERSION [pytest's arguments]

The tests stand for programs and state that users have, so they change only where a release gave
a wrong result. They use nothing but the command, HTTP, Kafka and `processor.sketches`.
"""

import base64
import importlib
import os
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import OffsetSpec

from tests.released import recorded
from tests.released.histories import CLOCK, HISTORIES
from tests.released.stored import delete_before, empty_job, offsets, send, write_tables
from tests.support import job as support
from tests.support import releases
from tests.support.cluster import Cluster
from tests.support.topics import Tail
from tests.support.waiting import wait_for

# A stopped clock makes the stored windows the same whenever this runs.
STOPPED = (
    sys.executable,
    "-c",
    "import glob, importlib\n"
    "(path,) = glob.glob('processor/*/clock.py')\n"
    f"importlib.import_module(path[:-3].replace('/', '.')).now = lambda: {CLOCK}\n"
    "from processor.cli.main import main; main()",
)


def live_through(job, history):
    sent, all_flags = [], job.flags
    for run in history.runs:
        write_tables(job, [name for name in history.counts if name not in run.without])
        lacked = set(run.without) - set(history.counts)
        dropped = {all_flags.index(f"--{name}") + n for name in lacked for n in (0, 1)}
        job.flags = [flag for n, flag in enumerate(all_flags) if n not in dropped]
        if run.lost:
            send(job, run.lost)
            sent += run.lost
            delete_before(job, [TopicPartition(job.input, *end) for end in offsets(sent).items()])
        send(job, run.records)
        sent += run.records
        if run.mend:
            command = [*STOPPED, "state", run.mend, "--yes", *job.address, *job.flags]
            subprocess.run(command, cwd=support.ROOT, env=support.environment(), check=True)
        count_all(job, {str(partition): end for partition, end in offsets(sent).items()})


def count_all(job, ends):
    """Runs on for some rounds, so that windows close and panes fold."""
    process = job.start(program=STOPPED).wait_until_ready()
    job.wait_for_report(offsets=ends)

    def rounds():
        return sum("count" not in report for report in job.reports("heavy_hitters", "all"))

    before = rounds()
    job.wait_for(lambda: rounds() > before + 10, "ten rounds")
    assert process.stop() == 0


def state_log(job):
    """The committed records of the state topic, superseded ones included."""
    with closing(Tail(job.brokers, job.state_topic)) as tail:
        messages = []
        wait_for(lambda: messages.extend(tail.read()) or at_end(job, tail), "the state topic")
    return [
        [m.partition(), m.key().decode(), m.value() and base64.b64encode(m.value()).decode()]
        for m in sorted(messages, key=lambda m: (m.partition(), m.offset()))
    ]


def at_end(job, tail):
    wanted = {TopicPartition(job.state_topic, p): OffsetSpec.latest() for p in range(4)}
    ends = job.admin.list_offsets(wanted)
    return all(tail.positions.get(p.partition, 0) >= end.result().offset for p, end in ends.items())


def write_states(brokers, directory, release):
    for name, history in HISTORIES.items():
        stored = recorded.path_of(release, f"state-{name}").exists()
        if release in releases.since(history.since) and not stored:
            with empty_job(brokers, directory, history) as job:
                live_through(job, history)
                recorded.save(release, f"state-{name}", state_log(job))


def main(version, *arguments):
    release = releases.since(version)[0]
    support.ROOT = release.checkout()
    sys.path.insert(0, str(support.ROOT))
    assert importlib.import_module("processor").__file__.startswith(sys.path.pop(0))
    with tempfile.TemporaryDirectory() as directory:
        if brokers := os.environ.get("HITTERS_TEST_BROKERS"):
            write_states(brokers, directory, release)
        else:
            with Cluster(Path(directory, "kafka")) as cluster:
                write_states(cluster.bootstrap, directory, release)
    recorded.recording = release
    return pytest.main(list(arguments) or [str(Path(__file__).parent)])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

"""Sets what `hitters run --check` foretells beside what real processes take. Linux only."""

import argparse
import json
import re
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import wait
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import access_log, usage
from benchmarks.broker import broker
from benchmarks.markdown import section
from tests.support.job import Job, Process

FACTOR = 1.5
_BEGIN = 1_700_000_000_000
_COUNTS = """
[count.items]
item = "item"
[count.groups]
item = "group"
[count.both]
item = "item"
per = "group"
[count.lower]
item = "lower(item)"
"""
_PER = ("--per", "group")
_WINDOW = ("--window", "10m/1m", "--time", "at")


class Case(NamedTuple):
    events: int
    item_bytes: int
    flags: tuple[str, ...] = ()
    partitions: int = 4
    items: int = 0  # how many there are, evenly drawn; 0 for a long tail without end
    groups: int = 256
    padded: bool = False  # items are mostly alike, and so compress
    log: bool = False  # the events are those of the access log


def _measures(question: access_log.Question) -> Case:
    """Each pane of each partition meets more URLs than a table holds."""
    return Case(1_200_000, 0, (*question.flags, *_WINDOW), 8, log=True)


CASES = {
    "A few events": Case(1000, 12),
    "Short items": Case(400_000, 12),
    "Short items, 64 partitions": Case(400_000, 12, partitions=64),
    "Short items, `--per`": Case(400_000, 12, _PER),
    "Short items, a window": Case(400_000, 12, _WINDOW, 8),
    "Short items, `--per`, a window": Case(400_000, 12, (*_PER, *_WINDOW)),
    "Four counts of 100-byte items": Case(300_000, 100, ("--config",)),
    "Long items": Case(60_000, 1000),
    "Long items, a window": Case(100_000, 1000, _WINDOW),
    "Long items, `--per`": Case(200_000, 1000, _PER),
    "Long items that compress, `--per`": Case(200_000, 1000, _PER, padded=True),
    "Long items, `--per`, 5 groups": Case(60_000, 1000, _PER, groups=5),
    "30 long items, `--per`": Case(100_000, 1000, _PER, items=30),
    "Long items, `--per`, a window": Case(100_000, 1000, (*_PER, *_WINDOW)),
    "Five measures, a window": _measures(access_log.FIVE_MEASURES),
    "Five measures and a distinct count, a window": _measures(access_log.WITH_DISTINCT),
}


def events(case: Case) -> Iterator[bytes]:
    """They span 15 minutes."""
    times = (_BEGIN + number * 900_000 // case.events for number in range(case.events))
    if case.log:
        lines = access_log.pool()[1]
        drawn = np.random.default_rng(1).integers(len(lines), size=case.events).tolist()
        return (b'{"at":%d,%b' % (at, lines[n][1:]) for at, n in zip(times, drawn, strict=True))
    return _made_up(case, times)


def _made_up(case: Case, times: Iterator[int]) -> Iterator[bytes]:
    random = np.random.default_rng(1)
    count, size = case.events, case.item_bytes
    ids = random.integers(case.items, size=count) if case.items else random.zipf(1.05, count)
    groups = random.integers(case.groups, size=count)
    noise = random.bytes(1 << 23).hex()
    for name, group, at in zip(ids.tolist(), groups.tolist(), times, strict=True):
        start = name * 7_654_321 % (len(noise) - size)
        item = str(name).ljust(size, "x") if case.padded else noise[start : start + size]
        yield json.dumps({"item": item, "group": f"group {group}", "at": at}).encode()


@contextmanager
def loaded(brokers: str, directory: Path, case: Case) -> Iterator[Job]:
    flags = case.flags
    if flags == ("--config",):
        (config := directory / "counts.toml").write_text(_COUNTS)
        flags = ("--config", str(config))
    elif not case.log:
        flags = ("--item", "item", *flags)
    job = Job(brokers, directory, *flags, partitions=case.partitions, quick=False)
    try:
        with closing(job):
            job.send(events(case))
            yield job
    finally:
        ours = [job.input, job.output, job.state_topic, job.rejected_topic]
        wait(job.admin.delete_topics(ours).values())


def foretold(job: Job) -> float:
    said = job.check("--memory-limit", "1000GB").stdout
    found = re.search(r"will take about ([\d.,]+) ([MG])B", said)
    assert found, said
    return float(found[1].replace(",", "")) * {"M": 1e6, "G": 1e9}[found[2]]


def caught_up(job: Job, process: Process) -> None:
    def done() -> bool:
        time.sleep(0.5)
        return bool(json.loads(process.get("/v1/status")[1])["lag_records"] == 0)

    job.wait_for(done, "the topic's end", 600)


def peak(job: Job, case: Case) -> int:
    """After the topic has been read, and every partition has changed a few times more."""
    process = job.start("--memory-limit", "1000GB")
    caught_up(job, process)
    for _ in range(3):
        job.send(events(case._replace(events=case.partitions)))
        time.sleep(2.5)
    caught_up(job, process)
    return usage.peak_bytes(process.popen.pid)


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.memory", description=__doc__)
    parser.add_argument("--only", default="", help="a pattern that the cases' names must match")
    parser.add_argument("--brokers", help="use this cluster")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # unwinds, and so ends the children
    rows, worst = [], 1.0
    with broker(options.brokers) as kafka, tempfile.TemporaryDirectory() as directory:
        for name, case in CASES.items():
            if re.search(options.only, name):
                with loaded(kafka.address, Path(directory), case) as job:
                    said, took = foretold(job), peak(job, case)
                worst = max(worst, said / took, took / said)
                rows.append(
                    [name, f"{said / 1e6:,.0f}", f"{took / 1e6:,.0f}", f"{said / took:.2f}"]
                )
                print(*rows[-1], file=sys.stderr)
    print(section("memory", [["Job", "Foretold, MB", "Peak, MB", "Ratio"], *rows]))
    return int(worst > FACTOR)


if __name__ == "__main__":
    sys.exit(main())

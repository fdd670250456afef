"""What moves a partition's watermark, and what counts as late."""

import random

import numpy as np
import pytest

from processor.state.memory import LEAD_PANES
from processor.state.watermark import BLOCK, watermarks
from tests.reports.tabletop import Tabletop
from tests.reports.test_windows import HOUR, MINUTE, SMALL, START, last_revisions
from tests.support.fuzzing import SEED


def backlog(ahead):
    """3,000 records, one a second, those numbered in `ahead` stamped with the clock."""
    job = Tabletop(1, START + 55 * MINUTE, window=["1m"], **SMALL)
    exact = {}
    for number in range(3000):
        time = job.now if number in ahead else START + 1000 * number
        job.send(0, "a", time=time)
        key = ("1m", time - time % MINUTE)
        exact[key] = exact.get(key, 0) + 1
    return job, {key: (count, count) for key, count in exact.items()}


@pytest.mark.parametrize(
    "ahead", [[0], [900], range(896, 920), range(0, 3000, 2)], ids=["first", "one", "24", "half"]
)
def test_records_ahead_of_their_neighbours_make_nothing_late(ahead):
    job, exact = backlog(ahead)
    while job.view is None or job.view.manifests[0].next_offset < 3000:
        job.read(0, 170)
        job.checkpoint(0)
        job.publish()
    job.now += HOUR
    job.settle()
    assert job.view.manifests[0].late == 0
    assert last_revisions(job) == exact and len(job.closed) == len(exact)


def test_a_partitions_time_depends_on_neither_batches_nor_restarts():
    chance, seen = random.Random(SEED), {}
    ahead = set(chance.sample(range(3000), 300))
    for sizes in ([100], [1, 7, 42], [25, 50]):
        job, _ = backlog(ahead)
        for goal in range(100, 1500, 100):
            while (done := job.view.manifests[0].next_offset if job.view else 0) < goal:
                job.read(0, min(goal - done, chance.choice(sizes)))
                job.checkpoint(0)
                if len(sizes) > 1 and chance.random() < 0.3:
                    job.restart()
                job.publish()
            time = job.view.manifests[0].watermark
            assert time == seen.setdefault(goal, time), f"seed {SEED}"
            assert START + 1000 * (goal - 2 * BLOCK) <= time < START + 1000 * goal


def test_a_packed_record_has_one_voice():
    sources = np.concatenate([np.zeros(1000, np.int64), np.arange(1, BLOCK)])
    assert watermarks((), sources, np.where(sources, 5, 99)).times.tolist() == [5]


def test_a_sparse_replay_is_held_near_the_publisher_and_still_ends():
    job = Tabletop(2, START + 400 * HOUR, window=["1m"], **SMALL)
    for number in range(300):
        job.send(0, "a", time=START + number * HOUR)
        job.send(1, "a", time=START + number * HOUR // 3)
    job.round()
    assert all(len(m.parts) <= LEAD_PANES + BLOCK for m in job.view.manifests.values())
    job.settle()
    assert sum(report["updates"] for report in job.closed) == 600


@pytest.mark.parametrize("windows", [["10m/1m"], ["1m", "10m"]])
def test_an_update_is_late_exactly_if_one_of_its_windows_lacks_it(windows):
    outcomes = set()
    for minutes in range(1, 20):
        job = Tabletop(1, START + 27 * MINUTE, window=windows, **SMALL)
        job.settle()
        job.send(0, "a", time=job.now - minutes * MINUTE)
        job.round()
        job.now += HOUR
        job.settle()
        short = len(job.closed) < (10 if len(windows) == 1 else 2)
        assert job.view.manifests[0].late == short, minutes
        outcomes.add(short)
    assert outcomes == {True, False}

"""Any report can be written, in both formats and for people."""

import json
import random

import pytest

from processor.cli.output.tables import print_report
from processor.plan.updates import Updates
from processor.reports.local import BoundedJob
from processor.reports.reporter import Reporter
from processor.reports.wire import decode_report, encode_report
from tests.support.fuzzing import ROUNDS, SEED
from tests.support.schemas import conforming
from tests.support.settings import configured

NOW = 1_797_811_200_000


def all_reports(settings, stream):
    job, reporter = BoundedJob(settings, streaming=False), Reporter(settings)
    updates = Updates.of(stream, list(range(len(stream))), bool(settings.window), [])
    readings = [*job.add({"": updates}, NOW), *job.drain(NOW)]
    view = job.views(NOW)[""]
    readings += [*job.finish(NOW), *((view, reading) for reading in view.open.values())]
    for each, reading in readings:
        yield from map(conforming, reporter.all_of(each, reading, NOW))
    if settings.seen:
        yield reporter.answer(view, NOW, "seen", {"item": settings.watch[:1]})
    if settings.range:
        yield reporter.answer(view, NOW, "quantile", {"q": ["0.5"]})


def assert_writable(report):
    for form in ("json", "msgpack"):
        data = encode_report(report, form)
        assert "items" not in report or decode_report(data) == json.loads(json.dumps(report))
    print_report(report, as_json=False)


def test_a_broken_promise_of_nonnegative_counts():
    reports = list(all_reports(configured(nonnegative=True), [(b"a", 5, 0), (b"b", -1, 0)]))
    assert [report["strict"] is False for report in reports] == [True, True]
    assert_writable(reports[0])


@pytest.mark.parametrize("seed", range(SEED, SEED + 4))
def test_random_settings_and_streams(seed):
    chance = random.Random(seed)
    for _ in range(20 * ROUNDS):
        kind = chance.choice(["text", "int", "ipv4"])
        low, high = ("0.0.0.1", "0.0.0.9") if kind == "ipv4" else ("1", "9")
        asked = {} if kind == "text" else {"range": [f"{low}..{high}"], "quantile": [0, 0.5, 1]}
        settings = configured(
            item_type=kind,
            epsilon=chance.choice([0.5, 0.05]),
            delta=chance.choice([0.5, 0.01]),
            counters=chance.choice([1, 3, 50]),
            phi=chance.choice([1e-9, 0.1, 1]),
            top=chance.choice([0, 5]),
            seen=chance.choice([None, 10]),
            nonnegative=chance.random() < 0.6,
            window=chance.choice([(), (), ["2s/1s"]]),
            watch=[low],
            **asked,
        )
        deltas = chance.choice([[1], [0], [-1], [5, 5, -1], [2**48, -(2**48), 1]])
        keys = [chance.choice([1, 2, 3, 200, 2**32 - 1]) for _ in range(chance.randrange(12))]
        stream = [
            (key.to_bytes(8), chance.choice(deltas), NOW - chance.randrange(2000)) for key in keys
        ]
        for report in all_reports(settings, stream):
            assert_writable(report)

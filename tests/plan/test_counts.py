"""Each count of a random job gives what a job with only that count gives."""

import json
import random
from collections import Counter

import msgpack
import numpy as np
import pytest

from processor.formats.records import Records, Spans
from processor.plan.decoder import RecordDecoder
from processor.reports.local import BoundedJob
from processor.reports.reporter import reporters_of
from processor.settings import DECLARATIONS, loading
from tests.plan.test_random_expressions import POOLS, event, expression, sql
from tests.support.fuzzing import ROUNDS, SEED

NOW = 1_760_000_000_000


def random_job(chance):
    """The counts draw on a few expressions, so that they have some in common."""

    def some(*kinds):
        return [sql(chance, expression(chance, chance.choice(kinds), 2)) for _ in range(2)]

    items, sums, filters = some(*POOLS), [f"round({n})" for n in some("number")], some("truth")
    common = chance.choice([{}, {"window": "4s/2s"}, {"window": "2s", "time": "at"}])

    def table():
        if chance.random() < 0.15:
            old = [
                {"item_from": "key"},
                {"item_field": "s", "where": "ok=true"},
                {"item_field": "n"},
            ]
            return chance.choice(old)
        choices = {
            "sum": chance.choice([*sums, "_size"]),
            "filter": chance.choice(filters),
            "per": chance.choice(items),
            "each": "rows",
            "item_type": "int",
            "counters": 4,
            "changes": bool(common),
        }
        own = {name: value for name, value in choices.items() if chance.random() < 0.3}
        named = ["n", "_key"] if "item_type" in own else [*items, *items, "n", "_key", "payload.s"]
        return own | {"item": chance.choice(named)}

    return common | {"epsilon": 0.05}, {f"c{n}": table() for n in range(chance.randrange(2, 6))}


def random_runs(chance):
    def value(time):
        one = event(chance) | {"at": time}
        envelope = {"schema": None, "payload": one}  # as Kafka Connect wraps it
        odd = chance.choice([None, b"{", [one, event(chance)], ["a", 2], 7, envelope, envelope])
        found = odd if chance.random() < 0.15 else one
        dump = chance.choice([lambda each: json.dumps(each).encode(), msgpack.dumps])
        return found if isinstance(found, bytes | None) else dump(found)

    times = NOW - 20_000 + 150 * np.arange(90)
    values = [value(int(time)) for time in times]
    keys = [chance.choice([b"k", b"7", None]) for _ in times]
    cuts = [slice(0, 40), slice(40, 90)]
    return [Records(Spans.of(values[c]), Spans.of(keys[c]), timestamps=times[c]) for c in cuts]


def outcome(path, common, tables, runs):
    """Each count's reports and rejects."""

    def lines(table):
        return "".join(f"{name} = {json.dumps(value)}\n" for name, value in table.items())

    path.write_text(lines(common) + "".join(f"[count.{n}]\n{lines(t)}" for n, t in tables.items()))
    settings = loading.load({}, {}, str(path), DECLARATIONS)
    decoder, job, reporters = (
        RecordDecoder(settings),
        BoundedJob(settings),
        reporters_of(settings),
    )
    readings = [each for run in runs for each in job.add(decoder.decode_all(run), NOW)]
    readings += job.drain(NOW)
    readings += [(view, view.open["all"]) for view in job.views(NOW).values()]
    found = job.take_rejects()
    for view, reading in [*readings, *job.finish(NOW)]:
        found[view.settings.count] += reporters[view.settings.count].all_of(view, reading, NOW)
    return found


@pytest.mark.parametrize("seed", range(SEED, SEED + ROUNDS))
def test_each_count_equals_a_job_with_only_that_count(seed, tmp_path):
    chance, seen, path = random.Random(seed), Counter(), tmp_path / "job.toml"
    runs = random_runs(chance)
    for _ in range(25):
        common, tables = random_job(chance)
        together = outcome(path, common, tables, runs)
        for name, table in tables.items():
            (alone,) = outcome(path, common | table, {}, runs).values()
            for one, other in zip(together[name], alone, strict=True):
                if isinstance(one, dict):
                    assert one.pop("count") == name
                    seen[one["kind"]] += bool(one["updates"])
                assert one == other, f"seed {seed}: {name} of {common} {tables}"
    assert min(seen[kind] for kind in ("heavy_hitters", "groups", "changes")) > 5, seen

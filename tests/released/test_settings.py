"""Each released setting takes effect as a flag, as a HITTERS_* variable and as a TOML key.

The tests between them use every setting.
"""

import json
import urllib.error
from contextlib import closing, suppress

import msgpack
import pytest

from tests.released.calls import (
    MINUTE,
    WAYS,
    ask,
    bounds,
    exactly,
    free_address,
    json_lines,
    launch,
    moment,
    now,
    output,
    side_by_side,
    spell,
)
from tests.released.recorded import new_in
from tests.released.registry import framed, registry
from tests.support.job import environment, get, hitters
from tests.support.topics import Tail


def start(job, way, settings):
    address = {"brokers": job.brokers, "input": job.input, "job": job.name}
    spelt = spell(address | settings, way, job.directory / f"{job.name}.toml")
    return launch(job, "run", *spelt.flags, variables=spelt.variables)


def written(job, name, text):
    path = job.directory / f"{job.name}.{name}"
    path.write_text(text)
    return str(path)


def client_ids(job):
    group = job.admin.describe_consumer_groups([job.name])[job.name].result()
    return [member.client_id for member in group.members]


def sale(sku, price, minutes_ago, shop="north"):
    return {"sku": sku, "price": price, "at": now() - minutes_ago * MINUTE, "shop": shop}


def test_of_a_whole_job(new_job):
    side_by_side(lambda way: check_whole_job(way, new_job(partitions=1)), WAYS)


def check_whole_job(way, job):
    settings = {
        "kafka_property": ["client.rack=east", "client.id=by-property"],
        "output": f"{job.name}-elsewhere",
        "interval": "200ms",
        "report_format": "msgpack",
        "log_format": "json",
        "http": "127.0.0.1:0",
        "metric_items": 1,
        "token_file": written(job, "token", "open-sesame\n"),
        "epsilon": 0.01,
        "delta": 0.05,
        "seed": 3,
        "counters": 50,
        "item_type": "int",
        "item_bits": 8,
        "seen": 100,
        "phi": 0.5,
        "top": 2,
        "watch": ["1"],
        "watch_file": written(job, "watched", "2\n"),
        "range": ["2..3"],
        "quantile": [0.5],
        "nonnegative": True,
        "window": ["10m"],
        "grace": "30m",
        "keep": "3h",
        "format": "json",
        "item_field": ["sku"],
        "delta_field": "price",
        "delta_scale": 10,
        "time_field": "at",
        "where": ["shop=north"],
    }
    job.send([sale(1, 9, 120), sale(2, 2.5, 15), sale(3, 1, 15), sale(3, -0.5, 15)])
    job.send([sale(4, 99, 15, "south"), sale(256, 1, 15)])
    process = start(job, way, settings)
    with closing(Tail(job.brokers, settings["output"])) as tail:
        check_effects(job, process, tail)


def check_effects(job, process, tail):
    reports, token = [], {"Authorization": "Bearer open-sesame"}

    def newest(kind, name, **wanted):
        def found():
            reports.extend(msgpack.loads(message.value()) for message in tail.read())
            fits = [r for r in reports if (r["kind"], r["window"]["name"]) == (kind, name)]
            fits = [r for r in fits if r["window"]["closed"] == (name != "all")]
            return [r for r in fits if wanted.items() <= r.items()]

        return job.wait_for(found, f"{kind} of {name} with {wanted}")[-1]

    top = newest("heavy_hitters", "all", offsets={"0": 6})
    assert bounds(top) == exactly({1: 90, 2: 25})
    assert (top["phi"], top["strict"], top["total"], top["rejected"]) == (0.5, True, 120, 1)
    asked = newest("frequencies", "all", total=120)
    assert bounds(asked) == exactly({1: 90, 2: 25}) and asked["confidence"] == 0.95
    assert [(row["from"], row["to"], row["estimate"]) for row in asked["ranges"]] == [(2, 3, 30)]
    assert [(row["q"], row["item"]) for row in asked["quantiles"]] == [(0.5, 1)]

    # Two hours back is within --keep, and a quarter of an hour within --grace.
    first = newest("heavy_hitters", "10m", total=90)["window"]
    job.wait_for(lambda: ask(process, "top", token, window="10m")["total"] == 0, "the present")
    job.send([sale(5, 1, 0) | {"at": moment(first["start"])}])
    assert newest("heavy_hitters", "10m", total=100)["window"]["revision"] == 1
    assert {r["window"]["start"] for r in reports if r["window"]["closed"]} == {first["start"]}

    assert process.get("/v1/top")[0] == 401 and ask(process, "seen", token, item=3)["seen"]
    assert ask(process, "status")["interval_seconds"] == 0.2
    assert 'item="1"' in process.get("/metrics", token)[1]
    assert json_lines(process.log) and client_ids(job) == ["by-property"]
    stored = json.loads(output("state", "show", "--json", *job.address))["settings"]
    sketch = {"--epsilon": "0.01", "--seed": "3", "--counters": "50", "--format": '"json"'}
    assert stored.items() >= sketch.items()


def test_of_a_worker_that_reads_avro(new_job):
    with registry() as reaching:
        side_by_side(lambda way: check_worker(way, new_job(partitions=1), reaching), WAYS)


def check_worker(way, job, reaching):
    tenant, address = [("tenant", b"a")], free_address()
    settings = reaching | {
        "kafka_file": written(job, "properties", "client.id=by-file\n"),
        "start": "latest",
        "interval": "200ms",
        "role": "worker",
        "log_level": "warning",
        "http": address,
        "token": "open-sesame",
        "format": "avro",
        "item_from": "header:tenant",
        "delta_field": "cost",
    }
    job.send([b"before the start"], headers=tenant)
    process = start(job, way, settings)
    job.wait_for(lambda: ready(address), "/readyz")
    job.send([framed(cost=5), b"\0\0\0\0\x09?", b"\0\0\0\0\1\xff"], headers=tenant)
    job.wait_for(lambda: len(job.rejected()) >= 2, "two rejected records")
    reasons = [dict(copy.headers())["hitters.reason"] for copy in job.rejected()]
    assert reasons == [b"unknown_schema", b"malformed_avro"]
    assert get(f"http://{address}/v1/top")[0] == 401
    assert get(f"http://{address}/v1/top", {"Authorization": "Bearer open-sesame"})[0] == 421
    assert "listening" not in process.log and client_ids(job) == ["by-file"]


def ready(address):
    with suppress(urllib.error.URLError):
        return get(f"http://{address}/readyz")[0] == 200


def test_of_a_file(tmp_path):
    side_by_side(lambda way: check_file(way, tmp_path), WAYS)


def check_file(way, tmp_path):
    path = tmp_path / f"{way}.csv"
    path.write_bytes("item:delta:at\nчай:1.200:01.02.2024\nчай:x:01.02.2024\n".encode("cp1251"))
    reading = {
        "encoding": "cp1251",
        "delimiter": ":",
        "decimal": "comma",
        "date_order": "mdy",
        "skip_bad": True,
        "time_field": "at",
        "window": ["1d"],
    }

    def count(settings):
        flags, variables = spell(settings, way, tmp_path / f"{way}.toml")
        if way == "toml":  # the other tests name the file with --config
            flags, variables = [], {"HITTERS_CONFIG": flags[1]}
        return hitters("count", path, "--json", *flags, env=environment(**variables))

    done = count(reading)
    day = json_lines(done.stdout)[0]
    assert (done.returncode, day["window"]["start"]) == (0, "2024-01-02T00:00:00.000Z")
    assert bounds(day) == exactly({"чай": 1200})
    assert json_lines(count(reading | {"delta_from": "one"}).stdout)[0]["total"] == 2
    refused = count(reading | {"memory_limit": "1kB"})
    assert refused.returncode == 2 and "--memory-limit" in refused.stderr


def run_with(way, tmp_path, settings, *arguments, **variables):
    spelt = spell(settings, way, tmp_path / f"{way}.toml")
    return hitters(*arguments, *spelt.flags, env=environment(**spelt.variables, **variables))


def counted_with(way, tmp_path, settings, content):
    (path := tmp_path / "input").write_bytes(content)
    done = run_with(way, tmp_path, settings, "count", path, "--json")
    assert done.returncode == 0, done.stderr
    return json_lines(done.stdout)


@new_in("0.2.0")
@pytest.mark.parametrize("way", WAYS)
def test_of_expressions_groups_changes_and_zones(way, tmp_path):
    settings = {"each": "lines", "item": ["sku"], "sum": "n * 2", "filter": ["n < 9", "n > 0"]}
    settings |= {"per": "shop", "groups": 2, "group_counters": 1, "changes": True}
    settings |= {"time": "at", "window": ["1d"], "time_zone": "Asia/Tokyo"}
    lines = [{"sku": sku, "n": n} for sku, n in (("a", 3), ("b", 1), ("c", 9), ("d", 0))]
    orders = [{"at": "2024-02-01 00:00:00", "shop": "north", "lines": lines * 5}]
    orders += [{"at": "2024-02-02 00:00:00", "shop": shop, "lines": lines[:1]} for shop in "xyz"]
    reports = counted_with(way, tmp_path, settings, "\n".join(map(json.dumps, orders)).encode())
    found = {(report["kind"], report["window"]["start"]): report for report in reports}
    assert bounds(found["heavy_hitters", None]) == exactly({"a": 48, "b": 10})
    assert bounds(found["changes", "2024-02-01T15:00:00.000Z"]) == exactly({"a": -12, "b": -10})
    days = found["heavy_hitters", "2024-01-31T15:00:00.000Z"]["window"]["days"]
    assert days == {"zone": "Asia/Tokyo", "first": "2024-02-01", "last": "2024-02-01"}
    north, *others = found["groups", None]["groups"]
    assert north["group"] == "north" and len(others) <= 1
    assert sum(len(group["items"]) for group in (north, *others)) <= 2 * 1


@new_in("0.2.0")
@pytest.mark.parametrize("way", WAYS)
def test_of_protobuf_and_of_a_table_without_a_header(way, tmp_path):
    for folder, name, text in (
        ("own", "call", 'import "tag.proto"; message Other {} message Call { Tag tag = 1; }'),
        ("imports", "tag", "message Tag { string name = 1; }"),
    ):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / f"{name}.proto").write_text(f'syntax = "proto3"; {text}')
    settings = {"format": "protobuf", "proto": str(tmp_path / "own/call.proto")}
    settings |= {"proto_message": "Call", "proto_path": [str(tmp_path / "imports")]}
    settings |= {"proto_delimited": True, "item": ["tag.name"]}
    reports = counted_with(way, tmp_path, settings, b"\x05\x0a\x03\x0a\x01a" * 2)
    assert bounds(reports[0]) == exactly({"a": 2})
    settings = {"format": "csv", "header": False, "item": ['"1"']}
    reports = counted_with(way, tmp_path, settings, b"item,delta\na,2\n")
    assert bounds(reports[0]) == exactly({"item": 1, "a": 1})


@new_in("0.2.0")
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("login", [{"msk_iam": "eu-west-1"}, {"kafka_token_command": "true"}])
def test_of_token_logins(way, login, tmp_path):
    """Each shows by refusing another mechanism, before it asks anyone for a token."""
    arguments = ("watch", "-b", free_address(), "-t", "any", "-X", "sasl.mechanism=PLAIN")
    done = run_with(way, tmp_path, login, *arguments, AWS_EC2_METADATA_DISABLED="true")
    assert done.returncode == 2 and "token login" in done.stderr


@new_in("0.2.0")
def test_of_a_job_that_reads_keys_and_blank_rows(new_job):
    side_by_side(lambda way: check_keys_and_blank_rows(way, new_job(partitions=1)), WAYS)


def check_keys_and_blank_rows(way, job):
    settings = {"format": "debezium", "key_format": "json", "item": ["_key.id", "n"]}
    settings |= {"reader": "client", "interval": "200ms", "http": "127.0.0.1:0"}
    source, row = {"connector": "postgresql"}, {"id": 5, "n": 0}
    created = {"op": "c", "before": None, "after": row, "source": source}
    deleted = {"op": "d", "before": row, "after": None, "source": source}
    job.send([created, created, deleted], key=b'{"id": 5}')
    job.send([created], key=b"{")
    refused = start(job, way, settings | {"replicas": 99})
    assert refused.wait() == 1 and "99" in refused.log
    process = start(job, way, settings | {"blank_rows": True, "replicas": 1})
    assert bounds(job.wait_for_report(offsets={"0": 4})) == exactly({'["5","0"]': 1})
    (copy,) = job.wait_for(job.rejected, "the rejected record")
    assert dict(copy.headers())["hitters.reason"] == b"malformed_key"
    assert ask(process, "status")["reader"]["name"] == "client"

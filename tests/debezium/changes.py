"""Debezium's changes, counted. The right answer is PostgreSQL's GROUP BY."""

import time

from tests.support.job import Job
from tests.support.waiting import wait_for

CENTS = "sum(price * 100)"
# An item, and the same in SQL.
ITEMS = {
    "customer": "customer",
    "city": "city",
    "price * 1": "trim_scale(price)",
    "free": "free",
    "day": "day",
    "at": "replace(at::text, ' ', 'T')",
    "clock": "clock",
    "weight": "weight",
    "flags": "flags",
    "token": "token",
    "tags": "unnest(tags)",
}


def check_orders(rig, subtests):
    began, count = time.time(), rig.change_orders()
    topics = {
        name: rig.read(rig.topic(name, "orders"), count)
        for name in ("default", "connect", "nanos", "avro", "bare")
    }
    bare = topics.pop("bare")
    for name, records in topics.items():
        for item, sql in ITEMS.items():
            with subtests.test(connector=name, item=item):
                counts, _, rejects = rig.counted(records, item=[item])
                counts = {
                    key.removesuffix("Z"): n for key, n in counts.items()
                }  # Connect's have one
                assert (counts, rejects) == (rig.grouped("orders", sql), [])
        with subtests.test("sums", connector=name):
            cents = rig.grouped("orders", "customer", CENTS)
            assert rig.counted(records, item=["customer"], sum="price * 100") == (cents, {}, [])
            older = {"item_field": ["customer"], "delta_field": "price", "delta_scale": 100}
            counts, _, rejects = rig.counted(records, **older)
            assert counts == cents and all("null" in each.detail for each in rejects)
        for column in ("day", "at", "zoned"):
            times = rig.grouped("orders", f"(extract(epoch from {column}) * 1000)::bigint")
            for flag in ("time", "time_field"):
                with subtests.test(connector=name, flag=flag, column=column):
                    flags = {"item": ["customer"], flag: column, "window": ["1d"]}
                    assert rig.counted(records, **flags)[1] == times
        with subtests.test("the commit's time, and the key", connector=name):
            key_format = "registry" if name == "avro" else "json"
            flags = {"time": "_change.source.ts_ms", "window": ["1m"], "key_format": key_format}
            counts, times, rejects = rig.counted(records, item=["_key.id"], **flags)
            assert (counts, rejects) == (rig.grouped("orders", "id"), [])
            assert all(began - 600 < int(at) / 1000 < time.time() for at in times)

    with subtests.test("decimals without a schema"):
        for column in ("price", "free"):
            counts, _, rejects = rig.counted(bare, item=["customer"], sum=f"{column} * 100")
            assert not counts and all("decimal.handling.mode" in each.detail for each in rejects)
        assert rig.counted(bare, item=["customer"], sum="unscaled(price)") == (cents, {}, [])
    with subtests.test("a job, and --check"), Job(rig.brokers, rig.directory) as job:
        job.input = rig.topic("avro", "orders")
        job.flags += ("--format", "debezium", "--schema-registry", rig.registry.url)
        job.flags += ("--item", "customer", "--sum", "price * 100", "--phi", "0.001")
        job.start()
        report = job.wait_for_report(lambda report: sum(report["offsets"].values()) == count)
        assert {row["item"]: row["lower"] for row in report["items"]} == cents
        checked = job.check()  # not sooner, or it names the topic for rejected records as missing
        assert checked.returncode == 0 and "rejected" not in checked.stdout, checked.stdout


def check_flattened(rig):
    with Job(rig.brokers, rig.directory, "--format", "debezium", "--item", "city") as job:
        job.input = rig.topic("flat", "orders")
        checked = job.check()
    assert checked.returncode == 1 and "ExtractNewRecordState" in checked.stdout


def check_replica_identity(rig):
    row = "7, 'Oslo', true, 19.99, 1.5, '2026-12-21', 'n', now(), '(1, 2)', '{1}'"
    rig.sql(
        f"insert into plain values (1, {row}), (2, {row}); update plain set customer = 8 where "
        "id = 1; delete from plain where id = 2; insert into defaults values (1, 'paid', 2); "
        "delete from defaults"
    )
    cases = [(name, "plain", "customer", 5, {"7": 2}, 2) for name in ("default", "bare", "avro")]
    cases += [(name, "defaults", "state", 3, {"paid": 1}, 1) for name in ("default", "avro")]
    for connector, table, item, count, stale, refused in cases:
        counts, _, rejects = rig.counted(rig.read(rig.topic(connector, table), count), item=[item])
        assert (counts, len(rejects)) == (stale, refused), (connector, table)
        assert all("REPLICA IDENTITY" in each.detail for each in rejects)


def check_rows_that_are_really_blank(rig):
    rig.sql("insert into zeros values (1, 0), (2, 0); delete from zeros where id = 1")
    zeros = rig.read(rig.topic("default", "zeros"), 4)
    assert "--blank-rows" in rig.counted(zeros, item=["n"])[2][0].detail
    assert rig.counted(zeros, item=["n"], blank_rows=True) == (rig.grouped("zeros", "n"), {}, [])
    rig.sql("insert into members values (1, 0), (1, 2); delete from members where player = 0")
    members = rig.read(rig.topic("default", "members"), 4)
    assert rig.counted(members, item=["team"]) == (rig.grouped("members", "team"), {}, [])


def check_large_values(rig):
    """They are stored outside their row, and an update of another column does not log them anew."""
    rig.sql("insert into large values (1, 1, repeat('b', 9000), array[repeat('t', 9000)])")
    rig.sql("update large set n = 5; update large set id = 2")
    records = rig.read(rig.topic("default", "large"), 5)
    for column, letter in (("body", "b"), ("tags", "t")):
        counted = rig.counted(records, item=[f"substr({column}, 1, 1)"], sum="n")
        assert counted == ({letter: 5}, {}, [])


def check_apicurios_other_framings(rig):
    for name in ("headed", "confluent"):
        rig.sql(f"insert into {name} (customer) values ('a'), ('b'), ('b')")
        rig.sql(f"delete from {name} where customer = 'a'")
        records = rig.read(rig.topic(name, name), 5)
        assert rig.counted(records, item=["customer"]) == (rig.grouped(name, "customer"), {}, [])
        key = {"item": ["_key.id"], "filter": ["customer != ''"], "key_format": "registry"}
        assert rig.counted(records, **key) == (rig.grouped(name, "id"), {}, [])


def check_truncate(rig):
    rig.sql("insert into truncated (customer) values ('a'); truncate truncated")
    records = rig.read(rig.topic("bare", "truncated"), 2)
    assert [each.reason for each in rig.counted(records, item=["customer"])[2]] == ["truncate"]


def check_churn(rig, connector, table, light, heavy, turns, *flags):
    """All time's bounds follow what is live, however often the table turns over. Returns them."""
    flags += ("--format", "debezium", "--item", "customer", "--window", "2s", "--phi", "0.1")
    with Job(rig.brokers, rig.directory, *flags, "--counters", "32", "--top", "5") as job:
        job.input, size, widths = rig.topic(connector, table), light + heavy, []
        for run in range(2):
            rig.sql(
                "".join(
                    f"delete from {table}; insert into {table} (customer) select case when "
                    f"n * 7 % {size} < {heavy} then 'big-{turn}' else '{turn}-' || n end "
                    f"from generate_series(1, {size}) n;"
                    for turn in range(run * turns, (run + 1) * turns)
                )
            )
            wait_for(lambda: job.input in job.admin.list_topics(timeout=30).topics, job.input)
            process = job.start()
            report = job.wait_for_report(updates=(2 * (run + 1) * turns - 1) * size)
            process.kill()
            counts = rig.grouped(table, "customer")
            assert report["complete"] and report["items"][0]["item"] == max(counts, key=counts.get)
            for row in report["items"]:
                assert row["lower"] <= counts.pop(row["item"], 0) <= row["upper"]
                widths.append(row["upper"] - row["lower"])
            assert max(counts.values()) <= report["unlisted_upper"] and not report["rejected"]
    return max(widths)


def check_a_crash_of_connect(rig, caplog):
    rig.sql("insert into resent (customer) values ('a'), ('b')")
    rig.read(rig.topic("streaming", "resent"), 2)
    assert "second time" not in caplog.text and "another snapshot" not in caplog.text
    rig.connect.close()
    with rig.new_connect("default", "streaming") as rig.connect:
        rig.counted(rig.read(rig.topic("streaming", "resent"), 4), item=["customer"])
        rig.counted(rig.read(rig.topic("default", "copied"), 2), item=["customer"])
    assert "second time" in caplog.text and "another snapshot" in caplog.text

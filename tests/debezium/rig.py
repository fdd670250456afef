"""A database whose tables Debezium streams under several settings, and a way to count a topic."""

import random
import uuid
from collections import Counter
from contextlib import ExitStack, closing

import numpy as np
from confluent_kafka import Consumer, TopicPartition

from processor.formats.records import Headers, Records, Spans
from processor.kafka.registry import open_registry
from processor.plan.decoder import RecordDecoder
from tests.debezium.servers import Apicurio, Connect, Postgres
from tests.support.cluster import QUIET
from tests.support.settings import configured
from tests.support.waiting import wait_for

COLUMNS = {
    "customer": ("int not null", [1, 2, 3, 4, 5]),
    "city": ("text", ["Oslo", "Zürich", "", None]),
    "price": ("numeric(9, 2)", ["19.99", "-27572.60", "0.05", "1000000", None]),  # 2nd: 1e10
    "free": ("numeric", ["1.5", "-0.25", "100", None]),
    "day": ("date", ["2026-12-21", "1999-02-28", "2024-02-29", None]),
    "at": ("timestamp", ["2026-12-21 10:00:00.123", "2001-01-01 00:00:00", None]),
    "zoned": ("timestamptz", ["2026-12-21 10:00:00+02", "2001-01-01 00:00:00Z", None]),
    "clock": ("time", ["10:00:01", "23:59:59", None]),
    "weight": ("real", ["19.99", "0.1", None]),
    "flags": ("bit(10)", ["1000000001", "0000001010", None]),
    "token": ("uuid", ["1d2243b5-bba1-4a68-b931-21b410c2bc9e", None]),
    "tags": ("text[]", ["{a,b}", "{b}", "{}", None]),
}
TABLES = f"""
create table orders (id serial primary key, {", ".join(f"{n} {c[0]}" for n, c in COLUMNS.items())});
create table plain (
    id int primary key, customer int not null, city text not null, paid bool not null,
    price numeric(9, 2) not null, free numeric not null, day date not null, note text,
    zoned timestamptz not null, place point not null, tags int[] not null);
create table defaults (
    id int primary key, state text not null default 'open', fee numeric(5, 2) not null default 1.5);
create table zeros (id int primary key, n int not null);
create table large (id int primary key, n int not null, body text, tags text[]);
alter table large replica identity full, alter body set storage external,
    alter tags set storage external;
create table members (team int, player int, primary key (team, player));
create table few (id serial primary key, customer text not null);
create table many (like few including all);
create table headed (like few including all);
create table confluent (like few including all);
create table truncated (like few including all);
create table resent (like few including all);
create table copied (like few including all);
create publication everything for all tables;
"""
FULL = ("orders", "zeros", "few", "many", "headed", "confluent", "truncated", "resent", "copied")
WITHOUT_SCHEMA = {f"{side}.converter.schemas.enable": "false" for side in ("key", "value")}
JSON = {
    f"{side}.converter": "org.apache.kafka.connect.json.JsonConverter" for side in ("key", "value")
}


class Rig(ExitStack):
    def __init__(self, brokers, directory):
        super().__init__()
        self.brokers, self.directory, self._name = brokers, directory, f"d{uuid.uuid4().hex[:8]}"
        self._chance, self.registry = random.Random(1), None

    def __enter__(self):
        with ExitStack() as stack:
            self.registry = stack.enter_context(Apicurio(self.directory))
            self.sql = stack.enter_context(Postgres())
            self.sql.wait()
            self.sql(TABLES + "".join(f"alter table {t} replica identity full;" for t in FULL))
            self.sql("".join(self._insert() for _ in range(30)))
            self.sql("insert into copied (customer) values ('a')")
            self.registry.wait()
            self.connect = stack.enter_context(self.new_connect(*self._connectors()))
            self.connect.wait()
            self.push(stack.pop_all())
        return self

    def _connectors(self):
        def avro(**more):
            settings = {"url": self.registry.own_url, "auto-register": "true", **more}
            converter = {"": "io.apicurio.registry.utils.converter.AvroConverter"}
            converter |= {f".apicurio.registry.{name}": value for name, value in settings.items()}
            return {f"{s}.converter{n}": v for s in ("key", "value") for n, v in converter.items()}

        flatten = {
            "transforms": "t",
            "transforms.t.type": "io.debezium.transforms.ExtractNewRecordState",
        }
        return {
            "default": ("orders plain defaults zeros members large few copied", {}),
            "bare": (
                "orders plain many truncated",
                JSON | WITHOUT_SCHEMA | {"skipped.operations": "none"},
            ),
            "connect": (
                "orders",
                {"time.precision.mode": "connect", "decimal.handling.mode": "string"},
            ),
            "nanos": (
                "orders",
                {"time.precision.mode": "nanoseconds", "decimal.handling.mode": "double"},
            ),
            "flat": ("orders", flatten),
            "streaming": ("resent", {"snapshot.mode": "no_data"}),
            # This Apicurio registers one schema at a time, so these three have other tables.
            "avro": ("orders plain defaults", avro()),
            "headed": ("headed", avro(**{"headers.enabled": "true"})),
            "confluent": ("confluent", avro(**{"as-confluent": "true", "use-id": "contentId"})),
        }

    def new_connect(self, *names):
        connectors = {}
        for name in names:
            tables, settings = self._connectors()[name]
            listed = ",".join(f"public.{table}" for table in tables.split())
            connectors[self.prefix(name)] = settings | {"table.include.list": listed}
        return Connect(self.directory, self.brokers, self.sql, connectors)

    def prefix(self, connector):
        return f"{self._name}_{connector}"

    def topic(self, connector, table):
        return f"{self.prefix(connector)}.public.{table}"

    def _value(self, column):
        value = self._chance.choice(COLUMNS[column][1])
        return "null" if value is None else f"'{value}'"

    def _insert(self):
        return f"insert into orders values (default, {', '.join(map(self._value, COLUMNS))});"

    def change_orders(self):
        """Returns how many records Debezium has made of the table, tombstones included."""
        statements = []
        for number in range(300):
            column, row = self._chance.choice(list(COLUMNS)), self._chance.randrange(70)
            options = [
                (self._insert()[:-1], 1, 3),
                (f"update orders set {column} = {self._value(column)} where id = {row}", 1, 14),
                (f"delete from orders where id = {row}", 2, 2),
                (f"update orders set id = {1000 + number} where id = {row}", 3, 1),
            ]
            ((statement, records, _),) = self._chance.choices(options, [o[2] for o in options])
            statements.append(f"{statement} returning {records};")
        return 30 + sum(int(count) for (count,) in self.sql("".join(statements)))

    def grouped(self, table, item, total="count(*)"):
        """The right answer."""
        rows = self.sql(
            f"select 'x' || item, ({total})::bigint from (select *, ({item})::text as item from "
            f"{table}) t where item is not null group by item having {total} != 0"
        )
        return {item[1:]: int(count) for item, count in rows}

    def read(self, topic, count):
        """The records of each partition, once there are that many in all."""
        found = []
        config = {"bootstrap.servers": self.brokers, "group.id": "unused", **QUIET}
        with closing(Consumer(config | {"fetch.wait.max.ms": 20})) as consumer:
            listed = lambda: consumer.list_topics(timeout=30).topics.get(topic)  # noqa: E731
            partitions = wait_for(lambda: (each := listed()) and each.partitions, topic)
            consumer.assign([TopicPartition(topic, number, 0) for number in partitions])

            def arrived():
                found.extend(each for each in consumer.consume(1000, 0.05) if not each.error())
                return len(found) >= count

            wait_for(arrived, lambda: f"{count} records in {topic}: {self.connect.log[-2000:]}")
        assert len(found) == count
        return [_records([m for m in found if m.partition() == p], p) for p in partitions]

    def counted(self, partitions, **flags):
        """The items that are not at zero, all updates' times, and the rejections."""
        registry = {"schema_registry": self.registry.url} if self.registry else {}
        settings = configured(**{"format": "debezium"} | registry | flags)
        decoder = RecordDecoder(settings, open_registry(settings, "any"))
        counts, times, rejects = Counter(), Counter(), []
        for records in partitions:
            updates = decoder.decode(records)
            rejects += updates.rejects
            for at, item in enumerate(updates.batch.items()):
                counts[item.decode()] += int(updates.batch.deltas[at])
                if updates.times is not None:
                    times[str(updates.times[at])] += int(updates.batch.deltas[at])
        return *({key: n for key, n in each.items() if n} for each in (counts, times)), rejects


def _records(messages, partition):
    return Records(
        Spans.of([each.value() for each in messages]),
        Spans.of([each.key() for each in messages]),
        Headers.of([each.headers() or [] for each in messages]),
        np.array([each.timestamp()[1] for each in messages], np.int64),
        partition,
    )

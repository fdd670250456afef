"""Both readers give the same records, and those are what the producers committed."""

import random
import subprocess
import time
from pathlib import Path

import pytest
from confluent_kafka import IsolationLevel, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, OffsetSpec

from tests.faults.meddling import EAGER_COMPACTION
from tests.kafka.fetch.batching import batch, plain, random_records
from tests.kafka.fetch.reading import Reading, append, new_topic, send
from tests.support.cluster import QUIET, java
from tests.support.fuzzing import ROUNDS, SEED
from tests.support.waiting import PATIENCE, wait_for

PARTITIONS = 3
PLAIN = ["none", "gzip", "snappy", "lz4", "zstd"]
TRANSACTIONAL = {"a": "none", "b": "lz4", "c": "zstd"}


def script(chance, topic):
    """Steps of interleaved producers, and each partition's committed records in their order."""
    steps = [(codec, "open", {"compression.type": codec}) for codec in PLAIN]
    for name, codec in TRANSACTIONAL.items():
        config = {"compression.type": codec, "transactional.id": f"{topic}-{name}"}
        steps += [(name, "open", config), (name, "init")]
    sent, open_in, aborted = [], {}, set()

    def end(name):
        transaction, how = open_in.pop(name), chance.choice(["commit", "abort"])
        steps.append((name, how))
        if how == "abort":
            aborted.add(transaction)

    for number in range(150 * ROUNDS):
        name = chance.choice([*PLAIN, *TRANSACTIONAL])
        if name in TRANSACTIONAL and name not in open_in:
            open_in[name] = number
            steps.append((name, "begin"))
        for record in random_records(chance, 0, chance.choice([1, 1, 3, 30, 200])):
            value = b"abc" * 40_000 if chance.random() < 0.002 else record.value
            parts = (chance.randrange(1, 10**12), record.key, value, record.headers)
            sent.append((open_in.get(name), chance.randrange(PARTITIONS), parts))
            steps.append((name, "send", topic, sent[-1][1], *parts))
        steps.append((name, "flush"))
        if name in open_in and chance.random() < 0.4:
            end(name)
    for name in list(open_in):
        end(name)
    kept = [(p, parts) for transaction, p, parts in sent if transaction not in aborted]
    return steps, {p: [parts for at, parts in kept if at == p] for p in range(PARTITIONS)}


def by_librdkafka(brokers, steps):
    producers = {}
    for name, step, *words in steps:
        if step == "open":
            common = {"bootstrap.servers": brokers, "enable.idempotence": True, **QUIET}
            producers[name] = Producer({**common, "retry.backoff.ms": 10, **words[0]})
        elif step == "send":
            topic, partition, at, key, value, headers = words
            producers[name].produce(topic, value, key, partition, timestamp=at, headers=headers)
        elif step == "begin":
            producers[name].begin_transaction()
        else:
            method = {"flush": "flush", "init": "init_transactions"}.get(step)
            getattr(producers[name], method or f"{step}_transaction")(PATIENCE)


def by_java(brokers, steps):
    def spelled(word):
        if isinstance(word, dict):
            return " ".join(f"{name} {value}" for name, value in word.items())
        if isinstance(word, list):
            return " ".join(f"{spelled(name.encode())} {spelled(value)}" for name, value in word)
        return (
            f"x{word.hex()}" if isinstance(word, bytes) else "null" if word is None else str(word)
        )

    lines = "".join(" ".join(map(spelled, step)).strip() + "\n" for step in steps)
    command = java(str(Path(__file__).with_name("Produce.java")), brokers)
    subprocess.run(command, input=lines, text=True, check=True, timeout=PATIENCE)


def stable_ends(brokers, topic, partitions):
    admin = AdminClient({"bootstrap.servers": brokers, **QUIET})
    places = [TopicPartition(topic, p) for p in range(partitions)]

    def ends(level):
        found = admin.list_offsets(
            dict.fromkeys(places, OffsetSpec.latest()), isolation_level=level
        )
        return [found[place].result().offset for place in places]

    levels = (IsolationLevel.READ_COMMITTED, IsolationLevel.READ_UNCOMMITTED)
    return wait_for(lambda: (found := ends(levels[0])) == ends(levels[1]) and found, "the markers")


def both(brokers, topic, ends, *properties, starts=None):
    with (
        Reading(brokers, topic, *properties, reader="batch", starts=starts) as ours,
        Reading(brokers, topic, reader="client", starts=starts) as client,
    ):
        assert ours.to(*ends).records == client.to(*ends).records, f"seed {SEED}"
        # The member's own client has not read the records a second time.
        consumer = ours.member._consumer
        assert all(place.offset < 0 for place in consumer.position(consumer.assignment()))
        return ours.records


@pytest.mark.parametrize("write", [by_librdkafka, by_java])
def test_random_topics(brokers, needs_java, write):
    chance = random.Random(f"{SEED}{write.__name__}")
    topic = new_topic(brokers, PARTITIONS, {"segment.ms": 2**62})  # or far times roll segments
    steps, committed = script(chance, topic)
    write(brokers, steps)
    ends = stable_ends(brokers, topic, PARTITIONS)
    found = both(brokers, topic, ends)
    assert {p: [record[1:5] for record in found[p]] for p in found} == committed
    # Replies that begin inside batches and transactions, and batches larger than a reply.
    starts = {p: chance.randrange(end // 2) for p, end in enumerate(ends)}
    small = ("max.partition.fetch.bytes=3000", "fetch.max.bytes=5000", "message.max.bytes=5000")
    later = both(brokers, topic, ends, *small, starts=starts)
    assert later == {
        p: [record for record in found[p] if record.offset >= starts[p]] for p in found
    }


def test_times_that_the_broker_sets_and_header_names_that_are_not_text(brokers):
    topic = new_topic(brokers, config={"message.timestamp.type": "LogAppendTime"})
    began, names = time.time(), ("fine", "\udcff", "cut\0short")
    headers = [[("first", b"1"), (name, b"2")] for name in names]
    append(brokers, topic, batch([r._replace(headers=headers[r.offset]) for r in plain(0, 1, 2)]))
    found = both(brokers, topic, [3])[0]
    assert all(abs(record.timestamp / 1000 - began) < 3600 for record in found)
    with Reading(brokers, topic, reader="client") as reading:
        (run,) = reading.to(3).runs
        assert [run.original(1).headers for _ in range(20)] == [[]] * 20
    assert [len(record.headers) for record in found] == [2, 0, 2]


def test_compacted_transactions(brokers):
    """Compaction thins batches out, empties some, and takes aborted records from their markers."""
    config = {"cleanup.policy": "compact", **EAGER_COMPACTION, "segment.ms": 300_000}
    chance, topic = random.Random(SEED), new_topic(brokers, config=config)
    steps, last = [("a", "open", {"transactional.id": topic, "compression.type": "lz4"})], {}
    steps.append(("a", "init"))
    now = int(time.time() * 1000)
    for number in range(12):
        keys = [b"%d" % chance.randrange(40) for _ in range(10)]
        steps += [
            ("a", "begin"),
            *(("a", "send", topic, 0, now, k, b"%d" % number, []) for k in keys),
        ]
        steps += [("a", "flush"), ("a", "abort" if number % 3 == 1 else "commit")]
        last |= {} if number % 3 == 1 else dict.fromkeys(keys, b"%d" % number)
    # Only closed segments are compacted, and a much later time closes this one.
    steps += [
        ("b", "open", {}),
        ("b", "send", topic, 0, now + 10**6, b"end", b"", []),
        ("b", "flush"),
    ]
    by_librdkafka(brokers, steps[:-3])
    stable_ends(brokers, topic, 1)
    by_librdkafka(brokers, steps[-3:])
    ends, last[b"end"] = stable_ends(brokers, topic, 1), b""

    def compacted():
        with Reading(brokers, topic) as reading:
            return len(reading.to(*ends).records[0]) == len(last)

    wait_for(compacted, "compaction")
    assert {record.key: record.value for record in both(brokers, topic, ends)[0]} == last


@pytest.mark.parametrize("reader", ["batch", "client"])
def test_the_end_is_before_an_open_transaction(brokers, reader):
    topic = new_topic(brokers)
    producer = Producer({"bootstrap.servers": brokers, "transactional.id": topic, **QUIET})
    producer.init_transactions(PATIENCE)
    send(brokers, topic, [b"before"])
    producer.begin_transaction()
    producer.produce(topic, b"open")
    assert producer.flush(PATIENCE) == 0
    send(brokers, topic, [b"behind"])
    with Reading(brokers, topic, reader=reader) as reading:
        assert reading.to(1).values() == [b"before"]
        producer.abort_transaction(PATIENCE)
        assert reading.to(4).values() == [b"before", b"behind"]
        reading.rewind(0, 1)
        assert reading.to(4).values() == [b"before", b"behind"]
        reading.rewind(0, 5)
        reading.until(lambda: reading.out_of_range, "an offset out of range")

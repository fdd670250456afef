"""Puts a job that a release left behind onto fresh topics."""

import base64
import contextlib
import struct
from collections import Counter

import msgpack
import zstandard
from confluent_kafka import ConsumerGroupTopicPartitions, TopicCollection, TopicPartition
from xxhash import xxh64_intdigest

from tests.released import recorded
from tests.released.calls import spell
from tests.released.histories import HISTORIES, PARTITIONS
from tests.released.named import COUNTS
from tests.released.registry import registry
from tests.support.cluster import create_topic
from tests.support.job import Job
from tests.support.waiting import PATIENCE

_HEAD = struct.Struct("<4sBQ")
_TOPIC_ID = 2  # its place in a manifest, after the tag and the partition


@contextlib.contextmanager
def empty_job(brokers, directory, history):
    """A job whose input keeps records of any age."""
    with contextlib.ExitStack() as stack:
        settings = history.settings
        if settings.get("format") == "avro":
            settings = settings | stack.enter_context(registry())
        flags, config = spell(settings).flags, {"retention.ms": -1}
        job = stack.enter_context(
            Job(brokers, directory, *flags, partitions=PARTITIONS, config=config)
        )
        if history.counts:
            job.flags += ("--config", write_tables(job, history.counts))
        yield job


def write_tables(job, names):
    path = job.directory / f"{job.name}.toml"
    path.write_text("".join(f"[count.{name}]\n{COUNTS[name].table}" for name in names))
    return str(path)


@contextlib.contextmanager
def released_job(brokers, directory, release, name):
    """Its counted input is gone, as after retention, so the counts can come only from its state."""
    history = HISTORIES[name]
    with empty_job(brokers, directory, history) as job:
        sent = [record for run in history.runs for record in (*run.lost, *run.records)]
        send(job, sent)
        ends = [TopicPartition(job.input, p, end) for p, end in offsets(sent).items()]
        delete_before(job, ends)
        group = [ConsumerGroupTopicPartitions(job.name, ends)]
        job.admin.alter_consumer_group_offsets(group)[job.name].result()
        _load_state(job, release, recorded.load(release, f"state-{name}"))
        yield job


def offsets(records):
    return Counter(record.partition for record in records)


def send(job, records):
    for record in records:
        job.producer.produce(
            job.input,
            record.value,
            record.key,
            record.partition,
            timestamp=record.time,
            headers=list(record.headers),
        )
    assert job.producer.flush(PATIENCE) == 0


def delete_before(job, places):
    for future in job.admin.delete_records(places).values():
        future.result()


def _load_state(job, release, log):
    create_topic(job.brokers, job.state_topic, 4, {"cleanup.policy": "compact"})
    described = job.admin.describe_topics(TopicCollection([job.input]))[job.input].result()
    for partition, key, text in log:
        value = text and base64.b64decode(text)
        if key.endswith("/manifest"):
            value = _restamped(value, release, str(described.topic_id))
        job.producer.produce(job.state_topic, value, key, partition)
    assert job.producer.flush(PATIENCE) == 0


def _restamped(frame, release, topic_id):
    """The manifest for another input topic, still in the release's format."""
    magic, version, checksum = _HEAD.unpack_from(frame)
    assert (magic, version) == (b"HTRS", release.format)
    assert checksum == xxh64_intdigest(frame[_HEAD.size :])
    content = zstandard.decompress(frame[_HEAD.size :])
    old_id = msgpack.dumps(msgpack.loads(content)[_TOPIC_ID])
    assert content.count(old_id) == 1
    body = zstandard.compress(content.replace(old_id, msgpack.dumps(topic_id)), 1)
    return _HEAD.pack(magic, version, xxh64_intdigest(body)) + body

"""The three questions that the batch reader asks. Their versions need Kafka 2.3."""

import struct
from collections.abc import Iterable
from typing import NamedTuple

from kafka.protocol.consumer import (
    FetchRequest,
    OffsetForLeaderEpochRequest,
    OffsetForLeaderEpochResponse,
)
from kafka.protocol.metadata import MetadataRequest, MetadataResponse

from processor.kafka.fetch.connection import Connection
from processor.kafka.fetch.cursors import Cursor, Leader
from processor.kafka.fetch.options import Address, Options
from processor.kafka.partitions import PartitionId

_FETCH_VERSION = 11
# Older Metadata can give a stale epoch all through a reassignment, and fetches with it are refused.
_RELIABLE_EPOCHS = 9
_READ_COMMITTED = 1
_CONSUMER = _NO_LOG_START = -1
_NO_SESSION = (0, -1)  # its id and epoch


class Metadata(NamedTuple):
    error: int
    topic_id: object  # None from brokers before 2.8
    addresses: dict[int, Address]
    leaders: dict[PartitionId, Leader]


class Fetched(NamedTuple):
    error: int
    stable_offset: int
    aborted: list[tuple[int, int]]
    nearer_replica: int
    batches: memoryview


class EpochEnd(NamedTuple):
    error: int
    epoch: int
    offset: int


def metadata(connection: Connection, topic: str) -> Metadata:
    # The others' versions are checked too, so that a broker that lacks one is known at once.
    connection.version(FetchRequest, _FETCH_VERSION, _FETCH_VERSION)
    connection.version(OffsetForLeaderEpochRequest, 2, 3)
    version = connection.version(MetadataRequest, 7, 12)
    request = MetadataRequest(
        version=version,
        topics=[MetadataRequest.MetadataRequestTopic(name=topic)],
        allow_auto_topic_creation=False,
    )
    answer = connection.ask(request, MetadataResponse)
    if len(answer.topics) != 1:
        raise ConnectionError("the broker did not describe the topic")
    found = answer.topics[0]
    addresses = {broker.node_id: (broker.host, broker.port) for broker in answer.brokers}
    leaders = {
        PartitionId(topic, p.partition_index): Leader(
            p.leader_id if p.leader_id in addresses else -1,
            p.leader_epoch if version >= _RELIABLE_EPOCHS else -1,
        )
        for p in found.partitions
    }
    return Metadata(
        found.error_code,
        found.topic_id if version >= 10 and found.topic_id and found.topic_id.int else None,
        addresses,
        leaders,
    )


def epoch_ends(
    connection: Connection, topic: str, cursors: Iterable[Cursor]
) -> dict[PartitionId, EpochEnd]:
    """Where the leader's log ends for the epoch of each cursor's position."""
    kind = OffsetForLeaderEpochRequest.OffsetForLeaderTopic
    partitions = [
        kind.OffsetForLeaderPartition(
            partition=cursor.partition.number,
            current_leader_epoch=cursor.leader.epoch,
            leader_epoch=cursor.position.epoch,
        )
        for cursor in cursors
    ]
    request = OffsetForLeaderEpochRequest(
        version=connection.version(OffsetForLeaderEpochRequest, 2, 3),
        replica_id=_CONSUMER,
        topics=[kind(topic=topic, partitions=partitions)],
    )
    return {
        PartitionId(found.topic, each.partition): EpochEnd(
            each.error_code, each.leader_epoch, each.end_offset
        )
        for found in connection.ask(request, OffsetForLeaderEpochResponse).topics
        for each in found.partitions
    }


def fetch(
    connection: Connection, options: Options, topic: str, cursors: list[Cursor], max_bytes: int
) -> tuple[float, dict[int, Fetched]]:
    """The seconds that a quota asks to wait, and each partition's part of the reply."""
    # Written by hand, because the library's encoder takes as long as reading a megabyte does.
    name, rack = topic.encode(), options.rack.encode()
    wait_ms = max(options.wait_ms, *(cursor.wait_ms for cursor in cursors))
    limits = (wait_ms, options.min_bytes, max_bytes)
    body = struct.pack(">4ib3ih", _CONSUMER, *limits, _READ_COMMITTED, *_NO_SESSION, 1, len(name))
    body += name + len(cursors).to_bytes(4)
    for cursor in cursors:
        place = (
            cursor.partition.number,
            cursor.leader.epoch,
            cursor.position.offset,
            _NO_LOG_START,
        )
        body += struct.pack(">iiqqi", *place, options.partition_bytes)
    body += struct.pack(">ih", 0, len(rack)) + rack
    version = connection.version(FetchRequest, _FETCH_VERSION, _FETCH_VERSION)
    seconds = options.timeout + wait_ms / 1000
    reply = connection.exchange_packed(FetchRequest.API_KEY, version, body, seconds)
    try:
        return _fetched(reply)
    except struct.error:
        raise ConnectionError("the broker's FetchResponse is malformed") from None


def _fetched(reply: memoryview) -> tuple[float, dict[int, Fetched]]:
    """Read by hand, because the library's decoder would copy the batches."""

    def take(size: int) -> memoryview:
        nonlocal reply
        if size > len(reply):
            raise struct.error
        taken, reply = reply[: max(0, size)], reply[max(0, size) :]
        return taken

    throttle, error, topics = struct.unpack(">4xih4xi", take(18))
    if error:
        raise ConnectionError(f"the broker refused the fetch with error {error}")
    found = {}
    for _ in range(topics):
        take(*struct.unpack(">h", take(2)))
        for _ in range(*struct.unpack(">i", take(4))):
            partition, error, stable, count = struct.unpack(">ih8xq8xi", take(34))
            aborted = list(struct.iter_unpack(">qq", take(16 * count)))
            replica, size = struct.unpack(">ii", take(8))
            found[partition] = Fetched(error, stable, aborted, replica, take(size))
    return throttle / 1000, found

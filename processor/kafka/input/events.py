"""Runs of records, and the reader that makes them of confluent-kafka's messages.

Each pass over the messages is a `map` or a `groupby`, so no Python statement runs per record.
"""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterator
from itertools import compress, count, groupby
from operator import call, itemgetter
from typing import Any, NamedTuple, Self, cast

import numpy as np
from confluent_kafka import Consumer, KafkaError, Message, TopicPartition

from processor.formats.records import HeaderList, Headers, Needs, Records, Spans

_BATCH_BYTES = 1 << 19  # what is decoded from it stays in the cache
_BATCH_RECORDS = 2000
_LONGEST_WAIT_MS = 30_000

_value, _key, _error = Message.value, Message.key, Message.error
_partition, _timestamp = Message.partition, Message.timestamp


class FetchPosition(NamedTuple):
    """Where a partition goes on. The leader's log must reach that far within the epoch."""

    offset: int
    epoch: int | None = None  # of the leader that wrote the offset before it, if that is known


class Original(NamedTuple):
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: HeaderList
    true_size: int | None = None  # if this is only its beginning


class End(NamedTuple):
    """The partition had nothing more at this offset."""

    partition: int
    offset: int
    epoch: int | None  # as in a FetchPosition


class Fault(NamedTuple):
    partition: int
    error: KafkaError
    offset: int = -1


class Run(ABC):
    """Consecutive records of one partition."""

    partition: int

    @abstractmethod
    def __len__(self) -> int: ...

    @property
    @abstractmethod
    def size(self) -> int:
        """About how many bytes its records have."""

    @abstractmethod
    def offset(self, index: int) -> int: ...

    @abstractmethod
    def epoch(self, index: int) -> int | None:
        """Of the leader that wrote the record."""

    @abstractmethod
    def records(self, needs: Needs) -> Records: ...

    @abstractmethod
    def original(self, index: int) -> Original: ...

    @abstractmethod
    def _part(self, rows: slice) -> Self: ...

    @property
    def next_position(self) -> FetchPosition:
        return FetchPosition(self.offset(-1) + 1, self.epoch(-1))

    def head(self, count: int) -> Self:
        return self._part(slice(count))

    def since(self, offset: int) -> Self:
        if not len(self) or self.offset(0) >= offset:
            return self
        return self._part(slice(bisect_left(range(len(self)), offset, key=self.offset), None))


def longer_wait(wait_ms: int) -> int:
    """For a broker that has records and sends none.

    Before Kafka 3.8, a read from tiered storage is cancelled when the fetch's wait is over.
    """
    return max(wait_ms, min(max(4 * wait_ms, 2000), _LONGEST_WAIT_MS))


class MessageRun(Run):
    def __init__(self, partition: int, messages: list[Any]) -> None:
        self.partition, self._messages = partition, messages

    def __len__(self) -> int:
        return len(self._messages)

    @property
    def size(self) -> int:
        return len(self._messages) * len(self._messages[0]) if self._messages else 0

    def offset(self, index: int) -> int:
        return cast(int, self._messages[index].offset())

    def epoch(self, index: int) -> int | None:
        return cast(int | None, self._messages[index].leader_epoch())

    def _part(self, rows: slice) -> Self:
        return type(self)(self.partition, self._messages[rows])

    def records(self, needs: Needs) -> Records:
        messages, timestamps = self._messages, None
        if needs.timestamps:
            stamps = map(itemgetter(1), map(_timestamp, messages))
            timestamps = np.fromiter(stamps, np.int64, len(messages))
        return Records(
            Spans.of(list(map(_value, messages))),
            Spans.of(list(map(_key, messages))) if needs.keys else None,
            Headers.of(list(map(_headers, messages))) if needs.headers else None,
            timestamps,
            self.partition,
        )

    def original(self, index: int) -> Original:
        message = self._messages[index]
        return Original(
            message.offset(),
            message.timestamp()[1],
            message.key(),
            message.value(),
            _headers(message),
        )


class MessageReader:
    """Turns what a consumer has fetched into events."""

    def __init__(self, consumer: Consumer) -> None:
        self._consumer = consumer
        self._count = 16
        self.drained = False  # the last read took all that had been fetched

    def read(self, timeout: float) -> Iterator[Run | End | Fault]:
        """Rebalance callbacks run in here, before the first event is yielded."""
        messages: list[Any] = self._consumer.consume(self._count, timeout)
        self.drained = len(messages) < self._count
        if not messages:
            return
        # Batches are sized in bytes, so that large records cannot swell them.
        sample = messages[:: 1 + len(messages) // 16]
        fitting = _BATCH_BYTES * len(sample) // (1 + sum(map(len, sample)))
        self._count = max(1, min(fitting, _BATCH_RECORDS, 2 * max(8, len(messages))))
        for partition, group in groupby(messages, _partition):
            listed = list(group)
            start = 0
            for index in compress(count(), map(_error, listed)):
                if index > start:
                    yield MessageRun(partition or 0, listed[start:index])
                yield self._event(listed[index])
                start = index + 1
            if start < len(listed):
                yield MessageRun(partition or 0, listed[start:] if start else listed)

    def _event(self, message: Any) -> End | Fault:
        partition, offset = (
            -1 if n is None else n for n in (message.partition(), message.offset())
        )
        if message.error().code() != KafkaError._PARTITION_EOF:
            return Fault(partition, message.error(), offset)
        # The position has passed transaction markers too, which may be of a later epoch.
        (at,) = self._consumer.position([TopicPartition(message.topic(), partition)])
        return End(partition, offset, at.leader_epoch if at.offset == offset else None)


def _headers(message: Any) -> HeaderList:
    try:
        # At a name that is not UTF-8 the client sets an exception, yet returns and keeps a list
        # with a hole in it. A direct call that the interpreter has specialised would not notice.
        return call(message.headers) or []
    except (UnicodeDecodeError, SystemError):
        message.set_headers([])
        return []

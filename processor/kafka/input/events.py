"""What either reader gives: runs of records, the ends of partitions, and faults."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from typing import NamedTuple, Self

from confluent_kafka import KafkaError

from processor.formats.records import HeaderList, Needs, Records
from processor.kafka.partitions import PartitionId

_LONGEST_WAIT_MS = 30_000


class FetchPosition(NamedTuple):
    """Where a partition goes on. The leader's log must reach that far within the epoch."""

    offset: int
    epoch: int | None = None  # of the leader that wrote the offset before it, if that is known


class RawRecord(NamedTuple):
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: HeaderList
    true_size: int | None = None  # if this is only its beginning


class End(NamedTuple):
    """The partition had nothing more at this offset."""

    partition: PartitionId
    offset: int
    epoch: int | None  # as in a FetchPosition


class Fault(NamedTuple):
    """An error that the broker or the client reported."""

    partition: PartitionId | None
    error: KafkaError
    offset: int = -1


class Run(ABC):
    """Consecutive records of one partition."""

    partition: PartitionId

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
    def original(self, index: int) -> RawRecord: ...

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

"""A stream in a topic, and the exact counts of any part of it.

Record r goes to partition r mod P, so offsets alone tell exactly what a consumer has read.
"""

import os
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from itertools import cycle, islice

import msgspec
import numpy as np
from confluent_kafka import Consumer, KafkaException, TopicPartition
from confluent_kafka.admin import AdminClient
from numpy.typing import NDArray

from benchmarks import batches
from benchmarks.access_log import Log
from benchmarks.broker import Broker
from benchmarks.streams import PAIRS, PARTITIONS, Stream
from tests.support.cluster import create_topic
from tests.support.waiting import wait_for

# Records that fill a batch as a busy librdkafka does: 10,000, or nearly a megabyte.
_BATCH = {"single": 10_000, "event": 2000, "packed": 64}


@dataclass(frozen=True)
class Topic:
    """`updates` pairs or events, in records of one form: a JSON pair, an event, or packed pairs."""

    stream: Stream | Log
    form: str
    updates: int
    codec: str = "none"
    lone: bool = False  # each record is a batch

    @property
    def name(self) -> str:
        batching = "lone" if self.lone else "full"
        return f"{self.stream.name}-{self.form}-{self.updates}-{self.codec}-{batching}"

    @property
    def pairs(self) -> int:
        return PAIRS[self.form]

    @property
    def _length(self) -> int:
        """Records in each partition."""
        return self.updates // self.pairs // PARTITIONS

    @property
    def _period(self) -> int:
        """Records after which a partition repeats."""
        return len(self.stream) // self.pairs // PARTITIONS

    def values(self, records: range) -> list[bytes]:
        """Of these records of the first cycle."""
        stream, size = self.stream, self.pairs
        chosen = slice(records.start, records.stop, records.step)
        if isinstance(stream, Log):
            return stream.lines[chosen]
        if self.form == "packed":
            packs = (stream.items(slice(at * size, (at + 1) * size)) for at in records)
            return [msgspec.msgpack.encode([(item, 1) for item in pack]) for pack in packs]
        # No stream's items need escaping, so they are encoded in one join and one split.
        before, after = '{"item":"', '","delta":1}'
        lines = before + f"{after}\n{before}".join(stream.items(chosen)) + after
        return lines.encode().split(b"\n")

    @property
    def measured(self) -> bool:
        return isinstance(self.stream, Log) and bool(self.stream.question.measures)

    def times_read(self, offsets: Mapping[int, int]) -> NDArray[np.int64]:
        """How often each of the stream's updates comes before these offsets, given by partition."""
        times = np.zeros((self._period, PARTITIONS), np.int64)
        for partition, end in offsets.items():
            times[:, partition] = end // self._period
            times[: end % self._period, partition] += 1
        return times.ravel().repeat(self.pairs)

    def load(self, broker: Broker) -> None:
        """Creates and fills the topic, unless the brokers already hold it."""
        address = broker.address
        if self._stored(address) is None:
            create_topic(address, self.name, PARTITIONS)
            partitions = [self._batches(partition) for partition in range(PARTITIONS)]
            if self.lone and broker.own:
                broker.own.plant(self.name, partitions)
                wait_for(lambda: self._is_led(address), f"the leaders of {self.name}", pause=0.2)
            else:
                wait_for(lambda: self._is_led(address), f"the leaders of {self.name}", pause=0.2)
                with ThreadPoolExecutor(2) as pool:
                    sends = [
                        pool.submit(batches.send, address, self.name, *each)
                        for each in enumerate(partitions)
                    ]
                for each in sends:
                    each.result()
            os.sync()  # or the disk's write-back would run beside the first contender
        if (stored := self._stored(address)) != (wanted := self._length * PARTITIONS):
            raise SystemExit(f"{self.name} has {stored} records, not {wanted}: delete it.")

    def drop(self, broker: Broker) -> None:
        """A cluster that was given keeps the topic for the next time."""
        if broker.own:
            admin = AdminClient({"bootstrap.servers": broker.address})
            admin.delete_topics([self.name])[self.name].result()

    def _batches(self, partition: int) -> Iterator[bytes]:
        def values(start: int, stop: int) -> list[bytes]:
            return self.values(range(partition + start * PARTITIONS, stop * PARTITIONS, PARTITIONS))

        if self.lone:
            alone = cache(lambda value: batches.batch([value], self.codec))
            yield from islice(cycle(map(alone, values(0, self._period))), self._length)
            return
        built = cache(lambda start, stop: batches.batch(values(start, stop), self.codec))
        for first in range(0, self._length, self._period):
            end = min(self._period, self._length - first)
            for start in range(0, end, _BATCH[self.form]):
                yield built(start, min(end, start + _BATCH[self.form]))

    def _is_led(self, brokers: str) -> bool:
        try:
            return self._stored(brokers) is not None
        except KafkaException:
            return False

    def _stored(self, brokers: str) -> int | None:
        with Consumer({"bootstrap.servers": brokers, "group.id": "loader"}) as consumer:
            if self.name not in consumer.list_topics(timeout=30).topics:
                return None
            partitions = [TopicPartition(self.name, p) for p in range(PARTITIONS)]
            marks = [consumer.get_watermark_offsets(p, timeout=30) for p in partitions]
        return sum(high - low for low, high in marks)

"""Elects the publisher: the merger to which their group gives the progress partition."""

import logging

from confluent_kafka import OFFSET_END, Consumer, KafkaError, TopicPartition

from processor.kafka.client.clients import Clients
from processor.kafka.client.errors import raise_if_denied
from processor.kafka.transactions.transactor import Fence

log = logging.getLogger(__name__)


class Election:
    def __init__(self, clients: Clients, group: str, topic: str, partition: int) -> None:
        self.term: object | None = None  # a new object each time this process is elected
        self._group, self._topic, self._partition = group, topic, partition
        self._member: str | None = None
        self._consumer = clients.member(self._group, {})
        self._consumer.subscribe([self._topic], self._on_assign, self._on_revoke, self._on_revoke)

    def poll(self) -> None:
        while (message := self._consumer.poll(0)) is not None:
            error = message.error()
            if error is not None and error.code() != KafkaError._PARTITION_EOF:
                raise_if_denied(error, f"read the topic {self._topic} in the group {self._group}")
                log.warning("electing the publisher: %s", error.str())

    def fence(self) -> Fence:
        # The offset means nothing: the broker takes it only from the partition's present owner.
        return Fence(
            self._consumer, self._member, [TopicPartition(self._topic, self._partition, 0)]
        )

    def close(self) -> None:
        self._consumer.close()

    def _on_assign(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        for partition in partitions:
            partition.offset = OFFSET_END
        consumer.incremental_assign(partitions)
        consumer.pause(partitions)
        if any(partition.partition == self._partition for partition in partitions):
            self.term, self._member = object(), consumer.memberid()
            log.info("elected to publish the reports")

    def _on_revoke(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        if any(partition.partition == self._partition for partition in partitions):
            self.term = None

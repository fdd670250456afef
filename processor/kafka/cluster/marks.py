"""Stands in for topic ids where the brokers give none.

A mark is an offset that a group without members has committed for the topic. Brokers drop it when
the topic is deleted, but also once it is older than their offsets.retention.minutes.
"""

import time

from processor.kafka.client.clients import Clients
from processor.kafka.cluster.group_offsets import GroupOffsets
from processor.kafka.partitions import PartitionId

_RENEW_SECONDS = 30


class Marks:
    """Any thread may ask."""

    def __init__(self, clients: Clients, group: str) -> None:
        self._offsets = GroupOffsets(clients, group, "keep offsets in")
        self._written: dict[str, float] = {}

    def set(self, topic: str) -> None:
        self._offsets.commit(PartitionId(topic, 0).at(0))
        self._written[topic] = time.monotonic()

    def has(self, topic: str) -> bool:
        return bool(self._offsets.committed([PartitionId(topic, 0)]))

    def keep(self, topic: str) -> bool:
        """Whether the mark is there. If so, it is kept from expiring."""
        found = self.has(topic)
        if found and time.monotonic() > self._written.get(topic, -_RENEW_SECONDS) + _RENEW_SECONDS:
            self.set(topic)
        return found

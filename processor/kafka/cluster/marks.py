"""Stands in for topic ids where the brokers give none.

A mark is an offset that a group without members has committed for the topic. Brokers drop it when
the topic is deleted, but also once it is older than their offsets.retention.minutes.
"""

import threading
import time
from collections.abc import Callable

from confluent_kafka import Consumer, KafkaException, TopicPartition

from processor.kafka.client.clients import Clients
from processor.kafka.client.errors import error_of, raise_if_denied
from processor.kafka.cluster.admin import unreachable

_RENEW_SECONDS = 30

_Request = Callable[[Consumer, float], list[TopicPartition]]


class Marks:
    """Any thread may ask."""

    def __init__(self, clients: Clients, group: str) -> None:
        self._clients, self._group = clients, group
        self._lock = threading.Lock()
        self._consumer: Consumer | None = None
        self._written: dict[str, float] = {}

    def set(self, topic: str) -> None:
        mark = [TopicPartition(topic, 0, 0)]
        self._ask(lambda consumer, _: consumer.commit(offsets=mark, asynchronous=False))
        self._written[topic] = time.monotonic()

    def has(self, topic: str) -> bool:
        place = [TopicPartition(topic, 0)]
        return self._ask(lambda consumer, seconds: consumer.committed(place, seconds)).offset >= 0

    def keep(self, topic: str) -> bool:
        """Whether the mark is there. If so, it is kept from expiring."""
        found = self.has(topic)
        if found and time.monotonic() > self._written.get(topic, -_RENEW_SECONDS) + _RENEW_SECONDS:
            self.set(topic)
        return found

    def _ask(self, request: _Request) -> TopicPartition:
        return self._clients.within_timeout(lambda seconds: self._ask_once(request, seconds))

    def _ask_once(self, request: _Request, seconds: float) -> TopicPartition:
        with self._lock:
            # The session time-out is what limits a commit's wait for the coordinator.
            limit = {"session.timeout.ms": int(1000 * seconds)} if self._clients.classic else {}
            consumer = self._consumer = self._consumer or self._clients.reader(self._group, limit)
            try:
                (answer,) = request(consumer, seconds)
                error = answer.error
            except KafkaException as exception:
                error = error_of(exception)
            event = consumer.poll(0)  # tells why, if the coordinator could not be looked up
            if error is None:
                return answer
            self._consumer = None  # it may hold on to a coordinator that is gone
            consumer.close()
        error = (event is not None and event.error()) or error
        doing = f"keep offsets in the group {self._group}"
        raise_if_denied(error, doing)
        raise unreachable(self._clients, error, doing)

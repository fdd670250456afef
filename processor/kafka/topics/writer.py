"""Writes records to the input topic, and fails loudly if one does not arrive."""

from time import monotonic

from confluent_kafka import KafkaError, KafkaException

from processor.errors import HittersError
from processor.kafka.client.clients import Clients
from processor.kafka.client.errors import error_of, raise_if_denied, unmasked


class Writer:
    def __init__(self, clients: Clients) -> None:
        self.records = 0  # that the broker has acknowledged
        self._topic = clients.settings.input or ""
        self._failure: KafkaError | None = None
        timeout_ms = int(1000 * max(60, 2 * clients.timeout.seconds(monotonic())))
        self._producer = clients.producer({"linger.ms": 20, "message.timeout.ms": timeout_ms})

    def flush(self) -> None:
        while len(self._producer):
            self.check(0.1)
        self.check()

    def write(self, value: bytes, key: bytes | None, partition: int, time: int) -> None:
        while True:
            try:
                self._producer.produce(
                    self._topic, value, key, partition, on_delivery=self._delivered, timestamp=time
                )
                return
            except BufferError:
                self.check(0.1)
            except KafkaException as exception:
                self._failure = error_of(exception)
                self.check()

    def _delivered(self, error: KafkaError | None, _: object) -> None:
        self._failure = self._failure or error
        self.records += error is None

    def check(self, wait: float = 0) -> None:
        try:
            with unmasked():
                self._producer.poll(wait)
        except KafkaException as exception:
            self._failure = error_of(exception)
        if self._failure is not None:
            raise_if_denied(self._failure, f"write to the topic {self._topic}")
            raise HittersError(
                f"sending to {self._topic} failed after {self.records:,} records: "
                + self._failure.str()
            )

"""The broker built into librdkafka. It does not fence, compact or keep much."""

from confluent_kafka import Producer

_TIMEOUT = 4.0


class EmbeddedBroker:
    """Listens on loopback for as long as this object lives."""

    def __init__(self) -> None:
        self._host = Producer({"test.mock.num.brokers": 1, "log_level": 3})
        broker = next(iter(self._host.list_topics(timeout=_TIMEOUT).brokers.values()))
        self.address = f"{broker.host}:{broker.port}"

    def create(self, *topics: str) -> None:
        for topic in topics:
            self._host.list_topics(topic, _TIMEOUT)

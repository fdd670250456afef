"""The newest records of a topic, as `--check` and a new job read them."""

from processor.kafka.client.clients import Clients
from processor.kafka.cluster.catalog import Catalog
from processor.kafka.input.events import End
from processor.kafka.input.messages import MessageReader
from processor.kafka.input.sample import newest
from processor.kafka.partitions import partitions_of
from tests.kafka.fetch.reading import new_topic, send
from tests.support.settings import configured


def test_it_ends_where_the_topic_ended_though_the_client_never_says_so(brokers, monkeypatch):
    """As under steady traffic, when no fetch comes back empty."""
    topic, read = new_topic(brokers, 2), MessageReader.read
    monkeypatch.setattr(
        MessageReader, "read", lambda *given: (e for e in read(*given) if not isinstance(e, End))
    )
    send(brokers, topic, [b"a"] * 5)
    clients = Clients(configured(brokers=brokers))
    runs = newest(clients, Catalog(clients), topic, partitions_of(topic, range(2)), 1000, 1 << 20)
    assert sum(map(len, runs)) == 5

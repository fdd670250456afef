"""What the catalog makes of the admin client's answers."""

from processor.kafka.client.clients import Clients
from processor.kafka.cluster.catalog import Catalog
from processor.kafka.partitions import PartitionId
from tests.support.settings import configured


def test_a_leader_that_gave_no_answer_is_not_taken_for_an_empty_span(new_job, monkeypatch):
    job = new_job()
    job.send([["a", 1]], partition=0)
    catalog = Catalog(Clients(configured(brokers=job.brokers)))
    filled, empty = (PartitionId(job.input, number) for number in (0, 1))
    ask, lost = catalog._offsets, [{filled: -1, empty: -1}]
    monkeypatch.setattr(catalog, "_offsets", lambda *asked: lost.pop() if lost else ask(*asked))
    assert catalog.offsets_at([filled, empty], 1) == {filled: 0}

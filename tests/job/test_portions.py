"""How much of a run a worker decodes at once, which sets its memory."""

import json
from types import SimpleNamespace

from confluent_kafka import Message

from processor.job.metrics import Metrics
from processor.job.restore import Restored
from processor.job.worker.owned import OwnedPartition
from processor.kafka.input.messages import MessageRun
from processor.kafka.partitions import PartitionId
from processor.plan.decoder import RecordDecoder
from processor.state.checkpoint import Checkpoint, Manifest, Progress
from processor.state.rules import Rules
from tests.support.settings import configured


def test_a_backlog_of_packed_records_is_decoded_in_portions_from_the_first_on():
    settings = configured()
    ((name, count),) = settings.counts.items()
    empty = Checkpoint(Manifest(0, "", Rules.of(count), 1, 0, 0), {})
    job = SimpleNamespace(settings=settings, metrics=Metrics())
    owned, decoder = OwnedPartition(job, Restored({name: empty}, {})), RecordDecoder(settings)
    value = json.dumps([["a", 1]] * 1000).encode()
    run, updates = (
        MessageRun(PartitionId("t", 0), [Message(offset=n, value=value) for n in range(600)]),
        [],
    )
    while len(run := run.since(owned.next_offset)):
        portion = owned.portion(run)
        counted = decoder.decode_all(portion.records(decoder.needs))
        owned.take(portion, counted, 0, {name: Progress()})
        updates.append(len(counted[name].batch))
    assert sum(updates) == 600_000 and max(updates) < 180_000 and len(updates) < 8

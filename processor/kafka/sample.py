"""A few of a topic's newest records, read without joining a group."""

import time
from collections.abc import Iterator
from contextlib import closing

from processor.errors import HittersError
from processor.kafka.catalog import Catalog
from processor.kafka.clients import Clients
from processor.kafka.diagnosis import raise_if_denied
from processor.kafka.reader import Fault, Reader, Run, longer_wait
from processor.settings.cluster import JobSettings

_PARTITIONS, _RECORDS = 8, 10


def newest(clients: Clients, catalog: Catalog, settings: JobSettings, count: int) -> Iterator[Run]:
    """Of the input, which has `count` partitions."""
    topic, partitions = settings.input or "", range(min(count, _PARTITIONS))
    deadline = time.monotonic() + clients.timeout.longest
    wait_ms = longer_wait(clients.fetch_wait_ms)  # the newest records may be in tiered storage
    with closing(clients.reader(f"{settings.job_name}.reader", wait_ms=wait_ms)) as consumer:
        consumer.assign(catalog.tails(topic, partitions, _RECORDS))
        reader, waiting = Reader(consumer), dict.fromkeys(partitions, _RECORDS)
        while waiting:
            if time.monotonic() > deadline:
                raise HittersError(f"the topic {topic} gave no answer to a fetch")
            for event in reader.read(0.2):
                if isinstance(event, Fault):
                    raise_if_denied(event.error, f"read the topic {topic}")
                    raise HittersError(f"cannot read the topic {topic}: {event.error.str()}")
                if event.partition not in waiting:
                    continue
                # The client may hand over a partition's few records in several runs.
                waiting[event.partition] -= len(event) if isinstance(event, Run) else _RECORDS
                if waiting[event.partition] <= 0:
                    del waiting[event.partition]
                if isinstance(event, Run):
                    yield event

"""Reads reports from the output topic."""

import logging
from collections.abc import Callable
from typing import Generic, TypeVar

from confluent_kafka import KafkaError

from processor.errors import HittersError
from processor.kafka.client.clients import Clients
from processor.kafka.client.errors import raise_if_denied
from processor.kafka.cluster.catalog import Catalog
from processor.settings.cluster import JobSettings

_STARTING_SECONDS = 5  # for a job that was started at the same time to create its topic

Report = TypeVar("Report")

log = logging.getLogger(__name__)


class Subscriber(Generic[Report]):
    def __init__(
        self,
        clients: Clients,
        catalog: Catalog,
        settings: JobSettings,
        decode: Callable[[bytes], Report | None],
        back: int | None,
    ) -> None:
        """Starts `back` offsets before the end, or with None at the beginning."""
        self._topic = topic = settings.output_topic
        self._decode = decode
        found = catalog.wait_for(topic, _STARTING_SECONDS)
        if found is None:
            raise HittersError(
                f"the report topic {topic} does not exist. `hitters run` creates it; check "
                "--output, which is <job>.reports unless the job names another"
            )
        starts = catalog.tails(found.partition_ids, back)
        self._consumer = clients.reader(f"{settings.job_name}.reader")
        self._consumer.assign(starts)

    def poll(self, timeout: float) -> list[Report]:
        reports = []
        for message in self._consumer.consume(500, timeout):
            error = message.error()
            if error is None:
                if report := self._decode(message.value() or b""):
                    reports.append(report)
                else:
                    log.warning("offset %s of %s is not a report", message.offset(), self._topic)
            elif error.code() == KafkaError._AUTO_OFFSET_RESET:
                raise HittersError(f"the report topic {self._topic} was deleted or truncated")
            elif error.code() != KafkaError.GROUP_AUTHORIZATION_FAILED:  # it joins no group
                raise_if_denied(error, f"read the topic {self._topic}")
        return reports

    def close(self) -> None:
        self._consumer.close()

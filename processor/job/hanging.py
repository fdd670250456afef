"""Notices transactions that never end. Readers get nothing that follows one in its partition."""

import logging

from processor.job.clock import Ticker
from processor.job.creation import own_topics
from processor.job.job import Job
from processor.kafka.partitions import PartitionId, partitions_of

LONGEST_TRANSACTION = 20  # seconds, with the time that the broker takes to abort it

log = logging.getLogger(__name__)


def warn_of_hanging(partition: PartitionId, offset: int) -> None:
    log.warning(
        "%s cannot be read past offset %d. If its broker is up, a transaction is "
        "open there; one that the broker left hanging needs `kafka-transactions.sh find-hanging` "
        "and `abort`",
        partition,
        offset,
    )


class HangingWatch:
    """Warns where the job's own topics have the same transaction open at two checks in a row."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._ticker = Ticker(LONGEST_TRANSACTION * 1000)
        self._open: set[tuple[PartitionId, int]] = set()

    def check(self) -> None:
        if not self._ticker.due():
            return
        before, self._open = self._open, set()
        for topic, (count, *_) in own_topics(self._job.settings).items():
            partitions = partitions_of(topic, range(count))
            ends, stable = (self._job.catalog.ends(partitions, each) for each in (False, True))
            self._open |= {(p, offset) for p, offset in stable.items() if offset < ends[p]}
        for place in sorted(before & self._open):
            warn_of_hanging(*place)

"""What a fault met while reading the input means."""

import logging
from typing import NamedTuple

from confluent_kafka import KafkaError, KafkaException

from processor.kafka.client.errors import raise_if_denied
from processor.kafka.fetch.errors import DamagedError
from processor.kafka.input.events import Fault
from processor.kafka.partitions import PartitionId

# The client would go on behind such a batch.
_UNREADABLE = (KafkaError._BAD_MSG, KafkaError._BAD_COMPRESSION, KafkaError._NOT_IMPLEMENTED)

log = logging.getLogger(__name__)


class OutOfRange(NamedTuple):
    """The broker has no such offset as the partition was resumed at."""

    partition: PartitionId


def check_fault(fault: Fault, doing: str) -> OutOfRange | None:
    """Raises if reading cannot go on. `doing` completes "may not ..."."""
    if fault.error.code() == KafkaError._AUTO_OFFSET_RESET:
        return fault.partition and OutOfRange(fault.partition)
    if fault.error.code() in _UNREADABLE and fault.partition:
        raise DamagedError(fault.partition, fault.offset, fault.error.str())
    raise_if_denied(fault.error, doing)
    if fault.error.fatal():
        raise KafkaException(fault.error)
    log.warning("reading the input: %s", fault.error.str())
    return None

"""Reads a group's committed offsets, through a consumer that never joins it.

The admin client's request for them crashes the process if the group's coordinator has just moved.
"""

from collections.abc import Iterable
from contextlib import closing
from functools import partial

from confluent_kafka import KafkaError, KafkaException, TopicPartition

from processor.kafka.client.clients import Clients
from processor.kafka.client.errors import error_of, raise_if_denied
from processor.kafka.cluster.admin import unreachable
from processor.kafka.partitions import PartitionId, id_of

# Otherwise the broker withholds the offsets for as long as a transaction is about to change them.
_AT_ONCE = {"isolation.level": "read_uncommitted"}


def committed_offsets(
    clients: Clients, group: str, partitions: Iterable[PartitionId]
) -> dict[PartitionId, int]:
    wanted = [partition.at() for partition in partitions]
    return clients.within_timeout(partial(_ask, clients, group, wanted))


def _ask(
    clients: Clients, group: str, wanted: list[TopicPartition], timeout: float
) -> dict[PartitionId, int]:
    errors: list[KafkaError | None]
    with closing(clients.reader(group, _AT_ONCE)) as consumer:
        try:
            found = consumer.committed(wanted, timeout)
            errors = [partition.error for partition in found]
        except KafkaException as exception:
            event = consumer.poll(0)  # tells why, if the coordinator could not be looked up
            errors = [event.error() if event is not None else None, error_of(exception)]
    if error := next(filter(None, errors), None):
        doing = f"read the offsets of the group {group}"
        raise_if_denied(error, doing)
        raise unreachable(clients, error, doing)
    return {id_of(each): each.offset for each in found if each.offset >= 0}

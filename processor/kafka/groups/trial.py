"""Finds out whether a member with the user's properties can join a group, in one of its own."""

import time
import uuid
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress

from confluent_kafka import Consumer, KafkaError

from processor.errors import HittersError
from processor.kafka.client.clients import Clients
from processor.kafka.client.errors import UnreachableError, raise_if_denied
from processor.kafka.cluster.catalog import Catalog

_HEAD_START = 4.0


def try_joining(
    clients: Clients,
    catalog: Catalog,
    prefix: str,
    topic: str,
    stopped: Callable[[], bool] = lambda: False,
) -> None:
    """Where the broker lacks KIP-848, its member waits in silence while a classic one gets in."""
    with ExitStack() as stack:

        def trial(make: Callable[[str], Consumer]) -> _Trial:
            group = f"{prefix}.{uuid.uuid4().hex}"
            stack.callback(_forget, catalog, group)
            return stack.enter_context(closing(_Trial(make(group), topic)))

        ours = trial(lambda group: clients.member(group, {}))
        classic = None if clients.classic else trial(clients.classic_member)
        began, patience = time.monotonic(), clients.timeout.longest
        while ours.poll() is None and not stopped():
            joined = classic and classic.poll()
            # Ours may need as many connections again.
            if joined and time.monotonic() > joined + (joined - began) + _HEAD_START:
                raise HittersError(
                    "the broker lets no member join with group.protocol=consumer, which needs "
                    "Kafka 4.0 or later: leave that property out"
                )
            if not joined and time.monotonic() > began + patience:
                raise UnreachableError(f"could not join a group within {patience:.0f} s")


def _forget(catalog: Catalog, group: str) -> None:
    """Without the right to delete it, the empty group stays until the broker's next clean-up."""
    with suppress(HittersError):
        catalog.delete_group(group)


class _Trial:
    def __init__(self, consumer: Consumer, topic: str) -> None:
        self._ended: float | None = None
        self._topic, self._consumer = topic, consumer
        self._consumer.subscribe([topic], self._end)

    def poll(self) -> float | None:
        """When it got in, or was found to have no right to this group, which proves nothing."""
        message = self._consumer.poll(0.05)
        if message is not None and (error := message.error()) is not None:
            if error.code() == KafkaError.GROUP_AUTHORIZATION_FAILED:
                self._end()
            else:
                raise_if_denied(error, f"read the topic {self._topic}")
            if error.fatal():
                raise HittersError(f"cannot join a group: {error.str()}")
        return self._ended

    def close(self) -> None:
        self._consumer.close()

    def _end(self, *_: object) -> None:
        self._ended = self._ended or time.monotonic()

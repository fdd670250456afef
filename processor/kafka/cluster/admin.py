"""Puts requests to the admin client, and tells failures that waiting can cure from the others."""

from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Future, wait
from typing import Any

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient

from processor.errors import HittersError
from processor.kafka.client.clients import Clients
from processor.kafka.client.errors import (
    TimedOutError,
    UnreachableError,
    error_of,
    raise_if_denied,
    raise_if_locked_out,
    timed_out,
)
from processor.text import printable

Request = Callable[[AdminClient, float], Mapping[Any, Future[Any]]]  # with its time-out

_REFUSALS = (KafkaError.POLICY_VIOLATION, KafkaError.INVALID_CONFIG, KafkaError.INVALID_REQUEST)


class RefusedError(HittersError):
    """The cluster's rules do not allow a topic like this."""


def unreachable(clients: Clients, error: KafkaError, doing: str) -> UnreachableError:
    kind = TimedOutError if timed_out(error) else UnreachableError
    error = (timed_out(error) and clients.last_error) or error  # which tells why
    said = error.str()
    if said.endswith(": "):  # the broker sent a code and no text
        said += KafkaError(error.code()).str()
    return kind(f"cannot {doing} at {clients.settings.brokers}: {printable(said)}")


class Admin:
    """Any thread may ask."""

    def __init__(self, clients: Clients) -> None:
        self._clients = clients
        self._client = clients.admin()
        self._connected = False

    def ask(self, request: Request, doing: str, harmless: Collection[int] = ()) -> dict[Any, Any]:
        """Each future's result, or None where it failed with a `harmless` code."""
        # The argument keeps the client alive until its futures are done.
        return self._clients.within_timeout(
            lambda seconds: self._results(self._client, request, seconds, doing, harmless)
        )

    def ask_one(self, request: Request, doing: str, harmless: Collection[int] = ()) -> Any:
        return _only(self.ask(request, doing, harmless))

    def ask_coordinator(self, request: Request, doing: str, harmless: Collection[int]) -> Any:
        """The result for one group, from a client that ends with the question.

        A client whose request has timed out aborts the process if it then finds the coordinator.
        """

        def ask(seconds: float) -> Any:
            try:
                return _only(
                    self._results(self._clients.admin(), request, seconds, doing, harmless)
                )
            except HittersError as error:
                raise error.with_traceback(None) from None  # the frames would keep the client

        return self._clients.within_timeout(ask)

    def _results(
        self,
        client: AdminClient,
        request: Request,
        seconds: float,
        doing: str,
        harmless: Collection[int],
    ) -> dict[Any, Any]:
        futures = request(client, seconds)
        while wait(futures.values(), 0.2).not_done:
            client.poll(0)
            if not self._connected:
                raise_if_locked_out(self._clients.last_error)
        client.poll(0)
        results = dict.fromkeys(futures)
        for key, future in futures.items():
            failure = future.exception()  # raising it would tie this frame into a cycle
            if not isinstance(failure, KafkaException):
                results[key] = future.result()
            elif error_of(failure).code() not in harmless:
                raise self._failure(client, error_of(failure), doing)
        self._connected, self._clients.last_error = True, None
        return results

    def _failure(self, client: AdminClient, error: KafkaError, doing: str) -> HittersError:
        raise_if_denied(error, doing)
        if error.code() in _REFUSALS:
            return RefusedError(f"the broker refuses to {doing}: {printable(error.str())}")
        if client is self._client:
            # After an outage, a client can wait for ever for a coordinator or leader that it knew.
            self._client = self._clients.admin()
        return unreachable(self._clients, error, doing)


def _only(results: dict[Any, Any]) -> Any:
    (result,) = results.values()
    return result

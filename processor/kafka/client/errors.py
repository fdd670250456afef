"""Puts the Kafka errors that waiting cannot cure into plain words."""

from collections.abc import Iterator
from contextlib import contextmanager

from confluent_kafka import KafkaError, KafkaException

from processor.errors import HittersError
from processor.text import printable

_DENIED = {
    KafkaError.TOPIC_AUTHORIZATION_FAILED: "a topic",
    KafkaError.GROUP_AUTHORIZATION_FAILED: "a consumer group",
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED: "a transactional id",
    KafkaError.CLUSTER_AUTHORIZATION_FAILED: "the cluster",
}
_OUT_OF_BOUNDS = {
    KafkaError.INVALID_SESSION_TIMEOUT: "session.timeout.ms",
    KafkaError.INVALID_TRANSACTION_TIMEOUT: "transaction.timeout.ms",
    KafkaError.UNSUPPORTED_ASSIGNOR: "group.remote.assignor",
}
_TIMED_OUT = (
    KafkaError._TIMED_OUT,
    KafkaError._TIMED_OUT_QUEUE,
    KafkaError._MSG_TIMED_OUT,
    KafkaError._WAIT_COORD,
    KafkaError._TRANSPORT,
)
_LOGIN = (
    KafkaError._AUTHENTICATION,
    KafkaError.SASL_AUTHENTICATION_FAILED,
    KafkaError.UNSUPPORTED_SASL_MECHANISM,
)


class UnreachableError(HittersError):
    """The cluster gave no answer this time. A service waits and asks again."""


class TimedOutError(UnreachableError):
    """A longer time-out might have brought the answer."""


def error_of(exception: KafkaException) -> KafkaError:
    error: KafkaError = exception.args[0]
    return error


@contextmanager
def unmasked() -> Iterator[None]:
    """A producer's fatal error turns into a SystemError if another callback runs after it."""
    try:
        yield
    except SystemError as error:
        cause = error.__cause__
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        raise cause if isinstance(cause, KafkaException) else error from None


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turns the client's exceptions into messages."""
    try:
        yield
    except KafkaException as exception:
        raise HittersError(f"Kafka failed: {error_of(exception).str()}") from None


def timed_out(error: KafkaError) -> bool:
    """Some calls blame the transport when their time runs out before a connection is up."""
    return error.code() in _TIMED_OUT


def raise_if_denied(error: KafkaError, doing: str) -> None:
    """`doing` completes "may not ...", as in "read the topic clicks"."""
    if name := _OUT_OF_BOUNDS.get(error.code()):
        raise HittersError(
            f"the broker does not allow this {name}: give another with -X "
            f"({printable(error.str())})"
        )
    if resource := _DENIED.get(error.code()):
        raise HittersError(
            f"permission denied: this user may not {doing}. The broker misses an ACL on {resource} "
            f"({printable(error.str())}); docs/operations.md lists those that a job needs"
        )


def raise_if_locked_out(error: KafkaError | None) -> None:
    """For the first connection. Later, a broker that is starting can give the same errors."""
    if error is None:
        return
    said = printable(error.str())
    if error.code() in _LOGIN and "Disconnected" not in said:
        raise HittersError(
            "the broker refused the login: check the user name and password, or the token, and "
            f"sasl.mechanism ({said})"
        )
    if error.code() == KafkaError._SSL and "certificate" in said.lower():
        raise HittersError(
            f"the TLS handshake failed: check ssl.ca.location and the broker's name ({said})"
        )

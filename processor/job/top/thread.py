"""Runs a session on a thread of its own, so that the screen answers keys whatever Kafka does."""

import threading
import time
from collections.abc import Callable
from contextlib import closing

from processor.job.top.session import Session
from processor.job.top.snapshot import Snapshot
from processor.kafka.client.errors import plain_errors

_FIRST_SECONDS = 0.25
_MOST_SHARE = 4  # adding up takes at most one part in so many of the time


class SessionThread:
    def __init__(self, session: Session, interval: float, on_snapshot: Callable[[], None]) -> None:
        self._session, self._interval, self._on_snapshot = session, interval, on_snapshot
        self._snapshot: Snapshot | None = None
        self._failure: BaseException | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="session", daemon=True)
        self._thread.start()

    @property
    def snapshot(self) -> Snapshot | None:
        """The newest. Raises what ended the session, if anything did."""
        if self._failure:
            raise self._failure
        return self._snapshot

    def close(self) -> None:
        self._stop.set()
        self._thread.join(1)  # it may be waiting for a broker

    def _run(self) -> None:
        try:
            with plain_errors(), closing(self._session):
                self._follow()
        except BaseException as error:
            self._failure = error
        self._on_snapshot()

    def _follow(self) -> None:
        due = time.monotonic() + _FIRST_SECONDS
        while not self._stop.is_set():
            self._session.read(0.05)
            if (began := time.monotonic()) >= due:
                self._snapshot = self._session.snapshot()
                self._on_snapshot()
                due = began + max(self._interval, _MOST_SHARE * (time.monotonic() - began))

"""Keeps records with unknown schemas from flooding the registry with questions."""

import time
from collections.abc import Callable

from processor.formats.schemas.framing import SchemaId

BURST, A_SECOND = 50, 5
_MEMORY = 2.0  # seconds: an id that is unknown now may be given out later
_NEAR = 20


class UnknownIds:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._missed = clock, dict[SchemaId, float]()
        self._allowance, self._at = float(BURST), clock()
        self._newest = 0

    def __contains__(self, wanted: SchemaId) -> bool:
        return wanted in self._missed and self._clock() - self._missed[wanted] < _MEMORY

    def may_ask(self, wanted: SchemaId) -> bool:
        """Registries count up, so the ids near the newest are asked for even during a flood."""
        now = self._clock()
        self._allowance = min(BURST, self._allowance + (now - self._at) * A_SECOND)
        self._at = now
        near = isinstance(wanted.value, int) and abs(wanted.value - self._newest) <= _NEAR
        return near or self._allowance >= 1

    def add(self, wanted: SchemaId) -> None:
        self._allowance = max(0, self._allowance - 1)
        self._missed = {each: at for each, at in self._missed.items() if each in self}
        self._missed[wanted] = self._clock()

    def found(self, wanted: SchemaId) -> None:
        if isinstance(wanted.value, int):
            self._newest = max(self._newest, wanted.value)

"""How long a request may take. It is handed the time.

A short time-out notices an outage soon, and frees a client that waits for a broker which is gone.
But a request may have to set up several connections first, so the time-out grows if it keeps
running out while no connection fails.
"""

import math

SHORTEST = 4.0
_GROWTH = 4
_CONNECTIONS = 4  # that one request may need in turn: to bootstrap, brokers and a coordinator
_MEMORY = 120.0  # how long a longer time-out lasts
_EXPIRIES = 4  # in a row, after which it grows although some brokers are down


class RequestTimeout:
    def __init__(self, setup_seconds: float) -> None:
        """One connection may take `setup_seconds` to set up."""
        self.longest = max(SHORTEST, _CONNECTIONS * setup_seconds)
        self.some_down_at = self.all_down_at = -math.inf  # when a client last said so
        self._grown, self._grown_until = SHORTEST, -math.inf
        self._expiries = 0

    def seconds(self, now: float) -> float:
        return self._grown if now < self._grown_until else SHORTEST

    def answered(self) -> None:
        self._expiries = 0

    def expired(self, seconds: float, began: float, now: float) -> bool:
        """After a request that had so many `seconds`. True if a slow connection may be why."""
        if self.all_down_at >= began:
            self._grown_until = now  # an outage, whose end a short time-out notices sooner
            return False
        self._expiries += 1
        if self.some_down_at >= began and self._expiries < _EXPIRIES:
            return seconds <= SHORTEST
        self._grown = max(self.seconds(now), min(_GROWTH * seconds, self.longest))
        self._grown_until, self._expiries = now + self._grown + _MEMORY, 0
        return seconds < self.longest

"""How long a transaction may take. It is handed the time.

A writer that is killed inside a transaction hides later checkpoints for its time-out and up to
10 s more. So that is short, and longer only while a quota or a slow link calls for it.
"""

SHORTEST = 5.0
LONGEST = 240.0  # a member that does not poll for 300 s is thrown out of its group
_GROWTH = 4
_MEMORY = 600.0  # how long a longer time-out outlasts the need for it


class TransactionTimeout:
    def __init__(self, fixed: float | None) -> None:
        """`fixed` is the user's own time-out, which never changes."""
        self.seconds = fixed or SHORTEST
        self._least, self._most = self.seconds, fixed or LONGEST
        self._needed_at = 0.0

    def with_setup(self, seconds: float) -> float:
        """The time-out of a producer whose connections may take that long to set up."""
        return max(self.seconds, min(seconds, self._most))

    def grow(self, now: float) -> bool:
        """After a transaction that was too slow. False if it can grow no more."""
        before, self.seconds = self.seconds, min(self.seconds * _GROWTH, self._most)
        self._needed_at = now
        return self.seconds > before

    def refused(self, seconds: float) -> bool:
        """After the broker found that too long. False if it can be no shorter."""
        self._most = max(self._least, seconds * 3 / 4)
        self.seconds = min(self.seconds, self._most)
        return self._most < seconds

    def shrink(self, took: float, now: float) -> bool:
        """After a commit. True if it has become shorter."""
        if took > self.seconds / _GROWTH / 2:
            self._needed_at = now
        if self.seconds == self._least or now < self._needed_at + _MEMORY:
            return False
        self.seconds, self._needed_at = max(self._least, self.seconds / _GROWTH), now
        return True

"""Notices when the process has passed its limit. It is handed the time and the measurements."""

from processor.job.memory.usage import Usage
from processor.state.checkpoint import Overrun

_LINGER = 60.0  # seconds; use peaks with every checkpoint, and the notice must not flicker
_NEWS = 1.1  # growth that is worth telling, since each telling rewrites the manifests
_NEAR = 0.9  # of a ulimit. Passing that ends the process, so the warning has to come earlier


class MemoryWatch:
    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._peak: int | None = None
        self._overrun: Overrun | None = None
        self._until = 0.0

    def look(self, used: Usage, now: float) -> Overrun | None:
        """What reports should say now."""
        rose = self._peak is not None and used.peak > self._peak  # perhaps between two looks
        self._peak, resident = used.peak, used.peak if rose else used.resident
        passed = [Overrun(*each) for each in used.against_ulimits() if each[1] > _NEAR * each[2]]
        if resident > self._limit:
            passed.append(Overrun("--memory-limit", resident, self._limit))
        if passed:
            old, new, self._until = self._overrun, passed[0], now + _LINGER
            if old is None or old.limit_name != new.limit_name or new.used > _NEWS * old.used:
                self._overrun = new
        elif now >= self._until:
            self._overrun = None
        return self._overrun

"""Reads a pipe in pieces as large as a file's, since each piece has a fixed cost."""

import fcntl
import os
import select
import time
from contextlib import suppress

_CAPACITY = 1 << 20
_PATIENCE = 0.05  # seconds for which a piece waits for more
_TRICKLE, _PAUSE = 1 << 15, 0.001  # after so few bytes, the writer gets so long to get ahead


class Pipe:
    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._ended = descriptor, False
        self._poll = select.poll()
        self._poll.register(descriptor, select.POLLIN)
        with suppress(OSError, AttributeError):  # it may be no pipe, or the system not Linux
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _CAPACITY)

    def fileno(self) -> int:
        return self._descriptor

    def read(self, size: int) -> bytes:
        """Waits for the first byte as long as it takes."""
        parts, deadline = list[bytes](), None
        while size and not self._ended:
            if deadline and not self._ready(deadline, len(parts[-1])):
                break
            parts.append(os.read(self._descriptor, size))
            size, self._ended = size - len(parts[-1]), not parts[-1]
            deadline = deadline or time.monotonic() + _PATIENCE
        return b"".join(parts)

    def _ready(self, deadline: float, last: int) -> bool:
        if last < _TRICKLE:
            time.sleep(_PAUSE)  # else each of its small writes would wake this process
        left = deadline - time.monotonic()
        return left > 0 and bool(self._poll.poll(1000 * left))

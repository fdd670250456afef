"""Work that is done beside the event loop, which thus stays free for the health checks."""

import asyncio
from collections import Counter
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor


class Lane:
    """Builds one answer at a time. All who wait for the same `key` get the same one."""

    def __init__(self, name: str) -> None:
        self._thread = ThreadPoolExecutor(1, f"http-{name}")
        self._due: dict[Hashable, asyncio.Future[bytes]] = {}
        self._waiting: Counter[asyncio.Future[bytes]] = Counter()

    async def build(self, key: Hashable, work: Callable[[], bytes]) -> bytes:
        if key not in self._due:
            self._due[key] = asyncio.get_running_loop().run_in_executor(self._thread, work)
        due = self._due[key]
        self._waiting[due] += 1
        try:
            return await asyncio.shield(due)
        finally:
            self._waiting[due] -= 1
            if not self._waiting[due]:
                del self._waiting[due], self._due[key]
                due.cancel()  # if all have left before it was begun, it never is

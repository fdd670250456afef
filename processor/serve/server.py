"""Runs an aiohttp application on a thread of its own."""

import asyncio
import errno
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from aiohttp import web

from processor.errors import HittersError
from processor.settings.service import DEFAULT_HTTP

MAX_CONNECTIONS = 256  # which leaves most of the usual 1,024 descriptors to Kafka
_SEND_BUFFER = 1 << 17  # or the kernel keeps megabytes for each client that does not read

log = logging.getLogger(__name__)


@contextmanager
def serving(app: web.Application, address: tuple[str, int] | None) -> Iterator[str]:
    """Yields the server's URL. Without an address it takes the default, or else any free port."""
    listener = _listen(address)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
    loop = asyncio.new_event_loop()
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1, handler_cancellation=True)
    thread = threading.Thread(target=loop.run_forever, name="http", daemon=True)
    thread.start()
    asyncio.run_coroutine_threadsafe(runner.setup(), loop).result()
    opening = loop.create_server(lambda: _admit(runner), sock=listener)
    server = asyncio.run_coroutine_threadsafe(opening, loop).result()
    host, port = listener.getsockname()[:2]
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    log.info("listening on %s", url)
    try:
        yield url
    finally:
        loop.call_soon_threadsafe(server.close)
        asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def _admit(runner: web.AppRunner) -> asyncio.Protocol:
    """The oldest connections make room, since the newest may be a health check."""
    assert runner.server
    for handler in runner.server.connections[: 1 - MAX_CONNECTIONS]:
        if handler.transport:
            handler.transport.abort()
    return runner.server()


def _listen(address: tuple[str, int] | None) -> socket.socket:
    host, port = address or DEFAULT_HTTP
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if address is None and error.errno == errno.EADDRINUSE:
            log.info("port %d is taken, so a free one is used", port)
            return _listen((host, 0))
        raise HittersError(f"--http: cannot listen on {host}:{port}: {error.strerror}") from None

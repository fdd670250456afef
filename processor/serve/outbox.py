"""Sends large answers piece by piece, so that clients who do not read hold little memory."""

import asyncio

from aiohttp import web

from processor.errors import HittersError

_PIECE = 1 << 16


class Outbox:
    """`room` is in bytes. A client is dropped when it has read nothing for `patience` seconds."""

    def __init__(self, room: int = 32 << 20, patience: float = 10) -> None:
        self._room, self._patience = room, patience
        self._unsent: dict[object, bytes] = {}

    async def send(
        self, request: web.Request, body: bytes, headers: dict[str, str]
    ) -> web.StreamResponse:
        if len(body) <= _PIECE or request.method == "HEAD":
            return web.Response(body=body, headers=headers)
        others = {id(each): len(each) for each in self._unsent.values() if each is not body}
        if sum(others.values()) >= self._room:
            raise HittersError(
                "other clients have yet to read their large answers. Ask again in a few seconds, "
                "or ask for less"
            )
        reply, ticket = web.StreamResponse(headers=headers), object()
        reply.content_length = len(body)
        self._unsent[ticket] = body
        try:
            await reply.prepare(request)
            for start in range(0, len(body), _PIECE):
                async with asyncio.timeout(self._patience):
                    await reply.write(body[start : start + _PIECE])
        except (TimeoutError, ConnectionError):
            if request.transport:
                request.transport.abort()
        finally:
            del self._unsent[ticket]
        return reply

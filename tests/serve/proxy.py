"""A proxy that serves jobs under path prefixes, as nginx or an ingress does."""

from aiohttp import ClientSession, web
from yarl import URL

from processor.serve.server import serving


def proxying(**urls):
    """A context manager that yields its URL. Only `/NAME/` leads to `urls[NAME]`."""

    async def forward(request):
        name, _, rest = request.raw_path[1:].partition("/")
        if name not in urls:
            raise web.HTTPNotFound
        target = URL(f"{urls[name]}/{rest}", encoded=True)
        async with (
            ClientSession() as session,
            session.get(target, headers=request.headers) as reply,
        ):
            return web.Response(body=await reply.read(), status=reply.status, headers=reply.headers)

    app = web.Application()
    app.router.add_get("/{path:.*}", forward)
    return serving(app, ("127.0.0.1", 0))

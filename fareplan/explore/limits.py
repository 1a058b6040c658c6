"""The page takes only small requests, and has no dealings with any other place."""

from collections.abc import Awaitable, Callable

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse

_MOST_BYTES = 32_768
# Nothing is loaded from, or sent to, any other place; and no other page may frame this one.
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'unsafe-inline'; img-src data:; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


async def within_limits(
    request: Request, go_on: Callable[[Request], Awaitable[Response]]
) -> Response:
    size = len(request.scope["query_string"]) + int(request.headers.get("content-length", 0))
    if size > _MOST_BYTES or "transfer-encoding" in request.headers:
        return PlainTextResponse(f"A request may have at most {_MOST_BYTES:,} bytes.", 413)
    response = await go_on(request)
    response.headers.update(_HEADERS)
    return response

"""Only this machine's own browser tab may use the page, and only with small requests."""

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse

MOST_BYTES = 32_768
# Nothing is loaded from, or sent to, any other place; and no other page may frame this one.
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'unsafe-inline'; img-src data:; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def refusal(request: Request, port: int) -> Response | None:
    """A name that another site has pointed at 127.0.0.1 shows in Host, and its script in Origin."""
    hosts, headers = (f"127.0.0.1:{port}", f"localhost:{port}"), request.headers
    if headers.get("host", "").lower() not in hosts:
        return PlainTextResponse(f"Open this page as http://{hosts[0]}/.", 403)
    own_origin = f"http://{headers['host'].lower()}"
    is_the_page = (request.method, request.url.path) == ("GET", "/")  # a link to it may be anywhere
    is_foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_the_page
    if headers.get("origin", own_origin) != own_origin or is_foreign:
        return PlainTextResponse("Another site may not use this page.", 403)
    size = len(request.scope["query_string"]) + int(headers.get("content-length", 0))
    if size > MOST_BYTES or "transfer-encoding" in headers:
        return PlainTextResponse(f"A request may have at most {MOST_BYTES:,} bytes.", 413)
    return None

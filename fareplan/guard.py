"""Keeps other web pages away from the servers that fareplan starts.

Listening on loopback is not enough, since any page in the user's browser can reach it. Such a
page shows in Origin and Sec-Fetch-Site. If it has pointed its own name at 127.0.0.1, so that the
browser takes it for ours, it shows in Host. Programs send neither of the first two, and pass.
"""

import ipaddress
from collections.abc import Collection
from typing import NamedTuple
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

_USUAL_PORTS = {"http": 80, "https": 443}


class Guard:
    """ASGI middleware, for requests and websockets alike.

    `public_urls` are further addresses of this server, or of pages that may use it. A server that
    `has_a_password` answers to any name, since a page that borrows a name still lacks the
    password. `remedy` ends each refusal.
    """

    def __init__(
        self,
        app: ASGIApp,
        public_urls: Collection[str] = (),
        has_a_password: bool = False,
        remedy: str = "",
    ) -> None:
        self._app, self._has_a_password, self._remedy = app, has_a_password, remedy
        self._public = {origin for url in public_urls if (origin := _origin_of(url))}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        if scope["type"] != "lifespan" and (refusal := self._refusal(scope)):
            is_http, text = scope["type"] == "http", f"{refusal} {self._remedy}".strip()
            answer = PlainTextResponse(text, 403) if is_http else WebSocketClose()
        await answer(scope, receive, send)

    def _refusal(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        if not self._answers_to(headers.get("host", "")):
            return "This server does not answer to that name. Open it as 127.0.0.1 or localhost."
        if self._is_from_another_page(headers) and not _follows_a_link(scope, headers):
            return "Another site may not use this server."
        return None

    def _answers_to(self, host: str) -> bool:
        """On any port, since a tunnel has one of its own."""
        if (asked := _origin_of(f"http://{host}")) is None:
            return False
        is_public = any(asked.name == origin.name for origin in self._public)
        return is_loopback(asked.name) or is_public or self._has_a_password

    def _is_from_another_page(self, headers: Headers) -> bool:
        site = headers.get("sec-fetch-site", "none")
        if site == "same-origin":  # the browser's own word, whatever a proxy has done to Host
            return False
        if "origin" not in headers:
            return site != "none"
        if (origin := _origin_of(headers["origin"])) is None:
            return True
        if origin in self._public:
            return False
        # Websockets, and plain HTTP beyond loopback, come without Sec-Fetch-Site.
        hosts = (headers["host"], headers.get("x-forwarded-host", "").partition(",")[0])
        return site != "none" or not any(origin.is_at(host) for host in hosts)


def is_loopback(name: str) -> bool:
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name == "localhost"


def _follows_a_link(scope: Scope, headers: Headers) -> bool:
    """A link to our pages may be anywhere, as in an alert. A frame or a posted form is no link."""
    opens_a_tab = headers.get("sec-fetch-dest", "document") == "document"
    navigates = headers.get("sec-fetch-mode") == "navigate"
    return scope.get("method") == "GET" and navigates and opens_a_tab


class _Origin(NamedTuple):
    scheme: str
    name: str
    port: int

    def is_at(self, host: str) -> bool:
        """Many TLS proxies pass the name on without its port."""
        without_port = self.scheme == "https" and host == self.name and not is_loopback(host)
        return without_port or self == _origin_of(f"{self.scheme}://{host}")


def _origin_of(url: str) -> _Origin | None:
    """None for what is no web address, such as the origin "null" of a local file."""
    try:
        parts = urlsplit(url.strip())
        port = parts.port or _USUAL_PORTS[parts.scheme]
    except (ValueError, KeyError):
        return None
    is_plain = parts.username is None
    return _Origin(parts.scheme, parts.hostname, port) if parts.hostname and is_plain else None

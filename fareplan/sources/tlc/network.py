"""The environment's proxy and certificate settings, checked before any client trips over them."""

import os
import ssl
from pathlib import Path

import httpx

from fareplan.errors import InputError

_PROXY_VARIABLES = ("http_proxy", "https_proxy", "all_proxy")


def check_network_settings() -> None:
    """httpx reads them all when a client is made, even Prefect's client for a local server."""
    for name, value in list(os.environ.items()):
        if name.lower() in _PROXY_VARIABLES and value:
            if value.lower().startswith("socks://"):  # as desktop environments spell it
                value = os.environ[name] = "socks5" + value[len("socks") :]
            try:
                httpx.Proxy(value if "://" in value else f"http://{value}")
            except (ValueError, httpx.InvalidURL):
                # The value is left out, since it may hold a password.
                raise InputError(
                    f"The environment's {name} is not an http, https, socks5 or socks5h proxy. "
                    "Correct it, or unset it."
                ) from None
    if (file := os.environ.get("SSL_CERT_FILE")) and not Path(file).is_file():
        raise InputError(f"The environment's SSL_CERT_FILE names {file}, which is not a file.")


def certificate_fault(error: BaseException | None) -> str | None:
    """Why the host's certificate was refused, if that is what lies behind an error."""
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error.verify_message if error else None

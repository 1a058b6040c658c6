"""Finding or starting a Prefect server. Prefect reads the environment once, so this comes first."""

import logging
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import httpx
from filelock import FileLock, Timeout
from socksio import SOCKSError

from fareplan.errors import FareplanError, InputError
from fareplan.files.atomic import write_text
from fareplan.guard import is_loopback
from fareplan.server.database import DATABASE, DATABASE_URL
from fareplan.server.profile import active_profile
from fareplan.sources.tlc.network import certificate_fault, check_network_settings
from fareplan.store.workdir import Workdir, is_held

log = logging.getLogger(__name__)

_START_SECONDS = 180
_SERVER_DEFAULTS = {
    "PREFECT_SERVER_DATABASE_CONNECTION_URL": DATABASE_URL,
    "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "1",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_SERVER_UI_API_URL": "/api",
}


@dataclass(frozen=True)
class Server:
    api_url: str
    temporary: bool = False
    process: subprocess.Popen[bytes] | None = None  # if we started it

    @property
    def ui_url(self) -> str:
        """Prefect's own idea of it, which knows Prefect Cloud and the profile's PREFECT_UI_URL."""
        from prefect.settings import get_current_settings

        url = (get_current_settings().ui_url or "").rstrip("/")
        is_inferred = (
            f"{url}/api" == self.api_url.rstrip("/") and "PREFECT_UI_URL" not in os.environ
        )
        return f"{url}/v2" if is_inferred else url  # deep links without it open the old UI

    def wait_until_ready(self, workdir: Workdir) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while (status := _status(self.api_url)) in (None, httpx.codes.SERVICE_UNAVAILABLE):
            if self.process is None and status:
                raise FareplanError(
                    f"The Prefect server at {self.api_url} is up, but its database is not."
                )
            if self.process is None:
                raise FareplanError(
                    f"No Prefect server answers at {self.api_url}. Start it, or unset "
                    "PREFECT_API_URL, in the environment or in the active Prefect profile, to let "
                    "fareplan run its own."
                )
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise FareplanError(
                    "The Prefect server did not start; is the disk full? "
                    f"See {workdir.prefect / 'server.log'}."
                )
            time.sleep(0.05)


def prepare_environment(workdir: Workdir, api_url: str | None = None) -> None:
    workdir.prefect.mkdir(parents=True, exist_ok=True)
    os.environ.setdefault("PREFECT_HOME", str(workdir.prefect))
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW", "ignore")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    if api_url:
        os.environ["PREFECT_API_URL"] = api_url


@contextmanager
def server_for_a_run(workdir: Workdir) -> Iterator[Server]:
    """PREFECT_API_URL; else `fareplan serve`'s here; else the profile's; else a temporary one."""
    check_network_settings()
    workdir.prefect.mkdir(parents=True, exist_ok=True)
    url = os.environ.get("PREFECT_API_URL")
    if not url and is_held(_serving(workdir)) and (served := _served_on(workdir)):
        url = served if _status(served) else None
    if not url and (named := _of_the_profile(workdir)):
        url = named if _status(named) else None
        if not url:
            log.warning("The active Prefect profile's server, %s, does not answer.", named)
    if url:
        yield _existing_server(workdir, url)
    else:
        port = _free_port("127.0.0.1", 0)
        with _own_server(workdir, "127.0.0.1", port, temporary=True) as server:
            yield server


@contextmanager
def server_to_serve_on(workdir: Workdir, host: str, port: int) -> Iterator[Server]:
    """PREFECT_API_URL; else the profile's; else one of our own."""
    check_network_settings()
    workdir.prefect.mkdir(parents=True, exist_ok=True)
    url = os.environ.get("PREFECT_API_URL")
    if not url and (named := _of_the_profile(workdir)):
        # Many profiles name 127.0.0.1:4200, which is where our own server is about to listen.
        is_ours = is_loopback(httpx.URL(named).host) and httpx.URL(named).port == port
        url = None if is_ours and not _status(named) else named
    if not (url or is_loopback(host) or os.environ.get("PREFECT_SERVER_API_AUTH_STRING")):
        raise InputError(
            f"--host {host} would let anybody on the network run flows on this machine. Set "
            "PREFECT_SERVER_API_AUTH_STRING to user:password first, or stay on 127.0.0.1."
        )
    try:
        serving = _serving(workdir).acquire(timeout=1)
    except Timeout:
        raise InputError(f"`fareplan serve` is already running in {workdir.root}.") from None
    with serving:
        if url:
            write_text(workdir.prefect / "api-url", url)
            yield _existing_server(workdir, url)
        else:
            with _own_server(workdir, host, _free_port(host, port), temporary=False) as server:
                write_text(workdir.prefect / "api-url", server.api_url)
                yield server


def _of_the_profile(workdir: Workdir) -> str | None:
    """The active profile's server, unless the work folder already has a server of its own."""
    profile = active_profile()
    if profile is None or not profile.api_url:
        return None
    has_its_own = (workdir.prefect / DATABASE).exists() and _served_on(workdir)
    if has_its_own and has_its_own != profile.api_url and "PREFECT_PROFILE" not in os.environ:
        log.info(
            "This work folder keeps its own Prefect server. Set PREFECT_PROFILE=%s to move it.",
            profile.name,
        )
        return None
    return profile.api_url


def _served_on(workdir: Workdir) -> str | None:
    """Where `fareplan serve` runs, or last ran."""
    address = workdir.prefect / "api-url"
    return address.read_text(encoding="utf-8") if address.exists() else None


def _existing_server(workdir: Workdir, url: str) -> Server:
    profile = active_profile()
    if profile and profile.api_url in (None, url):  # another server must not be sent its API key
        # Prefect must find it, with its API key, although its home is moved to the work folder.
        os.environ["PREFECT_PROFILES_PATH"] = str(profile.file)
    _bypass_proxy(url)
    prepare_environment(workdir, url)
    return Server(url)


@contextmanager
def _own_server(workdir: Workdir, host: str, port: int, *, temporary: bool) -> Iterator[Server]:
    reached_at = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    url = str(httpx.URL(scheme="http", host=reached_at, port=port, path="/api"))
    if password := os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
        os.environ.setdefault("PREFECT_API_AUTH_STRING", password)
    own = {
        "PREFECT_HOME": str(workdir.prefect),
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(workdir.prefect / "ui"),
        "PREFECT_API_URL": url,
        # Prefect would remember outside the database that it has registered the block types.
        "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
        # Prefect's default would offer its answers to every web page.
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": os.environ.get(
            "PREFECT_SERVER_CORS_ALLOWED_ORIGINS", url.removesuffix("/api")
        ),
    }
    if temporary:
        own["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
    defaults = dict(_SERVER_DEFAULTS)
    if "PREFECT_API_DATABASE_CONNECTION_URL" in os.environ:  # the same setting, by its older name
        del defaults["PREFECT_SERVER_DATABASE_CONNECTION_URL"]
    _bypass_proxy(url)
    mode = "temporary" if temporary else "lasting"
    with (workdir.prefect / "server.log").open("ab") as server_log:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "fareplan.server.process", host, str(port), mode],
            cwd=workdir.prefect,
            env=defaults | os.environ | own,
            stdin=subprocess.PIPE,
            stdout=server_log,
            stderr=server_log,
            start_new_session=True,  # Ctrl-C must leave it up until the run's last state is saved
        )
    prepare_environment(workdir, url)
    try:
        yield Server(url, temporary, process)
    finally:
        try:
            process.communicate(timeout=_START_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()


def _serving(workdir: Workdir) -> FileLock:
    return FileLock(workdir.prefect / "serve.lock")


def _status(api_url: str) -> int | None:
    """What /ready answers; /health would answer without a database. None if nothing does.

    Passwords and certificates are left to Prefect's client, which has the settings for them.
    """
    try:
        url = httpx.URL(f"{api_url.rstrip('/')}/ready")
        is_local = url.scheme == "http" and is_loopback(url.host)
        return httpx.get(url, timeout=60, trust_env=not is_local, verify=not is_local).status_code
    except (httpx.HTTPError, httpx.InvalidURL, SOCKSError) as error:
        return httpx.codes.OK if certificate_fault(error) else None


def _bypass_proxy(url: str) -> None:
    """A proxy that is set for TLC's downloads cannot reach a server on this machine."""
    host = httpx.URL(url).host
    if is_loopback(host):
        others = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(filter(None, (others, host)))


def _free_port(host: str, port: int) -> int:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        with socket.create_server((host, port), family=family) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {os.strerror(error.errno or 0)}. "
            "Choose another --port or --host."
        ) from None

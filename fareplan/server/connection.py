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
from pathlib import Path

import httpx
from filelock import FileLock, Timeout
from socksio import SOCKSError

from fareplan.errors import FareplanError, InputError
from fareplan.files.atomic import write_text
from fareplan.guard import is_loopback
from fareplan.server.database import DATABASE, url_for_the_server
from fareplan.server.faults import failed_start
from fareplan.server.user_settings import (
    API_URL,
    PASSWORD,
    UserSettings,
    is_the_same_server,
    user_settings,
)
from fareplan.sources.tlc.download import certificate_fault, check_network_settings
from fareplan.store.workdir import Workdir, is_held

log = logging.getLogger(__name__)

_START_SECONDS = 180
# Each by the first of its variables, under which the user's own value is handed on.
_SERVER_DEFAULTS = {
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
    logged_before: int = 0  # the bytes that earlier servers left in the log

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
                    "PREFECT_API_URL to let fareplan run its own. It may be set in the "
                    "environment, .env, prefect.toml, pyproject.toml or the active Prefect profile."
                )
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise failed_start(self.process.poll(), _server_log(workdir), self.logged_before)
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
    """The environment's; else `fareplan serve`'s here; else the one named; else a temporary one."""
    check_network_settings()
    workdir.prefect.mkdir(parents=True, exist_ok=True)
    user, url = user_settings(), os.environ.get(API_URL)
    if not url and is_held(_serving(workdir)) and (served := _served_on(workdir)):
        url = served if _status(served) else None
    if not url and (named := _named_server(workdir, user)):
        url = named if _status(named) else None
        if not url:
            log.warning("The server in Prefect's settings, %s, does not answer.", named)
    if url:
        yield _existing_server(workdir, user, url)
    else:
        port = _free_port("127.0.0.1", 0)
        with _own_server(workdir, user, "127.0.0.1", port, temporary=True) as server:
            yield server


@contextmanager
def server_to_serve_on(workdir: Workdir, host: str, port: int) -> Iterator[Server]:
    """The environment's; else the one that Prefect's files name; else one of our own."""
    check_network_settings()
    workdir.prefect.mkdir(parents=True, exist_ok=True)
    user, url = user_settings(), os.environ.get(API_URL)
    if not url and (named := _named_server(workdir, user)):
        # Many profiles name 127.0.0.1:4200, which is where our own server is about to listen.
        is_ours = is_loopback(httpx.URL(named).host) and httpx.URL(named).port == port
        url = None if is_ours and not _status(named) else named
    if not (url or is_loopback(host) or user.values.get(PASSWORD)):
        raise InputError(
            f"--host {host} would let anybody on the network run flows on this machine. Set "
            f"{PASSWORD} to user:password first, or stay on 127.0.0.1."
        )
    try:
        serving = _serving(workdir).acquire(timeout=1)
    except Timeout:
        raise InputError(f"`fareplan serve` is already running in {workdir.root}.") from None
    with serving:
        if url:
            write_text(workdir.prefect / "api-url", url)
            yield _existing_server(workdir, user, url)
        else:
            port = _free_port(host, port)
            with _own_server(workdir, user, host, port, temporary=False) as server:
                write_text(workdir.prefect / "api-url", server.api_url)
                yield server


def _named_server(workdir: Workdir, user: UserSettings) -> str | None:
    if not _keeps_its_own_server(workdir, user):
        return user.api_url
    log.info(
        "This work folder keeps its own Prefect server and database. To move it, set "
        "PREFECT_API_URL=%s in the environment.",
        user.api_url,
    )
    return None


def _keeps_its_own_server(workdir: Workdir, user: UserSettings) -> bool:
    """A file that names a server for other work must not take a served folder's schedule away."""
    own = (workdir.prefect / DATABASE).exists() and _served_on(workdir)
    if not (own and user.api_url) or "PREFECT_PROFILE" in os.environ:
        return False
    return not is_the_same_server(user.api_url, own)


def _database_of(workdir: Workdir, user: UserSettings) -> str | None:
    """The one that the user has named for a server of our own."""
    if user.database_url is None:
        return None
    is_in_the_environment = any(
        f"PREFECT_{group}_DATABASE_{key}" in os.environ
        for group in ("SERVER", "API")
        for key in ("CONNECTION_URL", "DRIVER")
    )
    if not is_in_the_environment and _keeps_its_own_server(workdir, user):
        return None  # it is that other server's
    if (workdir.prefect / DATABASE).exists():
        log.info(
            "Prefect's settings name a database, so the history and alerts in %s are not used.",
            workdir.prefect / DATABASE,
        )
    return user.database_url


def _served_on(workdir: Workdir) -> str | None:
    """Where `fareplan serve` runs, or last ran."""
    address = workdir.prefect / "api-url"
    return address.read_text(encoding="utf-8") if address.exists() else None


def _existing_server(workdir: Workdir, user: UserSettings, url: str) -> Server:
    user.hand_on(url)
    if url == _served_on(workdir) and is_loopback(httpx.URL(url).host) and PASSWORD in user.values:
        os.environ.setdefault("PREFECT_API_AUTH_STRING", user.values[PASSWORD])
    _bypass_proxy(url)
    prepare_environment(workdir, url)
    return Server(url)


@contextmanager
def _own_server(
    workdir: Workdir, user: UserSettings, host: str, port: int, *, temporary: bool
) -> Iterator[Server]:
    reached_at = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    url = str(httpx.URL(scheme="http", host=reached_at, port=port, path="/api"))
    database = url_for_the_server(_database_of(workdir, user), workdir.prefect)
    user.hand_on(url)
    if password := user.values.get(PASSWORD):
        os.environ["PREFECT_API_AUTH_STRING"] = password
    # Prefect's default would offer its answers to every web page.
    origins = {"PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": url.removesuffix("/api")}
    own = {
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": database,
        "PREFECT_HOME": str(workdir.prefect),
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(workdir.prefect / "ui"),
        "PREFECT_API_URL": url,
        # Prefect would remember outside the database that it has registered the block types.
        "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
    }
    if temporary:
        own["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
    _bypass_proxy(url)
    mode = "temporary" if temporary else "lasting"
    with _server_log(workdir).open("ab") as server_log:
        logged_before = server_log.tell()
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "fareplan.server.process", host, str(port), mode],
            cwd=workdir.prefect,
            env=_SERVER_DEFAULTS | origins | os.environ | own,
            stdin=subprocess.PIPE,
            stdout=server_log,
            stderr=server_log,
            start_new_session=True,  # Ctrl-C must leave it up until the run's last state is saved
        )
    prepare_environment(workdir, url)
    try:
        yield Server(url, temporary, process, logged_before)
    finally:
        try:
            process.communicate(timeout=_START_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()


def _server_log(workdir: Workdir) -> Path:
    return workdir.prefect / "server.log"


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

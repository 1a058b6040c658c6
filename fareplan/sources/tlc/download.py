"""Downloads from the NYC Taxi and Limousine Commission: the only requests that fareplan makes."""

import json
import logging
import os
import ssl
import time
import zipfile
from collections.abc import Callable
from datetime import date
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path

import httpx
from filelock import FileLock
from socksio import SOCKSError

from fareplan.errors import FareplanError, InputError
from fareplan.files.atomic import replacing, write_text
from fareplan.files.text import read_note
from fareplan.months import describe_months
from fareplan.settings.source import Download

log = logging.getLogger(__name__)

LOOKUP, SHAPES = "misc/taxi_zone_lookup.csv", "misc/taxi_zones.zip"
# The host answers 403 both when it throttles and for a month that is not out yet.
_TRANSIENT_STATUS = {403, 408, 429}
_LONGEST_WAIT_SECONDS = 300
_SECONDS_BETWEEN_REPORTS = 3
_PROXY_VARIABLES = ("http_proxy", "https_proxy", "all_proxy")
_VALIDATORS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}


class Unavailable(FareplanError):
    """The host did not give the file, and there is no copy at hand."""

    def __init__(self, cause: str, status: int | None = None, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.status, self.retry_after = status, retry_after


class _Transient(Unavailable):
    """Another try may succeed."""


def month_file(settings: Download, month: date) -> str:
    return f"trip-data/{settings.dataset}_tripdata_{month:%Y-%m}.parquet"


def local_copy(folder: Path, file: str) -> Path:
    return folder / Path(file).name


def missing_months(causes: dict[date, Unavailable], *, none_left: bool) -> FareplanError:
    """Bad input if the host says that it lacks the months; a plain failure if it cannot say."""
    lacking = all(cause.status in (403, 404) for cause in causes.values())
    fewer = "" if none_left else ", or set 'source.allow_missing_months' to plan on fewer"
    remedy = (
        "TLC publishes about two months late. Try again later, or change --months"
        if lacking
        else "Check the network, HTTPS_PROXY and 'download.base_url', and try again"
    )
    return (InputError if lacking else FareplanError)(
        f"TLC's trips for {describe_months(sorted(causes))} could not be had: "
        f"{'; '.join(dict.fromkeys(map(str, causes.values())))}. {remedy}{fewer}."
    )


class Downloader:
    """Keeps a folder up to date. Each file there is whole, or absent."""

    def __init__(
        self, folder: Path, settings: Download, sleep: Callable[[float], None] = time.sleep
    ) -> None:
        check_network_settings()
        self._folder, self._settings, self._sleep = folder, settings, sleep
        self._offline = False
        self.warnings: list[str] = []

    def fetch(self, file: str, attempts: int | None = None) -> Path:
        """The host's current version of a file; or the copy at hand, if the host fails."""
        target = local_copy(self._folder, file)
        self._folder.mkdir(parents=True, exist_ok=True)
        with FileLock(target.with_name(f".{target.name}.lock")):
            for leftover in self._folder.glob(f".partial-{target.name}-*"):
                leftover.unlink()
            try:
                # Once the host is known to be out of reach, waiting again would not help.
                self._with_retries(
                    file, target, 1 if self._offline else attempts or self._settings.attempts
                )
            except Unavailable as error:
                if not _is_whole(target):
                    raise
                self.warnings.append(
                    f"{target.name} could not be checked for a re-issue ({error}), so the copy "
                    "at hand is used."
                )
        return target

    def _with_retries(self, file: str, target: Path, attempts: int) -> None:
        for attempt in range(1, attempts + 1):
            try:
                return self._try(f"{self._settings.base_url}/{file}", target)
            except _Transient as error:
                if attempt == attempts or (self._offline and _is_whole(target)):
                    raise
                backoff = self._settings.backoff_seconds * 2 ** (attempt - 1)
                wait = min(max(backoff, error.retry_after), _LONGEST_WAIT_SECONDS)
                log.info(
                    "%s: %s; try %d of %d in %g s", target.name, error, attempt + 1, attempts, wait
                )
                self._sleep(wait)
        return None

    def _try(self, url: str, target: Path) -> None:
        note = target.with_name(f".{target.name}.json")
        known = read_note(note) if _is_whole(target) else {}
        if known and (known.get("url"), known.get("size")) != (url, target.stat().st_size):
            known = {}
        # Latin-1 maps bytes to text and back, so a header outside ASCII returns as it came.
        headers = {
            ask.encode(): str(known[name]).encode("latin-1", "replace")
            for name, ask in _VALIDATORS.items()
            if known.get(name)
        }
        timeout = self._settings.timeout_seconds
        try:
            with httpx.stream(
                "GET", url, headers=headers, timeout=timeout, follow_redirects=True
            ) as reply:
                self._offline = False
                if reply.status_code == httpx.codes.NOT_MODIFIED and headers:
                    log.info("%s: up to date", target.name)
                    return
                _require_success(reply)
                verb = (
                    "downloaded again; the host's copy may have been re-issued"
                    if target.exists()
                    else "downloaded"
                )
                _save(reply, target)
        except (httpx.ProxyError, SOCKSError) as error:
            self._offline = True
            raise _Transient(f"the proxy did not let the request through ({error})") from None
        except (httpx.ConnectError, httpx.ConnectTimeout) as error:
            self._offline = True
            if fault := certificate_fault(error):
                raise Unavailable(
                    f"the host's certificate was refused ({fault}); if a proxy re-signs "
                    "connections, name its certificate in SSL_CERT_FILE"
                ) from None
            raise _Transient(f"the host cannot be reached ({type(error).__name__})") from None
        except httpx.TimeoutException:
            raise _Transient(f"the host was silent for {timeout:g} s") from None
        except (httpx.TransportError, httpx.DecodingError):
            raise _Transient("the connection was cut") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise Unavailable(str(error)) from None
        received = httpx.Headers(reply.headers.raw, encoding="latin-1")
        facts = {name: received.get(name) for name in _VALIDATORS}
        write_text(note, json.dumps(facts | {"url": url, "size": target.stat().st_size}))
        log.info("%s: %s (%.1f MB)", target.name, verb, target.stat().st_size / 1e6)


def check_network_settings() -> None:
    """httpx reads the proxies and certificates for any client, even one of a local server."""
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


def _require_success(reply: httpx.Response) -> None:
    cause = f"the host answered {reply.status_code} {reply.reason_phrase}".strip()
    if reply.status_code in _TRANSIENT_STATUS or reply.is_server_error:
        raise _Transient(cause, reply.status_code, _seconds_to_wait(reply.headers))
    if reply.status_code != httpx.codes.OK:
        raise Unavailable(cause, reply.status_code)


def _seconds_to_wait(headers: httpx.Headers) -> float:
    """Retry-After is a number of seconds, or a date on the host's own clock."""
    asked = headers.get("retry-after", "").strip()
    if asked.isdecimal():
        return float(asked)
    until, now = (parsedate_tz(text) for text in (asked, headers.get("date", "")))
    try:
        return mktime_tz(until) - (mktime_tz(now) if now else time.time()) if until else 0
    except (ValueError, OverflowError):
        return 0


def _save(reply: httpx.Response, target: Path) -> None:
    length = reply.headers.get("content-length", "")
    total = f" of {int(length) / 1e6:.1f}" if length.isdecimal() else ""
    reported = time.monotonic()
    with replacing(target) as temporary:
        with temporary.open("wb") as file:
            for chunk in reply.iter_bytes():
                file.write(chunk)
                if time.monotonic() - reported > _SECONDS_BETWEEN_REPORTS:
                    reported = time.monotonic()
                    log.info("%s: %.1f%s MB", target.name, file.tell() / 1e6, total)
        if not _is_whole(temporary):
            raise _Transient(f"what the host sent is not a whole {target.suffix} file")


def _is_whole(path: Path) -> bool:
    """A login page, or a cut connection with no stated length, could pass for the file."""
    if not path.is_file() or path.stat().st_size < 12:
        return False
    if path.suffix == ".zip":
        return zipfile.is_zipfile(path)
    with path.open("rb") as file:
        head = file.read(12)
        file.seek(-4, 2)
        if path.suffix == ".parquet":
            return head[:4] == file.read() == b"PAR1"
    return not head.lstrip().startswith(b"<")

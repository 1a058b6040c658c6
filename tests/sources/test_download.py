"""Each download fault, against a stand-in for TLC's host."""

import ssl
from datetime import date

import pytest
import trustme

from fareplan.errors import InputError
from fareplan.settings.source import Download
from fareplan.sources.tlc.download import Downloader, Unavailable, missing_months, month_file
from support.tlc_host import socks_proxy, tlc_host

FILE = "trip-data/green_tripdata_2025-01.parquet"
BODY = b"PAR1" + b"trips" * 100 + b"PAR1"


@pytest.fixture
def host():
    with tlc_host() as host:
        host.files[FILE] = BODY
        yield host


def downloader(url, folder, waits=None, patience=60):
    settings = Download(base_url=url, attempts=3, timeout_seconds=patience)
    return Downloader(folder, settings, sleep=[].append if waits is None else waits.append)


def kept(folder):
    return [path.name for path in folder.iterdir() if path.suffix == ".parquet"]


SILENCE = pytest.param("silence", marks=pytest.mark.slow)


@pytest.mark.parametrize("fault", [403, 500, 503, "cut", "cut, no length", "login page", SILENCE])
def test_a_transient_fault_is_retried_with_back_off(fault, host, tmp_path):
    host.faults, waits = [fault] * 2, []
    client = downloader(host.url, tmp_path, waits, patience=1 if fault == "silence" else 60)
    assert client.fetch(FILE).read_bytes() == BODY
    assert waits == [2, 4]


@pytest.mark.parametrize(
    ("asked", "seconds"),
    [
        ("7", 7),
        ("Sat, 01 Mar 2025 06:00:45 GMT", 45),  # the host's own clock says 06:00:00
        ("Saturday, 01-Mar-25 06:01:00 GMT", 60),
        ("Sat, 01 Mar 2025 05:00:00 GMT", 2),
        ("soon", 2),
    ],
)
def test_retry_after_is_honoured(asked, seconds, host, tmp_path):
    host.faults, waits = [{"Retry-After": asked}], []
    downloader(host.url, tmp_path, waits).fetch(FILE)
    assert waits == [seconds]


@pytest.mark.parametrize("prefix", ["é", "é".encode().decode("latin-1")])
def test_an_etag_outside_ascii_goes_back_as_it_came(prefix, host, tmp_path):
    host.tag_prefix = prefix
    for _ in range(2):
        downloader(host.url, tmp_path).fetch(FILE)
    assert host.statuses == [200, 304]


def test_a_refused_certificate_is_named_and_not_retried(tmp_path, monkeypatch):
    authority, tls, waits = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), []
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    with tlc_host(tls) as host:
        host.files[FILE] = BODY
        with pytest.raises(Unavailable, match=r"certificate was refused.*SSL_CERT_FILE"):
            downloader(host.url, tmp_path, waits).fetch(FILE)
        authority.cert_pem.write_to_path(tmp_path / "authority.pem")
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
        assert downloader(host.url, tmp_path).fetch(FILE).read_bytes() == BODY
    assert waits == []


@pytest.mark.parametrize("scheme", ["socks5", "socks5h", "socks"])
def test_a_socks_proxy_is_used(scheme, host, tmp_path, monkeypatch):
    for name in ("NO_PROXY", "no_proxy", "http_proxy", "HTTP_PROXY", "all_proxy"):
        monkeypatch.delenv(name, raising=False)
    with socks_proxy() as proxy:
        monkeypatch.setenv("ALL_PROXY", f"{scheme}://127.0.0.1:{proxy.server_address[1]}")
        assert downloader(host.url, tmp_path).fetch(FILE).read_bytes() == BODY
    assert proxy.ports == [host.server_port]


@pytest.mark.parametrize(("fault", "tries"), [(404, 1), (401, 1), (403, 3), ("cut", 3)])
def test_a_lasting_fault_keeps_nothing(fault, tries, host, tmp_path):
    host.faults = [fault] * 9
    with pytest.raises(Unavailable, match=str(fault)):
        downloader(host.url, tmp_path).fetch(FILE)
    assert len(host.requests) == tries
    assert kept(tmp_path) == []


def test_a_reissued_month_is_noticed_and_an_unchanged_one_not_fetched(host, tmp_path):
    fetch = downloader(host.url, tmp_path).fetch
    fetch(FILE)
    fetch(FILE)
    host.files[FILE] = BODY.replace(b"trips", b"TRIPS")
    assert fetch(FILE).read_bytes() == host.files[FILE]
    assert host.statuses == [200, 304, 200]


def test_a_damaged_copy_is_fetched_again(host, tmp_path):
    fetch = downloader(host.url, tmp_path).fetch
    fetch(FILE).write_bytes(BODY[:50])
    assert fetch(FILE).read_bytes() == BODY


def test_a_failed_reissue_leaves_the_old_copy(host, tmp_path):
    client = downloader(host.url, tmp_path)
    client.fetch(FILE)
    host.faults = ["cut"] * 3
    assert client.fetch(FILE).read_bytes() == BODY
    assert "copy at hand" in client.warnings[0]


def test_offline_the_copy_at_hand_is_used_without_waiting(tmp_path):
    with tlc_host() as host:
        host.files[FILE] = BODY
        downloader(host.url, tmp_path).fetch(FILE)
    waits = []
    offline = downloader(host.url, tmp_path, waits)
    assert offline.fetch(FILE).read_bytes() == BODY
    assert waits == []
    assert "cannot be reached" in offline.warnings[0]


@pytest.mark.parametrize(("status", "is_bad_input"), [(403, True), (404, True), (503, False)])
def test_only_a_month_that_the_host_lacks_is_bad_input(status, is_bad_input):
    error = missing_months({date(2025, 1, 1): Unavailable("no", status)}, none_left=True)
    assert ("2025-01" in str(error), isinstance(error, InputError)) == (True, is_bad_input)


def test_a_proxy_is_used(host, tmp_path, monkeypatch):
    for name in ("NO_PROXY", "no_proxy", "http_proxy"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HTTP_PROXY", host.url)
    with tlc_host() as origin:
        assert downloader(origin.url, tmp_path).fetch(FILE).read_bytes() == BODY
    assert (host.requests, origin.requests) == ([f"{origin.url}/{FILE}"], [])


@pytest.mark.parametrize("dataset", ["green", "yellow", "fhvhv"])
def test_file_names_are_tlcs(dataset):
    name = month_file(Download(dataset=dataset), date(2019, 2, 1))
    assert name == f"trip-data/{dataset}_tripdata_2019-02.parquet"

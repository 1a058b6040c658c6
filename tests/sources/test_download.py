"""Each download fault, against a stand-in for TLC's host."""

from datetime import date

import pytest

from fareplan.errors import InputError
from fareplan.settings.source import Download
from fareplan.sources.download import Downloader, Unavailable, missing_months, month_file
from support.tlc_host import tlc_host

FILE = "trip-data/green_tripdata_2025-01.parquet"
BODY = b"PAR1" + b"trips" * 100 + b"PAR1"


@pytest.fixture
def host():
    with tlc_host() as host:
        host.files[FILE] = BODY
        yield host


def downloader(url, folder, waits=None):
    settings = Download(base_url=url, attempts=3, timeout_seconds=0.5)
    return Downloader(folder, settings, sleep=[].append if waits is None else waits.append)


def kept(folder):
    return [path.name for path in folder.iterdir() if path.suffix == ".parquet"]


@pytest.mark.parametrize("fault", [403, 500, 503, "cut", "cut, no length", "login page", "silence"])
def test_a_transient_fault_is_retried_with_back_off(fault, host, tmp_path):
    host.faults, waits = [fault] * 2, []
    assert downloader(host.url, tmp_path, waits).fetch(FILE).read_bytes() == BODY
    assert waits == [2, 4]


def test_retry_after_is_honoured(host, tmp_path):
    host.faults, waits = [429], []
    downloader(host.url, tmp_path, waits).fetch(FILE)
    assert waits == [7]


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

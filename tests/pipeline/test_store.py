"""When the cache hashes a large file, and that damage to one is noticed all the same."""

import os

import pytest

from fareplan.errors import FareplanError
from fareplan.store import artifacts
from fareplan.store.artifacts import Store


@pytest.fixture
def file(tmp_path):
    """The one file of the result "key". Each new `Store` on its folder stands for a new run."""
    (made := tmp_path / "made").mkdir()
    (made / "trips.parquet").write_bytes(bytes(5_000_000))
    store = Store(tmp_path)
    return store.path(store.put("key", made), "trips.parquet")


def damage(file):
    with file.open("r+b") as opened:
        opened.write(b"!")


def test_an_untouched_file_is_not_read_to_find_its_result(tmp_path, file, monkeypatch):
    monkeypatch.delattr(artifacts, "sha256")
    assert Store(tmp_path).get("key")


def test_a_change_is_noticed_at_once_even_if_the_file_is_dated_back(tmp_path, file):
    before = file.stat()
    damage(file)
    assert Store(tmp_path).get("key") is None
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert Store(tmp_path).get("key") is None


def test_damage_that_moves_no_timestamp_is_noticed_before_use(tmp_path, file, monkeypatch):
    stamp = artifacts._stamp(file.stat())
    monkeypatch.setattr(artifacts, "_stamp", lambda _: stamp)
    damage(file)
    store = Store(tmp_path)
    assert store.get("key")
    with pytest.raises(FareplanError, match="Run again"):
        store.require_intact([file])
    assert Store(tmp_path).get("key") is None

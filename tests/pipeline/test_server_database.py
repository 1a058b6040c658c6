"""The copy of an empty Prefect database that new work folders start from."""

import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest

from fareplan.server import database


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """The user's cache folder. One table stands in for Prefect's migrations."""

    async def create_db():
        with closing(sqlite3.connect(database.DATABASE)) as new:
            new.executescript("PRAGMA journal_mode = WAL; CREATE TABLE automation (name)")

    interface = SimpleNamespace(create_db=create_db)
    monkeypatch.setattr("prefect.server.database.provide_database_interface", lambda: interface)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "cache"


def test_the_next_folder_gets_the_database_as_it_was_when_empty(cache, monkeypatch):
    assert not database.restore_empty()
    database.create_empty()
    with closing(sqlite3.connect(database.DATABASE)) as used:
        used.executescript("INSERT INTO automation VALUES ('tell me of failures')")
    assert database.has_automations()
    monkeypatch.chdir(cache)
    assert database.restore_empty()
    assert not database.has_automations()
    monkeypatch.setattr(database, "version", lambda _: "99.0")
    assert not database.restore_empty()


def test_a_damaged_copy_is_not_used_and_is_replaced(cache):
    database.create_empty()
    (copy,) = cache.glob("fareplan/*")
    whole = copy.read_bytes()
    database.DATABASE.unlink()
    for damaged in (b"", whole[:-9], whole[:40] + bytes([whole[40] ^ 255]) + whole[41:]):
        copy.write_bytes(damaged)
        assert not database.restore_empty()
        assert not database.DATABASE.exists()
    database.create_empty()
    assert database.restore_empty()


def test_a_cache_folder_that_cannot_be_written_is_done_without(cache):
    cache.write_text("a file in its way")
    assert not database.restore_empty()
    database.create_empty()
    assert not database.has_automations()

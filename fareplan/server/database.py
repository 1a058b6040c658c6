"""The server's own SQLite database, in the current folder.

Migrating a new one takes longer than all the rest of a start. So a copy of it is kept for the user
while it is still empty, and the next work folder starts from that.
"""

import asyncio
import gzip
import os
import sqlite3
import zlib
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from fareplan.files.atomic import replacing

# Relative, so that no character in the work folder's path can spoil the URL.
DATABASE_URL = "sqlite+aiosqlite:///prefect.db"
DATABASE = Path("prefect.db")


def is_in_use() -> bool:
    """Whether the server is to use it, and not one that the user has named."""
    return os.environ.get("PREFECT_SERVER_DATABASE_CONNECTION_URL") == DATABASE_URL


def restore_empty() -> bool:
    """From the kept copy, unless that is missing or fails gzip's checksum."""
    try:
        content = gzip.decompress(_kept_copy().read_bytes())
    except (OSError, EOFError, RuntimeError, zlib.error):
        return False
    if not content.startswith(b"SQLite format 3\0"):
        return False
    with replacing(DATABASE) as new:
        new.write_bytes(content)
    return True


def create_empty() -> None:
    """By Prefect's migrations. Of two runs that keep their copy at once, either's will do."""
    from prefect.server.database import provide_database_interface

    asyncio.run(provide_database_interface().create_db())
    with closing(sqlite3.connect(DATABASE)) as database:
        content = gzip.compress(database.serialize(), compresslevel=1)
    with suppress(OSError, RuntimeError), replacing(_kept_copy()) as new:
        new.write_bytes(content)


def has_automations() -> bool:
    """True also if it cannot be told."""
    try:
        with closing(sqlite3.connect(f"file:{DATABASE}?mode=rw", uri=True)) as database:
            return bool(database.execute("SELECT 1 FROM automation LIMIT 1").fetchall())
    except sqlite3.Error:
        return True


def _kept_copy() -> Path:
    """A user without a home folder gets a RuntimeError."""
    named = Path(os.environ.get("XDG_CACHE_HOME", ""))
    cache = named if named.is_absolute() else Path.home() / ".cache"
    return cache / "fareplan" / f"prefect-{version('prefect')}.db.gz"

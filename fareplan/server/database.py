"""The server's database: its own SQLite file in the current folder, or one that the user names.

Migrating a new file takes longer than all the rest of a start. So a copy of it is kept for the user
while it is still empty, and the next work folder starts from that.
"""

import asyncio
import gzip
import os
import re
import sqlite3
import zlib
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from fareplan.errors import FareplanError, InputError
from fareplan.files.atomic import replacing
from fareplan.server.faults import without_passwords

# Relative, so that no character in the work folder's path can spoil the URL.
DATABASE_URL = "sqlite+aiosqlite:///prefect.db"
DATABASE = Path("prefect.db")
_SQLITE = "sqlite+aiosqlite:///"
_WELL_FORMED = re.compile(
    r"sqlite\+aiosqlite://.*"
    r"|postgresql\+asyncpg://([^:/]*(:[^@]*)?@)?(\[[^/]+\]|[^@/:?]*)(:\d+)?([/?].*)?"
)


def url_for_the_server(named: str | None, folder: Path) -> str:
    """It runs in `folder`. A relative file is the current folder's, unless it is already there."""
    if named is None:
        return DATABASE_URL
    file = named.removeprefix(_SQLITE).partition("?")[0]
    is_relative = named.startswith(_SQLITE) and not file.startswith(("/", ":memory:", "file:"))
    if is_relative and not (folder / file).exists():
        return named.replace(_SQLITE, f"{_SQLITE}{Path.cwd()}/", 1)
    return named


def require_reachable() -> None:
    """The database that the user has named. Prefect would only leave a traceback in the log."""
    url = os.environ["PREFECT_SERVER_DATABASE_CONNECTION_URL"]
    remedy = "Mend PREFECT_SERVER_DATABASE_CONNECTION_URL, or its parts, in Prefect's settings."
    # No part of such a URL is shown: any of them could be a piece of its password.
    if not _WELL_FORMED.fullmatch(url):
        raise InputError(
            "Prefect's database URL should be such as postgresql+asyncpg://user:password@host/name "
            f"or sqlite+aiosqlite:////path/to/file, with any @ in a password as %40. {remedy}"
        )
    try:
        asyncio.run(_read_from_it())
    except Exception as error:  # each driver has its own, with no common base
        cause = str(getattr(error, "orig", None) or error) or "it did not answer in time"
        cause = without_passwords(" ".join(cause.split()).rstrip("."), url)
        fault = f"Prefect's database, {without_passwords(url)}, cannot be used: {cause}."
        if isinstance(error, OSError):
            raise FareplanError(f"{fault} Start it, or check its host and port.") from None
        raise InputError(f"{fault} {remedy}") from None


async def _read_from_it() -> None:
    from prefect.server.database import provide_database_interface

    engine = await provide_database_interface().engine()
    try:
        async with engine.connect() as connection:
            if engine.name == "sqlite":  # it opens any file, and objects only when it reads
                await connection.exec_driver_sql("SELECT count(*) FROM sqlite_master")
    finally:
        await engine.dispose()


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

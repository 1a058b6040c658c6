"""DuckDB connections that run the statements in `sql/`. Values never reach SQL as text."""

import math
import re
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from fractions import Fraction
from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb

from fareplan.errors import FareplanError, InputError

# By the text of each SQL file. A folder of daily exports would parse them all again for every day.
_parsed: dict[str, list[duckdb.Statement]] = {}


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def exact_path(path: Path) -> str:
    """DuckDB reads every file name as a glob. This one matches only `path`."""
    return re.sub(r"([\[*?])", r"[\1]", str(path.absolute()))


class Database:
    def __init__(self, connection: duckdb.DuckDBPyConnection, scratch: Path) -> None:
        self.connection, self.scratch = connection, scratch

    @property
    def threads(self) -> int:
        return int(self.rows("SELECT current_setting('threads')")[0][0])

    def set(self, **variables: object) -> None:
        """Values for `getvariable` in the statements."""
        for name, value in variables.items():
            self.connection.execute(f"SET VARIABLE {name} = ?", [value])

    def run(self, *statements: str) -> None:
        for name in statements:
            text = files("fareplan.sql").joinpath(name).read_text("utf-8")
            if text not in _parsed:
                _parsed[text] = self.connection.extract_statements(text)
            for statement in _parsed[text]:
                self.connection.execute(statement)

    def join_as_written(self) -> None:
        """From now on, each join holds its right side in memory and streams its left.

        DuckDB takes a join by position for next to empty, and would hold all the trips instead.
        """
        self.connection.execute("SET disabled_optimizers = 'join_order,build_side_probe_side'")

    def rows(self, query: str, *values: object) -> list[tuple[Any, ...]]:
        return self.connection.execute(query, list(values)).fetchall()

    def records(self, table: str) -> list[dict[str, Any]]:
        cursor = self.connection.execute(f"FROM {table}")
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]

    def view(self, name: str, query: str) -> None:
        """As the views in `sql/`, it is planned only when it is read: planning takes longer than
        reading a small file, and each view would plan all those beneath it again."""
        self.connection.execute(f"CREATE OR REPLACE VIEW {name} WITH (DEFER_BINDING) AS {query}")

    def attach(self, **views: Path) -> None:
        """A view over each Parquet file."""
        for view, path in views.items():
            self.set(**{f"{view}_file": exact_path(path)})
            self.view(
                view, f"FROM read_parquet(getvariable('{view}_file'), hive_partitioning = false)"
            )

    @contextmanager
    def meanwhile(self, query: Callable[[], object]) -> Iterator[None]:
        """Call `query` on another thread during the block, which must leave this connection be."""
        with ThreadPoolExecutor(1) as beside:
            running = beside.submit(query)
            try:
                yield
                running.result()
            except BaseException:
                self.connection.interrupt()
                raise

    @contextmanager
    def twin(self) -> Iterator["Database"]:
        """A second connection to this database, with the same variables."""
        with self.connection.cursor() as connection:
            twin = Database(connection, self.scratch)
            twin.rows("SET enable_progress_bar = false")
            for (name,) in self.rows("SELECT name FROM duckdb_variables()"):
                twin.set(**{name: self.rows(f"SELECT getvariable('{name}')")[0][0]})
            yield twin

    def create(self, table: str, **columns: tuple[str, Sequence[object]]) -> None:
        """A small table, from each column's type and values."""
        lists = (f"unnest(?::{kind}[]) AS {name}" for name, (kind, _) in columns.items())
        values = [list(values) for _, values in columns.values()]
        self.connection.execute(f"CREATE TABLE {table} AS SELECT {', '.join(lists)}", values)

    def save(self, table: str, path: Path) -> None:
        """Write a table, or a query in brackets, as Parquet.

        On one thread: where row groups end must not depend on the machine.
        """
        threads = self.threads
        self.connection.execute("SET threads = 1")
        self.connection.execute(f"COPY {table} TO ? (FORMAT parquet)", [str(path)])
        self.connection.execute(f"SET threads = {threads}")

    def save_quickly(self, table: str, path: Path) -> None:
        """On all threads. The rows and their order never vary, but the bytes might."""
        # The limit ends the search for a dictionary of times and distances early.
        options = "FORMAT parquet, PARQUET_VERSION v2, DICTIONARY_SIZE_LIMIT 4096"
        self.connection.execute(f"COPY {table} TO ? ({options})", [str(path)])


Connect = Callable[[], AbstractContextManager[Database]]


def megabytes(size: str) -> float:
    """Of a size such as 500MB or 2GB."""
    return float(size[:-2]) * (1000 if size.endswith("GB") else 1)


class _OpenDatabases:
    """Those of this process. Together they never have more than the whole of the memory limit."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._shares: dict[duckdb.DuckDBPyConnection, Fraction] = {}

    @contextmanager
    def holding(self, connection: duckdb.DuckDBPyConnection, share: Fraction) -> Iterator[None]:
        with self._changed:
            self._changed.wait_for(lambda: sum(self._shares.values()) + share <= 1)
            self._shares[connection] = share
        try:
            yield
        finally:
            with self._changed:
                del self._shares[connection]
                self._changed.notify_all()

    def interrupt(self) -> None:
        """Ctrl-C reaches only the main thread, so the others' queries are stopped from there."""
        with self._changed:
            for connection in self._shares:
                connection.interrupt()


open_databases = _OpenDatabases()


@contextmanager
def database(
    scratch: Path | None = None,
    memory_limit: str = "2GB",
    threads: int | None = None,
    share: Fraction = Fraction(1),
) -> Iterator[Database]:
    """An in-memory database that spills into `scratch`, and never downloads an extension.

    It uses `share` of the memory, and of the threads if they are limited, and waits until that
    much is free.
    """
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        config: dict[str, Any] = {
            "autoinstall_known_extensions": False,
            "memory_limit": f"{megabytes(memory_limit) * share:f}MB",
            "temp_directory": str(Path(folder) / "spill"),
        }
        try:
            with duckdb.connect(config=config) as link, open_databases.holding(link, share):
                ((cores,),) = link.execute("SELECT current_setting('threads')").fetchall()
                link.execute(f"SET threads = {math.ceil(threads * share) if threads else cores}")
                link.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
                yield Database(link, Path(folder))
        except duckdb.InterruptException:
            raise FareplanError("Stopped, because the run is ending.") from None
        except duckdb.OutOfMemoryException:
            raise InputError(
                f"DuckDB needs more than 'resources.memory_limit' = {memory_limit}. "
                "Raise it, or lower 'resources.threads'."
            ) from None
        except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
            raise FareplanError(f"A read or write failed; is the disk full? {error}") from None
        except RuntimeError as error:
            # DuckDB wraps Ctrl-C and Prefect's cancellation, which must not look like failures.
            if error.__cause__ and not isinstance(error.__cause__, Exception):
                raise error.__cause__ from None
            raise

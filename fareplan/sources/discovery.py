"""From what the user typed to a list of trip files."""

import glob
from collections.abc import Iterator, Sequence
from pathlib import Path

from fareplan.errors import InputError
from fareplan.settings.root import Settings
from fareplan.sources.download import LOOKUP, local_copy
from fareplan.store.workdir import Workdir

_SUFFIXES = (".parquet", ".parq", ".pq", ".csv", ".tsv", ".csv.gz", ".tsv.gz", ".xlsx")
_NOT_DATA = (".", "_", "~$")  # hidden files, Spark's markers and Excel's lock files


def own_trip_files(settings: Settings, workdir: Workdir) -> list[Path]:
    """The files of `source.trips`, less our own outputs and the other tables in the settings."""
    tables = filter(None, (settings.source.zone_lookup, settings.coefficients.file))
    leave_out = [*workdir.own_folders, local_copy(workdir.downloads, LOOKUP), *map(Path, tables)]
    return find_trip_files(settings.source.trips, leave_out)


def find_trip_files(patterns: Sequence[str], leave_out: Sequence[Path] = ()) -> list[Path]:
    """Every file named, in a named folder at any depth, or matched; each once, in a fixed order.

    `leave_out` are files and folders that a search must pass by, such as our own outputs.
    """
    unwanted = {path.resolve() for path in leave_out}
    found: dict[Path, Path] = {}
    for pattern in patterns:
        path = Path(pattern)
        files = [path] if path.is_file() else list(_search(path, unwanted))
        if not files and path.is_dir():
            raise InputError(f"{path}: this folder holds no Parquet, CSV or xlsx files.")
        if not files:
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
        for file in files:
            found.setdefault(file.resolve(), file)
    return sorted(found.values())


def _search(path: Path, unwanted: set[Path]) -> Iterator[Path]:
    if path.is_dir():
        yield from _walk(path, unwanted, set())
        return
    # Only the part that does not exist is a pattern: brackets in a real folder's name are text.
    root = next(parent for parent in path.absolute().parents if parent.is_dir())
    pattern = str(path.absolute().relative_to(root))
    for name in glob.glob(pattern, root_dir=root, recursive=True):  # noqa: PTH207
        match = root / name
        if match.name.startswith(_NOT_DATA) or match.resolve() in unwanted:
            continue
        yield from _walk(match, unwanted, set()) if match.is_dir() else [match]


def _walk(folder: Path, unwanted: set[Path], seen: set[Path]) -> Iterator[Path]:
    seen.add(folder.resolve())
    for path in sorted(folder.iterdir()):
        if path.name.startswith(_NOT_DATA) or path.resolve() in unwanted | seen:
            continue
        if path.is_dir():
            yield from _walk(path, unwanted, seen)
        elif path.name.lower().endswith(_SUFFIXES):
            yield path

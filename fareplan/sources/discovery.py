"""From what the user typed to a list of trip files."""

import glob
import os
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from fareplan.errors import InputError
from fareplan.settings.root import Settings
from fareplan.settings.source import Columns
from fareplan.sources import mds
from fareplan.sources.archives import JSON_SUFFIXES, NOT_DATA, TABLE_SUFFIXES, data_members
from fareplan.sources.columns import known_names
from fareplan.sources.content import kind_of
from fareplan.sources.download import LOOKUP, local_copy
from fareplan.sources.trip_file import TripFile
from fareplan.store.workdir import Workdir

_UP_TO_THE_MONTH = re.compile(r".*?(19|20)\d\d[-_/]?(0[1-9]|1[0-2])")


def own_trip_files(settings: Settings, workdir: Workdir) -> list[TripFile]:
    """The files of `source.trips`, less our own outputs and the other files in the settings."""
    source = settings.source
    others = settings.side_files
    leave_out = [*workdir.own_folders, local_copy(workdir.downloads, LOOKUP), *map(Path, others)]
    return _named(
        [path.absolute() for path in find_trip_files(source.trips, leave_out, source.columns)]
    )


def find_trip_files(
    patterns: Sequence[str], leave_out: Sequence[Path] = (), columns: Columns | None = None
) -> list[Path]:
    """Every file named, in a named folder at any depth, or matched; each once, in a fixed order.

    `leave_out` are files and folders that a search must pass by, such as our own outputs.
    """
    search = _Search({path.resolve() for path in leave_out}, columns or Columns())
    found: dict[Path, Path] = {}
    for pattern in patterns:
        path = Path(pattern)
        files = [path] if path.is_file() else list(search.matches(path))
        if not files and path.is_dir():
            raise InputError(
                f"{path}: this folder holds no trips as Parquet, CSV, xlsx, zip or JSON."
            )
        if not files:
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
        for file in files:
            found.setdefault(file.resolve(), file)
    return sorted(found.values())


def _named(paths: list[Path]) -> list[TripFile]:
    """Each by its path from the folder that they all share.

    A feed has a JSON file for each hour, and a month of those is read as one file.
    """
    shared = os.path.commonpath([path.parent for path in paths]) if paths else ""
    groups: dict[str, list[Path]] = {}
    for path in paths:
        name = path.relative_to(shared).as_posix()
        if name.lower().endswith(JSON_SUFFIXES):
            month = _UP_TO_THE_MONTH.match(name)
            name = f"{month[0] if month else name.removesuffix(path.name)}*.json"
        groups.setdefault(name, []).append(path)
    return [
        TripFile(name if len(group) > 1 else group[0].relative_to(shared).as_posix(), tuple(group))
        for name, group in groups.items()
    ]


class _Search:
    def __init__(self, unwanted: set[Path], columns: Columns) -> None:
        self._unwanted, self._columns = unwanted, columns

    def matches(self, path: Path) -> Iterator[Path]:
        if path.is_dir():
            yield from self._walk(path, set())
            return
        # Only the part that does not exist is a pattern: brackets in a real folder's name are text.
        root = next(parent for parent in path.absolute().parents if parent.is_dir())
        pattern = str(path.absolute().relative_to(root))
        for name in glob.glob(pattern, root_dir=root, recursive=True):  # noqa: PTH207
            match = root / name
            if match.name.startswith(NOT_DATA) or match.resolve() in self._unwanted:
                continue
            yield from self._walk(match, set()) if match.is_dir() else [match]

    def _walk(self, folder: Path, seen: set[Path]) -> Iterator[Path]:
        seen.add(folder.resolve())
        for path in sorted(folder.iterdir()):
            if path.name.startswith(NOT_DATA) or path.resolve() in self._unwanted | seen:
                continue
            if path.is_dir():
                yield from self._walk(path, seen)
            elif self._may_hold_trips(path):
                yield path

    def _may_hold_trips(self, path: Path) -> bool:
        """Archives and JSON hold all sorts of things, so we look into them first."""
        name = path.name.lower()
        if name.endswith(JSON_SUFFIXES):
            return mds.has_trips(path)
        if name.endswith(".zip"):
            try:
                with zipfile.ZipFile(path) as archive:
                    return any(
                        self._member_may(archive, member) for member in data_members(archive)
                    )
            except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError):
                return True  # passing it by could lose trips; reading it will name the fault
        return name.endswith(TABLE_SUFFIXES)

    def _member_may(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
        if not member.filename.lower().endswith((".csv", ".tsv", ".txt", ".json")):
            return True
        with archive.open(member) as file:
            head = file.read(1 << 14).replace(b"\0", b"").decode("utf-8", "ignore")
        if member.filename.lower().endswith(".json"):
            return '"trips"' in head
        rows = [re.split(r'"?\s*[,;\t|]\s*"?', line) for line in head.splitlines()[:30]]
        has_times = any(kind_of(cell) in ("stamp", "time") for row in rows for cell in row)
        return has_times or any(known_names(row, self._columns) >= 3 for row in rows)

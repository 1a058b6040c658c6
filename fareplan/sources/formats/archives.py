"""Zip archives: the files in them that may hold trips, within a limit on their unpacked size."""

import itertools
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from fareplan.errors import InputError
from fareplan.files.tables import too_large
from fareplan.files.text import read_bytes
from fareplan.files.zips import ZIP_MARKS, chunks_of, open_zip

_PACKED = ("", ".gz", ".bz2", ".xz")
TEXT_SUFFIXES = tuple(kind + packed for kind in (".csv", ".tsv") for packed in _PACKED)
TABLE_SUFFIXES = (".parquet", ".parq", ".pq", ".xlsx", ".xlsm", *TEXT_SUFFIXES)
JSON_SUFFIXES = tuple(kind + end for kind in (".json", ".jsonl", ".ndjson") for end in _PACKED)
NOT_DATA = (".", "_", "~$")  # hidden files, Spark's and macOS's own, and Excel's lock files
# Those of them that no person has made, and that are not worth naming.
_LITTER = re.compile(
    r"\.[^.]|~\$|__MACOSX$|__pycache__$|_(SUCCESS|started|committed|(common_)?metadata)"
    r"|(?i:thumbs\.db|desktop\.ini)$"
)
_MOST_MEMBERS = 100_000
_DEEPEST_ARCHIVE = 2  # a year's archive may hold one for each month


def is_archive(path: Path) -> bool:
    """A workbook is a zip file too, and is read as a table."""
    if read_bytes(path, 4) not in ZIP_MARKS:
        return False
    try:
        with open_zip(path, path) as archive:
            return not {"[Content_Types].xml", "mimetype"}.intersection(archive.namelist())
    except InputError:
        return path.suffix.lower() == ".zip"


def has_several_sheets(path: Path) -> bool:
    """Of a file that has been read as a table."""
    if read_bytes(path, 4) not in ZIP_MARKS:
        return False
    with open_zip(path, path) as book:
        return sum(bool(re.fullmatch(r"xl/worksheets/[^/]+", n)) for n in book.namelist()) > 1


def is_litter(name: str) -> bool:
    return any(map(_LITTER.match, PurePosixPath(name).parts))


def data_members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    suffixes = (*TABLE_SUFFIXES, *JSON_SUFFIXES, ".txt", ".zip")
    return [
        member
        for member in sorted(archive.infolist(), key=lambda member: member.filename)
        if member.filename.lower().endswith(suffixes)
        and not any(
            part.startswith(NOT_DATA) and part != ".."
            for part in PurePosixPath(member.filename).parts
        )
    ]


class Unpacker:
    """Unpacks one archive, and those inside it, on one budget of bytes."""

    def __init__(self, folder: Path, most_bytes: float) -> None:
        self._folder, self._limit = folder, most_bytes
        self._bytes = self._members = 0
        self._numbers = itertools.count()
        self.not_unpacked: list[str] = []  # by their names, they hold no trips

    def members(
        self, path: Path, shown_as: str, within: tuple[str, ...] = ()
    ) -> Iterator[tuple[str, Path]]:
        """Each one's name, and where it lies unpacked until the caller deletes it."""
        with open_zip(path, shown_as) as archive:
            wanted = data_members(archive)
            self._take_from_the_budget(wanted, shown_as)
            others = {*archive.namelist()} - {member.filename for member in wanted}
            self.not_unpacked += [
                "/".join((*within, name))
                for name in sorted(others)
                if not (name.endswith("/") or is_litter(name))
            ]
            for member in wanted:
                unpacked = self._unpack(archive, member, shown_as)
                names = (*within, member.filename)
                if not is_archive(unpacked):
                    yield "/".join(names), unpacked
                elif len(names) < _DEEPEST_ARCHIVE:
                    yield from self.members(unpacked, f"{shown_as}: {member.filename}", names)
                    unpacked.unlink()
                else:
                    raise InputError(f"{shown_as}: has archives too deep in it. Unpack it first.")

    def _take_from_the_budget(self, members: list[zipfile.ZipInfo], shown_as: str) -> None:
        """By the sizes that the archive declares, past which nothing is unpacked."""
        self._bytes += sum(member.file_size for member in members)
        self._members += len(members)
        if self._bytes > self._limit:
            raise too_large(shown_as, self._limit)
        if self._members > _MOST_MEMBERS:
            raise InputError(f"{shown_as}: holds over {_MOST_MEMBERS:,} files. Split it.")

    def _unpack(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo, shown_as: str) -> Path:
        suffix = member.filename.lower().rpartition(".")[2]  # one of ours, so it is safe in a path
        target = self._folder / f"{next(self._numbers)}.{suffix}"
        with target.open("wb") as unpacked:
            unpacked.writelines(chunks_of(archive, member, shown_as))
        return target

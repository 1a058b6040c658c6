"""Zip archives: the files in them that may hold trips, within a limit on their unpacked size."""

import itertools
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from fareplan.errors import InputError
from fareplan.files.tables import too_large
from fareplan.files.text import read_bytes

TABLE_SUFFIXES = (".parquet", ".parq", ".pq", ".csv", ".tsv", ".csv.gz", ".tsv.gz", ".xlsx")
JSON_SUFFIXES = (".json", ".json.gz")
NOT_DATA = (".", "_", "~$")  # hidden files, Spark's and macOS's own, and Excel's lock files
_MOST_MEMBERS = 100_000
_DEEPEST_ARCHIVE = 2  # a year's archive may hold one for each month


@dataclass(frozen=True)
class Member:
    name: str  # in its archive
    path: Path  # where it was unpacked, under a name of our own


def is_archive(path: Path) -> bool:
    """A workbook is a zip file too, and is read as a table."""
    if read_bytes(path, 4) not in (b"PK\x03\x04", b"PK\x05\x06"):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return not {"[Content_Types].xml", "mimetype"}.intersection(archive.namelist())
    except zipfile.BadZipFile:
        return path.suffix.lower() == ".zip"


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

    def members(self, path: Path, shown_as: str, depth: int = 1) -> Iterator[Member]:
        """One at a time. The caller deletes each when it has read it."""
        try:
            with zipfile.ZipFile(path) as archive:
                wanted = data_members(archive)
                self._take_from_the_budget(wanted, shown_as)
                for member in wanted:
                    unpacked = self._unpack(archive, member)
                    if not is_archive(unpacked):
                        yield Member(member.filename, unpacked)
                    elif depth < _DEEPEST_ARCHIVE:
                        inside = self.members(unpacked, f"{shown_as}: {member.filename}", depth + 1)
                        yield from (Member(f"{member.filename}/{m.name}", m.path) for m in inside)
                        unpacked.unlink()
                    else:
                        raise InputError(
                            f"{shown_as}: has archives too deep in it. Unpack it first."
                        )
        except (zipfile.BadZipFile, zlib.error, EOFError):
            raise InputError(
                f"{shown_as}: the archive is cut off or damaged. Copy it again."
            ) from None
        except (RuntimeError, NotImplementedError):
            raise InputError(
                f"{shown_as}: has a password or an unusual compression. Unpack it first."
            ) from None

    def _take_from_the_budget(self, members: list[zipfile.ZipInfo], shown_as: str) -> None:
        """By the sizes that the archive declares, past which Python's reader never unpacks."""
        self._bytes += sum(member.file_size for member in members)
        self._members += len(members)
        if self._bytes > self._limit:
            raise too_large(shown_as, self._limit)
        if self._members > _MOST_MEMBERS:
            raise InputError(f"{shown_as}: holds over {_MOST_MEMBERS:,} files. Split it.")

    def _unpack(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Path:
        suffix = member.filename.lower().rpartition(".")[2]  # one of ours, so it is safe in a path
        target = self._folder / f"{next(self._numbers)}.{suffix}"
        with archive.open(member) as packed, target.open("wb") as unpacked:
            shutil.copyfileobj(packed, unpacked)
        return target

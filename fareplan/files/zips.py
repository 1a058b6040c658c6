"""Reading zip files: a member never unpacks past its declared size, and each fault is named."""

import bz2
import copy
import io
import lzma
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from fareplan.errors import InputError

ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08", b"PK00")

_CHUNK = 1 << 20
_ENCRYPTED = 1  # a bit of a member's flags
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    struct.error,
    EOFError,
    OSError,
    OverflowError,
    ValueError,
)


@contextmanager
def open_zip(path: Path, shown_as: Path | str) -> Iterator[zipfile.ZipFile]:
    with _faults_named(shown_as):
        archive = zipfile.ZipFile(path)
    with archive:
        yield archive


def chunks_of(
    archive: zipfile.ZipFile, member: zipfile.ZipInfo, shown_as: Path | str
) -> Iterator[bytes]:
    """The member's content, a megabyte at a time."""
    if member.flag_bits & _ENCRYPTED:
        raise InputError(f"{shown_as}: is locked with a password. Unpack it first.")
    with _faults_named(shown_as):
        if member.compress_type not in _METHODS:
            raise NotImplementedError
        left, checksum = member.file_size, 0
        with _open_member(archive, member) as content:
            while left and (chunk := content.read(min(left, _CHUNK))):
                left, checksum = left - len(chunk), zlib.crc32(chunk, checksum)
                yield chunk
        if left or checksum != member.CRC:
            raise zipfile.BadZipFile


@contextmanager
def _faults_named(shown_as: Path | str) -> Iterator[None]:
    try:
        yield
    except NotImplementedError:
        raise InputError(
            f"{shown_as}: is packed in a way that cannot be read here. Unpack it first."
        ) from None
    except PermissionError as error:
        raise InputError(f"{shown_as}: cannot be read: {error.strerror}.") from None
    except _DAMAGE:
        raise InputError(f"{shown_as}: the archive is cut off or damaged. Copy it again.") from None


def _open_member(
    archive: zipfile.ZipFile, member: zipfile.ZipInfo
) -> IO[bytes] | io.BufferedIOBase:
    """`zipfile` unpacks all the bzip2 or LZMA that it reads at once, and a kB can hold a GB."""
    if member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return archive.open(member)
    as_stored = copy.copy(member)
    as_stored.compress_type, as_stored.file_size = zipfile.ZIP_STORED, member.compress_size
    del as_stored.CRC  # it is that of the unpacked bytes
    packed = archive.open(as_stored)
    if member.compress_type == zipfile.ZIP_BZIP2:
        return bz2.BZ2File(packed)
    bits, dictionary_size = struct.unpack("<4xBI", packed.read(9))
    options = {"lc": bits % 9, "lp": bits // 9 % 5, "pb": bits // 45}
    options["dict_size"] = max(min(dictionary_size, member.file_size), 4096)
    return lzma.LZMAFile(
        packed, format=lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA1, **options}]
    )

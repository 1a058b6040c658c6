"""Tables as people save them: CSV in any encoding and dialect, packed or not, and xlsx.

Each is first rewritten as plain UTF-8 that starts at its header, so that one reader serves all.
"""

import bz2
import csv
import gzip
import io
import itertools
import lzma
import math
import re
import tempfile
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import IO, Any

from fareplan.errors import InputError
from fareplan.files.text import LEGACY_BYTES, evident_encoding, read_bytes
from fareplan.files.zips import open_zip

Recognise = Callable[[Sequence[str]], int]  # how many cells of a row are known column names

_PACKERS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.GzipFile,
    rb"BZh\d1AY&SY": lambda path: _Bzip2File(path),
    rb"\xfd7zXZ": lzma.LZMAFile,
}
_DELIMITERS = ",;\t|"
_LINES_SEARCHED = 100  # for the header
_CHUNK = 1 << 22
_MOST_BYTES_OF_A_SMALL_TABLE = 1e9
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x19]")
_BLANK_LINE = re.compile(r'^[ \t,;|"]*$')


@dataclass(frozen=True)
class TextTable:
    body: Path  # UTF-8 with \n line ends, from the row after the header on
    header: tuple[str, ...]
    delimiter: str
    guessed_encoding: bool
    warnings: tuple[str, ...] = ()
    days_from_1904: bool = False  # a day number otherwise counts from 1900
    is_workbook: bool = False


def column_key(name: str) -> str:
    """A column's name without case, accents, spaces or punctuation."""
    plain = unicodedata.normalize("NFKD", name.casefold())
    return "".join(filter(str.isalnum, plain))


def too_large(
    source: Path | str,
    most_bytes: float,
    remedy: str = "Split it, or raise 'source.max_unpacked_gb'.",
) -> InputError:
    return InputError(
        f"{source}: unpacks to more than the limit of {most_bytes / 1e9:g} GB. {remedy}"
    )


def open_table(
    source: Path,
    scratch: Path,
    recognise: Recognise,
    encoding: str | None = None,
    most_bytes: float = _MOST_BYTES_OF_A_SMALL_TABLE,
    whole: bool = False,
) -> TextTable:
    """`most_bytes` is what a packed file or a workbook may unpack to.

    Of a workbook that is read `whole`, nothing is left out without a warning.
    """
    if read_bytes(source, 4) in (b"\xd0\xcf\x11\xe0", b"PK\x03\x04"):
        return _open_workbook(source, scratch, recognise, most_bytes, whole)
    limit = most_bytes if _packer_of(source) else math.inf
    with open_bytes(source) as file:
        start = file.read(4096)
    known = evident_encoding(start) or encoding
    is_binary = len(_CONTROL_BYTE.findall(start)) > len(start) / 50
    if is_binary and not (known or "").startswith(("utf-16", "utf-32")):
        raise InputError(
            f"{source}: not a table. Give Parquet, CSV, xlsx, zip or JSON, and unpack any "
            "other kind of archive first."
        )
    try:
        return _transcode(source, scratch, recognise, known or "utf-8", limit)
    except UnicodeError:
        if known:
            raise InputError(f"{source}: not all of it is in {known}. Save it as UTF-8.") from None
        return _transcode(source, scratch, recognise, None, limit)


def read_cells(
    source: Path, recognise: Recognise, whole: bool = False
) -> tuple[TextTable, list[list[str]]]:
    """A table that fits in memory, and its rows. Its warnings are for the caller to give."""
    with tempfile.TemporaryDirectory() as scratch:
        table = open_table(source, Path(scratch), recognise, whole=whole)
        with table.body.open(encoding="utf-8", newline="") as file:
            try:
                rows = list(csv.reader(file, delimiter=table.delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"{source}: not a readable table: {error}.") from None
    if table.guessed_encoding:
        guess = "It is not UTF-8, and was read as Windows-1252."
        table = replace(table, warnings=(guess, *table.warnings))
    return table, rows


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A CSV file in which no text can run as a spreadsheet formula."""
    with path.open("w", encoding="utf-8", newline="") as file:
        for row in itertools.chain([header], rows):
            csv.writer(file).writerow(defused(c) if isinstance(c, str) else c for c in row)


def defused(text: str) -> str:
    return f"'{text}" if text.lstrip("' ").startswith(tuple("=+-@\t\r")) else text


def as_typed(cell: str) -> str:
    """The inverse of `defused`."""
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and defused(cell[1:]) == cell else cell


@contextmanager
def open_bytes(source: Path, shown_as: str = "") -> Iterator[IO[bytes]]:
    """Unpacked, if it is a gzip, bzip2 or xz file."""
    packer = _packer_of(source)
    try:
        with io.BufferedReader(packer(source)) if packer else source.open("rb") as file:
            yield file
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile):
        raise InputError(
            f"{shown_as or source}: the packed file is cut off or damaged. Copy it again."
        ) from None


def _packer_of(source: Path) -> Callable[[Path], Any] | None:
    head = read_bytes(source, 10)
    return next((packer for mark, packer in _PACKERS.items() if re.match(mark, head)), None)


class _Bzip2File(bz2.BZ2File):
    """Its base reports damage as a bare OSError, which a full disk raises too."""

    def readinto(self, buffer: Any) -> int:
        try:
            return super().readinto(buffer)
        except OSError as error:
            raise (error if error.errno else EOFError()) from None


def _transcode(
    source: Path, scratch: Path, recognise: Recognise, encoding: str | None, limit: float = math.inf
) -> TextTable:
    body = scratch / "body.csv"
    errors = "strict" if encoding else LEGACY_BYTES
    with (
        open_bytes(source) as file,
        io.TextIOWrapper(file, encoding or "utf-8", errors) as text,
        body.open("w", encoding="utf-8", newline="") as out,
    ):
        lines = [text.readline(_CHUNK).lstrip("\ufeff") for _ in range(_LINES_SEARCHED)]
        at, delimiter, header = _find_header(lines, recognise)
        rest = iter(lambda: text.read(_CHUNK), "")
        for chunk in itertools.chain(lines[at + 1 :], rest):
            if text.buffer.tell() > limit:
                raise too_large(source, limit)
            out.write(chunk.replace("\x1a", "").replace("\0", ""))
    return TextTable(body, header, delimiter, guessed_encoding=encoding is None)


def _find_header(lines: list[str], recognise: Recognise) -> tuple[int, str, tuple[str, ...]]:
    """The first row with the most known names; failing that, the first with the most cells."""
    best, best_score = (0, ",", tuple[str, ...]()), (0, 0)
    known_in = cache(recognise)  # every wrong delimiter leaves a line in one piece
    for (at, line), delimiter in itertools.product(enumerate(lines), _DELIMITERS):
        if _BLANK_LINE.match(line) or len(line) > csv.field_size_limit() or "\0" in line:
            continue
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        names = tuple(cell.strip() for cell in cells)
        score = (known_in(names), sum(map(bool, names)))
        if score > best_score:
            best, best_score = (at, delimiter, names), score
    return best


def _open_workbook(
    source: Path, scratch: Path, recognise: Recognise, most_bytes: float, whole: bool
) -> TextTable:
    # With its libraries, too slow to import for every price table and settings file.
    from fareplan.files.workbooks import counts_from_1904, save_best_sheet

    if zipfile.is_zipfile(source):
        with open_zip(source, source) as book:
            if sum(part.file_size for part in book.infolist()) > most_bytes:
                raise too_large(source, most_bytes)
    warnings = save_best_sheet(source, scratch / "sheet.csv", recognise, _LINES_SEARCHED, whole)
    table = _transcode(scratch / "sheet.csv", scratch, recognise, "utf-8")
    return replace(
        table, warnings=tuple(warnings), days_from_1904=counts_from_1904(source), is_workbook=True
    )

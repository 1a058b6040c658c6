"""The sheet of a workbook that holds a table, as CSV."""

import io
import re
import struct
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import fastexcel
import polars as pl

from fareplan.errors import InputError, some_of
from fareplan.files.text import read_bytes
from fareplan.files.zips import chunks_of, open_zip

# The reader takes 32 bytes for each place in the rectangle around a sheet's cells, filled or not,
# and ends the process when it cannot have them.
_FEW_PLACES, _MOST_PLACES, _PLACES_FOR_A_CELL = 2_000_000, 20_000_000, 20
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_FILLED_ROW = re.compile(rb"""<(?:\w+:)?row\s[^>]*?\br=["'](\d+)["'][^>]*(?<!/)>""")
_POSITION = re.compile(rb"""(<(?:\w+:)?(?:c|row)\s[^>]*?)\br=["']([A-Za-z]*)(\d+)["']""")
_CELL = re.compile(rb"<c (?=([^<>]*(?<!/))>((?:<[fv][^<>]*>[^<]*(?:</[fv]>)?){0,2}))")
_BINARY_DIMENSIONS = re.compile(rb"\x94\x01\x10(.{16})", re.DOTALL)  # a record of xlsb
_BYTES_OF_A_BINARY_CELL = 14
_LOCKED = "EncryptedPackage".encode("utf-16-le")
_NEAR_DAY_ZERO = r"^(1899-12-31|190[0145]-\d\d-\d\d) \d\d:\d\d:\d\d(\.\d+)?$"
_NO_DATE = ("1899-12-31 00:00:00", "1900-01-01 00:00:00")  # as databases write a missing one


def save_best_sheet(
    source: Path,
    target: Path,
    recognise: Callable[[Sequence[str]], int],
    rows_searched: int,
    whole: bool,
) -> list[str]:
    """Save the sheet with the most known column names in one of its first rows. Gives warnings.

    If it is to be read `whole`, cells beside the table are saved too, and warnings name the rest.
    """
    content = _without_wide_gaps(source) if zipfile.is_zipfile(source) else read_bytes(source)
    scores: dict[str, float] = {}
    hidden, columns = set(), {}
    try:
        book = fastexcel.read_excel(content)
        load = partial(book.load_sheet, header_row=None, dtypes="string")
        for name in book.sheet_names:
            sheet = load(name, n_rows=rows_searched)
            rows = sheet.to_polars().fill_null("").rows()
            header = max(rows, key=lambda row: (recognise(row), sum(map(bool, row))), default=())
            # What lies to the right of the header is no part of the table.
            width = max((at for at, title in enumerate(header, 1) if title), default=0)
            columns[name] = [column.absolute_index for column in sheet.selected_columns[:width]]
            if whole and not width:
                continue
            scores[name] = recognise(header)
            if sheet.visible != "visible":  # it is read only if no other comes near it
                hidden.add(name)
                scores[name] = scores[name] / 2 - 0.1
            del sheet  # before the next is loaded
        top = max(scores.values(), default=0)
        chosen = [name for name, score in scores.items() if score == top]
        best = pl.DataFrame()
        if chosen and columns[chosen[0]]:
            best = load(chosen[0], use_columns=None if whole else columns[chosen[0]]).to_polars()
    except fastexcel.FastExcelError:
        if _LOCKED in content:
            raise InputError(
                f"{source}: the workbook is locked with a password. Save it without one."
            ) from None
        raise InputError(
            f"{source}: not a readable workbook. Save the table alone, as xlsx or CSV."
        ) from None
    if len(chosen) > 1 and top > 0:
        raise InputError(
            f"{source}: the sheets {' and '.join(map(repr, chosen))} all hold such a table. "
            "Save each as its own file."
        )
    if len(chosen) > 1 and whole:
        raise InputError(
            f"{source}: which of the sheets {' and '.join(map(repr, chosen))} holds the table? "
            "Give its columns their titles, or save it as its own file."
        )
    text = best.select(map(_with_clock_times, best)).write_csv(include_header=False)
    target.write_text(text, encoding="utf-8", newline="")
    shown = {name: f"{name!r}{' (hidden)' if name in hidden else ''}" for name in scores}
    alike = [
        shown[name]
        for name, score in scores.items()
        if score < top and (whole or 0 < top / 3 < score)
    ]
    warnings = _cells_without_a_value(source) if whole and zipfile.is_zipfile(source) else []
    if alike:
        only = f"Only the sheet {shown[chosen[0]]} is read, and not {' or '.join(alike)}."
        return [only, *warnings]
    return [f"The sheet {shown[name]} is read." for name in chosen[:1] if name in hidden] + warnings


def _cells_without_a_value(source: Path) -> list[str]:
    """The reader takes an error such as #REF!, or a formula not worked out, for an empty cell."""
    with open_zip(source, source) as book:
        parts = (part for part in book.infolist() if part.filename.startswith("xl/worksheets/"))
        sheets = (b"".join(chunks_of(book, part, source)) for part in parts)
        cells = [
            place.decode()
            for xml in sheets
            for attributes, content in _CELL.findall(xml)
            if b't="e"' in attributes or _lacks_its_result(attributes, content)
            for place in re.findall(rb'\br="(\w+)"', attributes)
        ]
    said = f"Cells with an error or a formula without a result count as empty: {some_of(cells, 5)}."
    return [said] if cells else []


def _lacks_its_result(attributes: bytes, content: bytes) -> bool:
    is_text = b't="str"' in attributes  # its result may be ""
    return content.startswith(b"<f") and not is_text and not re.search(rb"<v>[^<]", content)


def counts_from_1904(source: Path) -> bool:
    """Cells with a date's format come as dates either way, but bare day numbers do not."""
    if not zipfile.is_zipfile(source):
        return False
    with open_zip(source, source) as book:
        parts = (part for part in book.infolist() if part.filename == "xl/workbook.xml")
        heads = [next(chunks_of(book, part, source), b"") for part in parts]
    return any(re.search(rb"date1904=.(1|true)", head) for head in heads)


def _with_clock_times(column: pl.Series) -> pl.Series:
    """A workbook keeps 8:30 as a time on its day zero, in 1899 or 1904, and 26:00 a day later."""
    is_a_time = column.str.contains(_NEAR_DAY_ZERO)
    if column.filter(is_a_time).is_in(_NO_DATE).all():
        return column
    cell = pl.lit(column)
    moment = pl.when(is_a_time).then(cell).str.to_datetime("%Y-%m-%d %H:%M:%S%.f", strict=False)
    day_zero = (
        pl.when(moment.dt.year() >= 1904)
        .then(pl.datetime(1904, 1, 1))
        .when(moment >= pl.datetime(1900, 3, 1))  # Excel counts a 29 February 1900
        .then(pl.datetime(1899, 12, 30))
        .otherwise(pl.datetime(1899, 12, 31))
    )
    hours = (moment - day_zero).dt.total_hours().cast(pl.String).str.zfill(2)
    clock = hours + cell.str.slice(len("1899-12-31 00"))
    return pl.select(pl.coalesce(clock, cell).alias(column.name)).to_series()


@dataclass
class _Extent:
    """The rows and columns of a sheet that have something in them."""

    rows: set[int] = field(default_factory=set)
    columns: set[int] = field(default_factory=set)
    cells: int = 0

    @classmethod
    def of(cls, xml: Iterable[bytes]) -> "_Extent":
        extent = cls()
        for piece in xml:
            cells = _FILLED_CELL.findall(piece)
            extent.cells += len(cells)
            extent.columns.update(map(_column_number, {letters for letters, _ in cells}))
            extent.rows.update(map(int, {row for _, row in cells} or _FILLED_ROW.findall(piece)))
        return extent

    @property
    def has_wide_gaps(self) -> bool:
        width = max(self.columns, default=_PLACES_FOR_A_CELL)  # cells need not name their column
        needed = len(self.rows) * len(self.columns)
        return max(self.rows, default=0) * width > max(_FEW_PLACES, 2 * needed)

    def closed_up(self, xml: Iterable[bytes]) -> Iterator[bytes]:
        """The sheet without its empty rows and columns."""
        rows = {row: at for at, row in enumerate(sorted(self.rows), 1)}
        columns = {column: _letters(at) for at, column in enumerate(sorted(self.columns), 1)}

        def moved(found: re.Match[bytes]) -> bytes:
            tag, letters, row = found.groups()
            column = letters and columns.get(_column_number(letters), b"A")
            return b'%br="%b%d"' % (tag, column, rows.get(int(row), 1))

        return (_POSITION.sub(moved, piece) for piece in xml)


def _without_wide_gaps(source: Path) -> bytes:
    """The workbook, with any far-away cell moved up to the others. Every part's size is checked."""
    with open_zip(source, source) as book:

        def pieces(part: zipfile.ZipInfo) -> Iterator[bytes]:
            return _in_whole_tags(chunks_of(book, part, source))

        extents = {part: _Extent.of(pieces(part)) for part in book.infolist()}
        for part, extent in extents.items():
            rows, columns, cells = len(extent.rows), len(extent.columns), extent.cells
            if re.search(r"worksheets/[^/]*\.bin$", part.filename):  # we cannot close these up
                rows, columns = _binary_extent(next(chunks_of(book, part, source), b""))
                cells = part.file_size // _BYTES_OF_A_BINARY_CELL
            if rows * columns > max(_MOST_PLACES, _PLACES_FOR_A_CELL * cells):
                raise InputError(
                    f"{source}: a sheet has cells strewn over {rows:,} rows and {columns:,} "
                    "columns. Save the table alone, as xlsx or CSV."
                )
        if not any(extent.has_wide_gaps for extent in extents.values()):
            return read_bytes(source)
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as mended:
            for part, extent in extents.items():
                xml = extent.closed_up(pieces(part)) if extent.has_wide_gaps else pieces(part)
                with mended.open(part.filename, "w", force_zip64=True) as out:
                    out.writelines(xml)
        return copy.getvalue()


def _binary_extent(head: bytes) -> tuple[int, int]:
    """The rows and columns that a sheet of an xlsb workbook says it spans."""
    found = _BINARY_DIMENSIONS.search(head[:1024])
    top, bottom, left, right = struct.unpack("<4I", found[1]) if found else (0, 0, 0, 0)
    return bottom - top + 1, right - left + 1


def _in_whole_tags(chunks: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        before, mark, after = chunk.rpartition(b"<")
        yield rest + before
        rest = mark + after
    yield rest


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - ord("A") + 1
    return number


def _letters(number: int) -> bytes:
    before, last = divmod(number - 1, 26)
    return (_letters(before) if before else b"") + bytes([ord("A") + last])

"""Workbooks and archives give a result or a clear refusal, and never take all the memory."""

import json
import struct
import subprocess
import sys
import tracemalloc
import zipfile
from datetime import datetime, timedelta
from zipfile import ZipFile

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from xlsxwriter.utility import xl_rowcol_to_cell

from fareplan.errors import InputError
from fareplan.files.tables import read_cells
from fareplan.sources.formats.archives import Unpacker
from fareplan.sources.places.shapes import read_shapes
from support.library import cleaned
from support.logs import HEADER, as_csv, bookings, read, trips_of

ROWS = bookings(60)
ZONES = [["id", "name"], ["1", "Port"], ["2", "Old Town"]]
METHODS = [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]
POINT = {"id": 1, "geometry": {"type": "Point", "coordinates": [1, 2]}}
SHAPES = json.dumps({"features": [POINT]})


def add_sheet(book, rows, name=None, formats=()):
    sheet, styles = book.add_worksheet(name), [book.add_format({"num_format": f}) for f in formats]
    for at, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(at, column, value, *styles[column : column + 1])
    return sheet


def zones_in(path):
    table, rows = read_cells(path, lambda row: len({*row} & {"id", "name"}))
    return [list(table.header), *(row for row in rows if any(row))], table.warnings


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize("clock", ["[h]:mm:ss", "h:mm"])
def test_durations_of_many_days(from_1904, clock, tmp_path):
    days = [0, 1, 2, 7, 58, 61]
    rows = [[c, s, e + timedelta(days[n % 6]), *rest] for n, (c, s, e, *rest) in enumerate(ROWS)]
    with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"date_1904": from_1904}) as book:
        cells = [[c, s, (e - s) / timedelta(1), *rest] for c, s, e, *rest in rows]
        header = [*HEADER[:2], "duration", *HEADER[3:]]
        add_sheet(book, [header, *cells], formats=["@", "yyyy-mm-dd hh:mm", clock])
    assert read(cleaned(tmp_path, tmp_path / "a.xlsx")) == trips_of(rows)


def test_times_of_day_from_1904(tmp_path):
    def of_day(moment):
        return (moment - datetime(*moment.timetuple()[:3])) / timedelta(1)

    with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"date_1904": True}) as book:
        cells = [[s.date(), of_day(s), of_day(e), c, *rest] for c, s, e, *rest in ROWS]
        header = ["date", "start_time", "end_time", HEADER[0], *HEADER[3:]]
        add_sheet(book, [header, *cells], formats=["yyyy-mm-dd", "h:mm", "h:mm"])
    assert read(cleaned(tmp_path, tmp_path / "a.xlsx")) == trips_of(ROWS)


def test_bare_day_numbers_from_1904(tmp_path):
    def days(*moments):
        return [(moment - datetime(1904, 1, 1)) / timedelta(1) for moment in moments]

    with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"date_1904": True}) as book:
        add_sheet(book, [HEADER, *([c, *days(s, e), *rest] for c, s, e, *rest in ROWS)])
    assert read(cleaned(tmp_path, tmp_path / "a.xlsx")) == trips_of(ROWS)


def test_a_date_that_stands_for_none_is_no_duration(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        add_sheet(book, [["id", "left"], ["1", 1], ["2", 45778]], formats=["@", "yyyy-mm-dd"])
    assert [left[:10] for _, left in zones_in(tmp_path / "a.xlsx")[0][1:]] == [
        "1900-01-01",
        "2025-05-01",
    ]


@pytest.mark.parametrize("hide", ["hide", "very_hidden"])
def test_a_hidden_sheet_gives_way_and_is_named(hide, tmp_path):
    for name, visible in (("copy.xlsx", ZONES), ("cover.xlsx", [["Our zones"]])):
        with xlsxwriter.Workbook(tmp_path / name) as book:
            getattr(add_sheet(book, ZONES[:2], "Old"), hide)()
            add_sheet(book, visible, "New").activate()
    only_new = "Only the sheet 'New' is read, and not 'Old' (hidden)."
    assert zones_in(tmp_path / "copy.xlsx") == (ZONES, (only_new,))
    assert zones_in(tmp_path / "cover.xlsx") == (ZONES[:2], ("The sheet 'Old' (hidden) is read.",))


UNDER_A_CAP = """
import resource, sys
from pathlib import Path
from fareplan.errors import InputError
from fareplan.files.tables import read_cells
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
for name in sys.argv[1:]:
    try:
        print(read_cells(Path(name), lambda row: len({*row} & {"id", "name"}))[1][:2])
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_far_away_cells_under_a_cap_on_memory(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "plain") as book:
        add_sheet(book, ZONES), add_sheet(book, [["Notes"]])
    strays = {
        "other sheet": ("sheet2.xml", [(1_048_575, 16_383)]),
        "same sheet": ("sheet1.xml", [(1_048_575, 16_383)]),
        "two edges": ("sheet1.xml", [(9, 16_383), (1_048_575, 0)]),
        "diagonal": ("sheet2.xml", [(n, n) for n in range(1, 6000)]),
    }
    for name, (sheet, places) in strays.items():
        cells = (f'<row><c r="{xl_rowcol_to_cell(*place)}"><v>7</v></c></row>' for place in places)
        end = f"{''.join(cells)}</sheetData>".encode()
        with ZipFile(tmp_path / "plain") as plain, ZipFile(tmp_path / name, "w") as book:
            for part in plain.namelist():
                xml = plain.read(part)
                book.writestr(part, xml.replace(b"</sheetData>", end) if sheet in part else xml)
    command = [sys.executable, "-c", UNDER_A_CAP, *strays]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    other, same, edges, diagonal = said.stdout.splitlines()
    assert other == same == edges == str(ZONES[1:])
    assert "strewn over 6,000 rows and 6,000 columns" in diagonal


def packed(path, name, content, method=zipfile.ZIP_DEFLATED):
    with ZipFile(path, "w", method) as archive:
        archive.writestr(name, content)
    return path


def test_a_binary_workbook_with_a_far_away_cell_is_refused(tmp_path):
    dimensions = b"\x81\x01\x00\x94\x01\x10" + struct.pack("<4I", 0, 1_048_575, 0, 16_383)
    with pytest.raises(InputError, match="1,048,576 rows and 16,384 columns"):
        zones_in(packed(tmp_path / "a.xlsb", "xl/worksheets/sheet2.bin", dimensions))


def with_field(path, offset, form, value):
    """Change one field of the member's entry in the archive's directory."""
    content = bytearray(path.read_bytes())
    struct.pack_into(form, content, content.rindex(b"PK\x01\x02") + offset, value)
    path.write_bytes(content)
    return path


def unpacked(path):
    return [file.read_bytes() for _, file in Unpacker(path.parent, 1e9).members(path, "a")]


@pytest.mark.parametrize("method", METHODS)
def test_each_method_unpacks(method, tmp_path):
    content = as_csv(ROWS).encode() * 250  # more than one chunk
    assert unpacked(packed(tmp_path / "a.zip", "a.csv", content, method)) == [content]


@pytest.mark.parametrize("method", METHODS[1:])
def test_a_member_is_not_unpacked_past_its_declared_size(method, tmp_path):
    path = with_field(packed(tmp_path / "a.zip", "a.csv", bytes(8 << 20), method), 24, "<I", 100)
    tracemalloc.start()
    with pytest.raises(InputError, match="damaged"):
        unpacked(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 << 20


@pytest.mark.parametrize(
    ("field", "message"), [((8, "<H", 1), "password"), ((10, "<H", 9), "packed in a way")]
)
def test_an_intact_archive_that_cannot_be_read_is_not_called_damaged(field, message, tmp_path):
    (tmp_path / "in").mkdir()
    with_field(packed(tmp_path / "in" / "a.zip", "a.csv", as_csv(ROWS)), *field)
    with pytest.raises(InputError, match=rf"a\.zip: .*{message}"):
        cleaned(tmp_path, tmp_path / "in")
    with pytest.raises(InputError, match=rf"z\.zip .*{message}"):
        read_shapes(with_field(packed(tmp_path / "z.zip", "z.shp", "shapes"), *field))


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.sampled_from(METHODS), st.integers(0, 999), st.integers(0, 255), st.booleans())
def test_any_damage_gives_the_content_or_a_refusal(tmp_path_factory, method, at, byte, cut):
    path = packed(tmp_path_factory.getbasetemp() / "hurt.zip", "z.json", SHAPES, method)
    content = bytearray(path.read_bytes())
    content[at % len(content)] = byte
    path.write_bytes(content[: at % len(content)] if cut else content)
    for reader, right in (
        (unpacked, [SHAPES.encode()]),
        (lambda p: [*read_shapes(p).rings], ["1"]),
    ):
        try:
            found = reader(path)
        except InputError:
            continue
        assert found in (right, [])  # none, if the damage is in the member's name

"""Member lists and trials' files, as people type and save them."""

import re
from datetime import date

import pytest
import xlsxwriter

from fareplan.api import InputError
from fareplan.sources.member_list import load_ids, load_member_list, read_ids
from fareplan.store.database import database
from support.library import calibrated
from support.logs import bookings, save


@pytest.fixture
def db(tmp_path):
    with database(tmp_path, "500MB", 1) as opened:
        yield opened


def arms(folder, title, first, second):
    (path := folder / "trial.csv").write_text(f"id;{title}\n1;{first}\n2;{second}\n3;{first}\n")
    return path


@pytest.mark.parametrize(
    "column",
    [
        ("group", "trial", "control"),
        ("Arm", "Treated", "Control group"),
        ("what", "test", "holdout"),
        ("group", "discount", "control"),
        ("Gruppe", "Testgruppe", "Kontrollgruppe"),
        ("group", "treated", ""),
        ("group", "yes", "no"),
        ("treated", "1", "0"),
        ("in_trial", "1,0", "0,0"),
        ("In trial?", "x", ""),
        ("is_control", "FALSE", "TRUE"),
        ("tratamiento", "VERDADERO", "FALSO"),
    ],
)
def test_both_arms_where_the_meaning_is_plain(column, tmp_path):
    assert read_ids(arms(tmp_path, *column)) == ["1", "3"]


@pytest.mark.parametrize(
    "column",
    [
        ("group", "A", "B"),
        ("letter", "A", "B"),
        ("group", "1", "0"),
        ("group", "1", "2"),
        ("group", "north", "south"),
        ("group", "control", ""),
        ("group", "control", "control"),
        ("discount", "yes", "no"),
        ("sconto", "VERO", "FALSO"),
        ("treated", "0", ""),
    ],
)
def test_arms_that_are_not_plain_are_refused_by_name(column, tmp_path):
    with pytest.raises(InputError, match=f"the column '{column[0]}'.*Write trial or control"):
        read_ids(arms(tmp_path, *column))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,group\n1,trial\n1,control\n", "in both arms: 1"),
        ("id,group,treated\n1,trial,0\n2,control,1\n", "disagree"),
        ("trial\n1\ncontrol\n2\n", "names a control group"),
        ("control\n1\n2\n", "names a control group"),
        ("trial,control\n1,2\n", "needs a column 'id'"),
    ],
)
def test_other_files_with_both_arms(text, words, tmp_path):
    (path := tmp_path / "trial.csv").write_text(text)
    with pytest.raises(InputError, match=re.escape(words)):
        read_ids(path)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("id\n41\n7\n", None),
        ("41\n7\n", None),
        ("id,note\n41,Synthetic\n7,Synthetic\n", None),
        ("id,note\n41,moved away\n7,\n", "not read: 'note'"),
        ("Spring trial\n\nCustomer no\n41.0\n7.0\n", None),
        ("who\n41\n7\n", "'who' is taken for the title"),
        ("id\n41\n7\nTotal\n", "Row 3 is not read"),
        ("id,remark\n41,test\n7,\n", "not read: 'remark'. Every id counts as in the trial."),
        ("email,id,plan\na@example.org,41,A\nb@example.org,7,B\n", "not read: 'email', 'plan'."),
    ],
)
def test_a_list_of_the_trial_alone(text, warning, tmp_path, db):
    (path := tmp_path / "trial.csv").write_text(text)
    assert [warning in each for each in load_ids(db, path)] == [True] * bool(warning)
    assert db.rows("FROM listed_ids") == [("41",), ("7",)]


def test_workbooks_with_typed_cells_titles_and_other_sheets(tmp_path, db):
    def saved(name, *rows):
        with xlsxwriter.Workbook(tmp_path / name, {"default_date_format": "dd/mm/yy"}) as book:
            book.add_worksheet("About").write("A1", "Members")
            sheet = book.add_worksheet("List")
            for at, row in enumerate([["Exported on", date(2025, 6, 1)], [], *rows]):
                sheet.write_row(at, 1, row)
        return tmp_path / name

    members = saved(
        "members.xlsx",
        ["Customer no", "Plan", "Joined", "Left"],
        [41, 1, date(2025, 2, 3), date(2025, 4, 5)],
        [123456789012345, "Plus", "2025-01-02"],
    )
    assert load_member_list(db, members, None) == [
        "members.xlsx: Only the sheet 'List' is read, and not 'About'."
    ]
    assert db.rows("SELECT id, plan, joined_on, left_on FROM listed_members") == [
        ("41", "1", date(2025, 2, 3), date(2025, 4, 5)),
        ("123456789012345", "Plus", date(2025, 1, 2), None),
    ]
    assert read_ids(saved("trial.xlsx", ["id", "treated"], [41.0, True], [7, False])) == ["41"]


def test_cells_of_a_member_list_that_are_guessed_are_counted(tmp_path, db):
    (path := tmp_path / "members.csv").write_text("id,joined,left\n1,,\n2,2025-01-02,unknown\n")
    joined, left = load_member_list(db, path, None)
    assert joined.endswith("who count from the start: 1.")
    assert left.endswith("who count to the end: 1.")


def test_the_warnings_come_with_a_cached_stage_too(tmp_path):
    log = save(tmp_path / "log.csv", bookings())
    (trial := tmp_path / "trial.csv").write_bytes("id,café\nmember-0001,a b\n".encode("cp1252"))
    entry = f'{{ from = 2025-02-10, until = 2025-02-20, percent = -20, members = "{trial}" }}'
    for _ in range(2):
        run = calibrated(
            tmp_path, log, f"price_history=[{entry}]", "rules.max_price_change_percent=0"
        )
        encoding, column = run.membership.warnings
        assert ("Windows-1252" in encoding, "'café'" in column) == (True, True)

"""No column or cell of a menu is dropped or guessed in silence."""

import re
from pathlib import Path

import pytest
import xlsxwriter

from fareplan.api import InputError, Plan, read_menu
from fareplan.files.tables import write_rows
from fareplan.files.text import as_toml
from fareplan.pricing.saved.documents import coefficient_warnings, read_coefficients, sheet_warnings
from fareplan.pricing.saved.spreadsheet import ENTRIES, NEEDED_COLUMNS
from support.problems import STORED_RUN
from support.tariffs import random_plan

TITLES, CELLS = "name,registration_fee,free_km,km_fee,hour_fee", "A,5,0,0.3,4"
PLAIN = {"name": "A", "registration_fee": 5, "km_fee": 0.3, "hour_fee": 4}
NIGHT = {"name": "night", "when": "22:00-07:00", "hour_fee": 1}


@pytest.fixture
def menu(tmp_path):
    def saved(text=None, **more):
        path = tmp_path / "menu.csv"
        if text:
            path.write_text(text, "utf-8")
        else:
            write_rows(path, [*TITLES.split(","), *more], [[*CELLS.split(","), *more.values()]])
        return path

    return saved


@pytest.mark.parametrize("title", ["name", "Plan", "Plan name", "Tarif"])
def test_the_names_of_plans(menu, title):
    path = menu(f"{TITLES.replace('name', title)}\n{CELLS}\n")
    assert (read_menu(path), sheet_warnings(path)) == ((Plan(**PLAIN),), [])


@pytest.mark.parametrize("seed", range(25))
def test_every_price_is_read_under_its_name(seed, tmp_path):
    plan = Plan(**random_plan(seed), name="A")
    lists = {
        key: as_toml(own) for key, own in plan.model_dump(mode="json").items() if key in ENTRIES
    }
    dearer = plan.scaled(2)
    cells = {"plan": "A"} | dict.fromkeys(NEEDED_COLUMNS, 0) | dearer.prices | lists
    write_rows(tmp_path / "menu.csv", list(cells), [list(cells.values())])
    assert read_menu(tmp_path / "menu.csv") == (dearer,)


@pytest.mark.parametrize(
    ("columns", "keys", "warning"),
    [
        ({"Cap 168h": 150}, {"caps": [{"hours": 168, "price": 150}]}, None),
        ({"cap_90min": 5}, {"caps": [{"hours": 1.5, "price": 5}]}, None),
        ({"km_fee_from_10_5": 0.2}, {"km_bands": [{"from_km": 10.5, "km_fee": 0.2}]}, None),
        ({"unused_booking_share": "40%"}, {"unused_booking_share": 0.4}, None),
        ({"hour_fee_low_peak": 3}, {"hour_fee": [4, 4, 3, 4]}, "3 under 'hour_fee_low_peak'"),
        ({"Van.day_cap": 75}, {"vehicles": {"Van": {"day_cap": 75}}}, "titles: Van."),
        (
            {
                "Van.night.hour_fee": 2,
                "vehicles": "{ City = {}, Van = {} }",
                "clock_rates": as_toml([NIGHT]),
            },
            {
                "clock_rates": [NIGHT],
                "vehicles": {"City": {}, "Van": {"clock_rates": [NIGHT | {"hour_fee": 2}]}},
            },
            "2 under 'Van.night.hour_fee' replaces the 1",
        ),
        (
            {"1.5 hours.price": 7, "offers": '[{ name = "1.5 hours", max_hours = 1.5 }]'},
            {"offers": [{"name": "1.5 hours", "max_hours": 1.5, "price": 7}]},
            None,
        ),
        (
            {"Notes": "12", "E-mail": "a@example.org", "Members": 40},
            {},
            "'Notes', 'E-mail', 'Members'",
        ),
        ({"usage_elasticity": -0.5}, {}, "should both be given"),
    ],
)
def test_a_column_is_read_or_named(menu, columns, keys, warning):
    path = menu(**columns)
    assert read_menu(path) == (Plan(**PLAIN | keys),)
    assert [warning in text for text in sheet_warnings(path)] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"dya_cap": 50}, "'dya_cap' is not read. Write day_cap"),
        ({"Van.day_cpa": 50}, "'Van.day_cpa' is not read. Write Van.day_cap"),
        ({"cap_168": 50}, "Write cap_168h"),
        ({"cleaning_fee": 5}, "'cleaning_fee' is not read"),
        ({"Vann.day_cap": 5, "vehicles": "{ Van = {} }"}, "Did you mean 'Van'?"),
        ({"night.hour_fee": 1}, "a price of 'night', which this plan does not have"),
        ({"3 hours.price": 9}, "a price of '3 hours'"),
        ({"day_cap": 50, "Day cap": 60}, "'Day cap' is there twice"),
        ({"plan": "B"}, "different names"),
        ({"day_fee_high_peak": 5}, "'day_fee_high_off_peak' should be a number"),
        ({"day_cap": "10%"}, "'day_cap' should be a number"),
        ({"caps": "5", "cap_168h": 5}, "'caps' should be a list"),
    ],
)
def test_a_column_is_refused_by_name(menu, columns, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read_menu(menu(**columns))


@pytest.mark.parametrize(
    ("delimiter", "fee", "km_fee", "value"),
    [
        (";", "14.990", "0,35", 14990),
        (";", "14,990", "0,35", 14.99),
        (";", "14.990", "0.35", 14.99),
        ("\t", "14,990", "0.35", 14990),
        (";", "1.214.990", "350", 1214990),
        (";", "CHF 1'200.50", "0.35", 1200.5),
        (";", "1 200,50 €", "0,35", 1200.5),
        (",", "2.755", "1", 2.755),
        (";", "14.990", "350", None),
        (",", "14.990", "350", None),
        ("\t", "2,755", "1", None),
    ],
)
def test_the_whole_file_decides_the_decimal_mark(menu, delimiter, fee, km_fee, value):
    rows = [TITLES.split(","), ["A", fee, "0", "1", "4"], ["B", "0", "0", km_fee, "4"]]
    path = menu("\n".join(map(delimiter.join, rows)))
    if value is None:
        with pytest.raises(InputError, match=f"row 1: 'registration_fee' is {fee}: is that a"):
            read_menu(path)
    else:
        assert read_menu(path)[0].registration_fee == value
        assert bool(sheet_warnings(path)) == (fee == "2.755")


def test_a_plan_called_total_is_no_row_of_totals(menu):
    above = f"{TITLES}\n{CELLS}\nB,10,0,0.2,3\n"
    assert [plan.name for plan in read_menu(menu(above + "Total,30,0,0.1,2"))] == [
        "A",
        "B",
        "Total",
    ]
    for totals in ("Total,15,0,0.5,7", "Total,15"):
        assert len(read_menu(path := menu(above + totals))) == 2
        assert sheet_warnings(path) == [
            "menu.csv: Row 3 is not read, since it is taken for a total."
        ]


def test_a_workbook(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "menu.xlsx") as book:
        book.add_worksheet("About").write("A1", "Agreed in March")
        sheet = book.add_worksheet("Prices")
        sheet.write("B1", "Next year")
        sheet.write_row("B3", [*TITLES.split(","), "day_cap"])
        sheet.write_row("B4", ["A", 5, 0, 0.3, 1.125])
        sheet.write_formula("G4", "=1/0", None, "#DIV/0!")
        sheet.write("I4", "ask Ann")
    assert read_menu(path) == (Plan(**PLAIN | {"hour_fee": 1.125}),)
    sheets, error, beside = sheet_warnings(path)
    assert ("not 'About'" in sheets, "G4" in error, "(no title)" in beside) == (True, True, True)


def test_a_workbooks_numbers_say_nothing_of_its_text(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "menu.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", TITLES.split(","))
        sheet.write_row("A2", ["A", "14.990", 0, 0.3, 4])
    with pytest.raises(InputError, match="decimal or thousands"):
        read_menu(path)


def test_what_a_release_wrote_gets_no_warning():
    menus = list(Path(__file__).parents[1].glob("stored/*/run/plans.csv"))
    assert [sheet_warnings(path) for path in menus] == [[], [], []]
    assert coefficient_warnings(STORED_RUN / "coefficients.csv") == []


def test_a_column_beside_the_coefficients_is_named(tmp_path):
    titles, *rows = (STORED_RUN / "coefficients.csv").read_text().splitlines()
    (path := tmp_path / "own.csv").write_text(
        "\n".join([f"{titles},beta_cap", *(f"{r},1" for r in rows)])
    )
    assert read_coefficients(path, len(rows)) == read_coefficients(
        STORED_RUN / "coefficients.csv", len(rows)
    )
    assert coefficient_warnings(path) == ["own.csv: Columns that are not read: 'beta_cap'."]

"""Members' notices and a rival's table, on a run's folder small enough to bill on paper.

Its log has two months. Each trip is of 10 km, and starts on a Monday at noon.

| Member | Plan  | Minutes of each trip | A month on Go | On Plus | On Old |
| 007    | Go    | 10, 20               | 15            | 17.50   | 8.75   |
| =1+1   | Go    | 100, 60 in a van     | 80            | 50      | 25     |
| Zoë, B | Plus  | none                 | 0             | 10      | 5      |
| old    | Old   | 40                   | 20            | 20      | 10     |
| who    | ?     | 200                  | 100           | 60      | 30     |
| gone   | Go    | 8, in their 1 month  | 8             | 14      | 7      |
"""

import csv
import json
import shutil
from datetime import date
from pathlib import Path

import duckdb
import polars as pl
import pytest

from fareplan.calibrated.advice.notices import notices_of_a_run
from fareplan.calibrated.advice.own_bills import stored_instance
from fareplan.calibrated.advice.rival import rivalry
from fareplan.errors import InputError
from fareplan.pricing.plans.money import Tax
from fareplan.pricing.plans.plan import Plan
from fareplan.store.runs import read_manifest
from support.cli import answer, call

STORED = Path(__file__).parents[1] / "stored"
IDS = ["007", "=1+1", "Zoë, B", "old", "who", "gone"]
GO = {"name": "Go", "minute_fee": 1}
PLUS = {"name": "Plus", "registration_fee": 10, "minute_fee": 0.5}
OLD = {"name": "Old", "registration_fee": 5, "minute_fee": 0.25}  # closed to all others
DEARER_GO = GO | {"minute_fee": 1.2}
RIVAL = [
    {"name": "Light", "minute_fee": 0.9},
    {"name": "Heavy", "registration_fee": 30, "minute_fee": 0.2},
]
BILLS = ("plan_status", "new_plan", "bill_before", "bill_after", "change")
ADVICE = ("cheapest_plan", "cheapest_bill", "saving")


def write_ids(folder, ids):
    with duckdb.connect(folder / "warehouse.duckdb") as db:
        db.execute("CREATE OR REPLACE TABLE members AS SELECT unnest(?) AS customer", [ids])


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("members")
    members = {
        "weight": [1, 1, 1, 1, 1, 0.5],
        "months": [2.0, 2, 2, 2, 2, 1],
        "plan": [1, 1, 2, 3, None, 1],
        "segment": [1] * 6,
        "closed_plans": [[3], [3], [3], [], [3], [3]],
        "is_listed": [True] * 4 + [False, True],
    }
    trips = {
        "member": [1, 1, 2, 2, 4, 5, 6],
        "duration_min": [10.0, 20, 100, 60, 40, 200, 8],
        "distance_km": [10.0] * 7,
        "trip_type": [0] * 7,
        "minute_of_week": [720] * 7,
        "period": [1, 2, 1, 1, 2, 1, 1],
        "vehicle_class": ["Car", "Car", "Car", "Van", "Car", "Car", "Car"],
    }
    months = {"member": [1, 2, 3, 4, 5, 6, 1, 2, 3, 4, 5], "period": [1] * 6 + [2] * 5}
    for name, columns in {
        "members": members,
        "member_trips": trips,
        "member_months": months,
    }.items():
        pl.DataFrame(columns, strict=False).write_parquet(folder / f"{name}.parquet")
    write_ids(folder, IDS)
    return folder


@pytest.fixture
def run(files, tmp_path):
    """Makes the folder of a run that published these plans."""

    def made(*published, tax=None, currency="EUR", listed=None):
        folder = shutil.copytree(files, tmp_path / "outputs" / "a-run", dirs_exist_ok=True)
        terms, manifest = (
            json.loads((STORED / "version-1-calibrated" / "run" / name).read_text())
            for name in ("instance.json", "manifest.json")
        )
        terms |= {"current_plans": [GO, PLUS, OLD], "rules": {}, "tax": tax or {}}
        manifest["summary"] |= {"plans": published or [DEARER_GO, PLUS, OLD], "currency": currency}
        if listed:
            (tmp_path / "list.csv").write_text(f"id,joined,left\n{listed}", encoding="utf-8")
            manifest["settings"]["source"]["members"] = str(tmp_path / "list.csv")
        (folder / "instance.json").write_text(json.dumps(terms))
        (folder / "manifest.json").write_text(json.dumps(manifest))
        return folder

    return made


def notices(folder):
    return notices_of_a_run(folder, read_manifest(folder), date(2025, 8, 1))


def told(found, *titles):
    """By id, these cells as one text."""
    rows = (dict(zip(found.columns, row, strict=True)) for row in found.rows())
    return {r["id"]: " ".join("-" if r[t] is None else str(r[t]) for t in titles) for r in rows}


def test_a_notice_has_both_bills_and_the_cheapest_plan_that_is_open(run):
    assert told(notices(run()), "plan", *BILLS, *ADVICE) == {
        "007": "Go kept Go 15.00 18.00 3.00 Plus 17.50 0.50",
        "=1+1": "Go kept Go 80.00 96.00 16.00 Plus 50.00 46.00",
        "Zoë, B": "Plus kept Plus 10.00 10.00 0.00 Go 0.00 10.00",
        "gone": "Go kept Go 8.00 9.60 1.60 Go 9.60 0.00",
        "old": "Old kept Old 10.00 10.00 0.00 Old 10.00 0.00",
        "who": "- unknown - - - - Plus 60.00 -",
    }


def test_renamed_new_and_dropped_plans(run):
    start = DEARER_GO | {"name": "Start", "like": "Go"}
    loyal = OLD | {"name": "Loyal", "like": "Old", "registration_fee": 4}
    found = notices(run(loyal, start, OLD))
    rows = told(found, *BILLS, *ADVICE)
    assert rows["007"] == "replaced Start 15.00 18.00 3.00 Start 18.00 0.00"
    assert rows["Zoë, B"] == "dropped - 10.00 - - Start 0.00 -"
    assert rows["old"] == "kept Old 10.00 10.00 0.00 Loyal 9.00 1.00"
    assert "like" not in " ".join(found.warnings)
    assert told(notices(run(OLD)), "plan_status", *ADVICE)["007"] == "dropped - - -"


def test_a_guessed_successor_is_named(run):
    found = notices(run(GO, PLUS | {"name": "Extra"}, OLD))
    assert told(found, *BILLS)["Zoë, B"] == "replaced Extra 10.00 10.00 0.00"
    assert "members of Plus are told that they move to it" in found.warnings[-1]


def test_tax_is_added_and_a_saving_that_rounds_away_is_none(run):
    added = {"percent": 10, "in_prices": False}
    found = notices(run(GO | {"minute_fee": 1.17}, PLUS, OLD, tax=added, currency="JPY"))
    # 16.5 before, 19.305 after, and 19.25 on Plus.
    assert told(found, *BILLS, *ADVICE)["007"] == "kept Go 17 19 2 Go 19 0"
    assert told(notices(run(tax={"percent": 10})), "bill_before")["007"] == "15.00"


def test_those_who_have_left_get_none(run, tmp_path):
    rows = [
        "7,2024-01-01,2025-06-30",  # on the log's last day, and spelled by a spreadsheet
        "old,2024-01-01,2024-05-31",
        "old,2024-06-01,2025-12-31",  # has given notice, and is still a member
        "newcomer,2025-07-10,",
        "long gone,2020-01-01,2021-01-01",
    ]
    folder = run(listed="\n".join(rows))
    found = notices(folder)
    assert (list(found.columns["id"]), found.left) == (["=1+1", "Zoë, B", "old", "who"], 2)
    assert "joined after the log: 1." in found.warnings[0]
    (tmp_path / "list.csv").unlink()
    found = notices(folder)
    assert (found.left, "list.csv is gone" in found.warnings[0]) == (1, True)
    (folder / "member_months.parquet").unlink()
    with pytest.raises(InputError, match="does not hold who has left"):
        notices(folder)


def test_notices_need_the_calibrated_model_and_real_ids(run):
    with pytest.raises(InputError, match="needs a run of the calibrated model"):
        notices(STORED / "version-1" / "run")
    with pytest.raises(InputError, match=r"lacks warehouse\.duckdb"):
        notices(STORED / "version-1-tariffs" / "run")
    write_ids(folder := run(), [f"synthetic-{n}" for n in range(6)])
    with pytest.raises(InputError, match="needs trips with customer ids"):
        notices(folder)


@pytest.mark.parametrize("version", ["version-1-calibrated", "version-1-tariffs"])
def test_a_stored_run_gives_the_bills_of_its_own_report(version, tmp_path):
    folder = shutil.copytree(STORED / version / "run", tmp_path / "run")
    weight = pl.read_parquet(folder / "members.parquet")["weight"].to_numpy()
    write_ids(folder, [f"{n:03}" for n in range(len(weight))])
    groups = json.loads((folder / "plans.json").read_text())["advice"]["bills"]["by_plan"]
    columns = notices(folder).columns
    for ours, theirs in (("bill_before", "bill_today"), ("bill_after", "bill_new")):
        total = sum(group["members"] * group[theirs] for group in groups)
        assert columns[ours] @ weight == pytest.approx(total, rel=1e-4)


def test_the_notices_command(run, tmp_path):
    run(GO | {"minute_fee": 0.9}, PLUS, OLD)
    found = answer(call("notices", "--workdir", tmp_path, "--json"))
    counts = ("members", "pay_more", "pay_the_same", "pay_less", "plan_unknown", "could_save")
    assert [found[key] for key in (*counts, "left")] == [6, 0, 2, 3, 1, 2, None]
    with (tmp_path / "notices.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["id"] for row in rows] == ["007", "'=1+1", "Zoë, B", "gone", "old", "who"]
    assert [rows[0][key] for key in ("change", "trips", "months")] == ["-1.50", "2", "2"]
    assert rows[0]["note"] == found["note"] == "The trips are synthetic, generated by fareplan."
    refused = call("notices", "--workdir", tmp_path)
    assert (refused.returncode, "exists already" in refused.stderr) == (2, True)
    said = call("notices", "--workdir", tmp_path, "--out", tmp_path / "a" / "b.csv").stdout
    assert said.startswith("Wrote 6 notices")
    assert "customers who have left get a notice too" in said


def against(folder, plans, ours=None, tax=None, classes=None):
    ours = ours and [Plan(**plan) for plan in ours]
    rival = [Plan(**plan) for plan in plans]
    return rivalry(stored_instance(folder, "It"), ours, rival, tax or Tax(), classes or {}, 2)


def test_each_member_is_on_the_rivals_cheapest_plan(run):
    found = against(run(), RIVAL)
    # We bill 15, 80, 10, 10, 60 and half of 8. The rival bills 13.5, 46, 0, 18, 50 and half of 7.2.
    bills = found.bills
    assert (bills.yours, bills.rival) == pytest.approx((179 / 5.5, 131.1 / 5.5))
    assert (bills.share_dearer, bills.dearer_by) == pytest.approx((4.5 / 5.5, 55.9 / 4.5))
    assert (bills.share_cheaper, bills.cheaper_by) == pytest.approx((1 / 5.5, 8))
    assert found.bills_on_cheapest_plan.yours == pytest.approx(139 / 5.5)
    assert found.rival_plans == pytest.approx({"Light": 3.5 / 5.5, "Heavy": 2 / 5.5})
    assert [gap.name for gap in found.bills_by_plan] == ["Go", "Plus", "Old", "Not known"]
    assert [(g.name, g.count, g.share_dearer, g.yours, g.rival) for g in found.fares_by_length] == [
        ("Up to 30 min", 3, 1, pytest.approx(38 / 3), pytest.approx(11.4)),
        ("30 to 60 min", 2, 0.5, 35, 24),
        ("1 to 3 hours", 1, 1, 100, 20),
        ("3 to 8 hours", 1, 1, 100, 40),
    ]
    assert [(gap.name, gap.count) for gap in found.fares_by_plan][:2] == [("Go", 5), ("Old", 1)]


def test_the_published_table_and_each_sides_tax(run):
    folder = run(tax={"percent": 10, "in_prices": False})
    found = against(folder, [GO], [DEARER_GO, PLUS, OLD], Tax(percent=32, in_prices=False))
    on_go = found.fares_by_plan[0]  # 1.2 with 10% is 1 with 32%
    assert (on_go.yours, on_go.share_dearer, on_go.share_cheaper) == (pytest.approx(52.272), 0, 0)
    with pytest.raises(InputError, match="leaves some members no plan"):
        against(folder, [GO], [OLD])


def test_the_rivals_miles_clock_rates_offers_and_monthly_credit(run):
    plan = {
        "mile_fee": 1.609344,
        "minute_fee": 9,
        "clock_rates": [{"name": "day", "when": "Mon 08:00-20:00", "minute_fee": 1}],
        "offers": [{"name": "any length", "price": 50}],
        "monthly_credit": 25,
    }
    found = against(run(), [plan])
    assert found.fares.rival == pytest.approx((20 + 30 + 60 + 60 + 50 + 60 + 18) / 7)
    assert found.bills.rival == pytest.approx((5 + 95 + 25 + 35) / 2 / 5.5)


def test_the_rivals_vehicle_classes(run):
    folder = run()
    sizes = [GO | {"vehicles": {"S": {}, "van": {"minute_fee": 2}}}]
    for classes, vehicles, total in (
        ({"": "s"}, {"Car": "S", "Van": "S"}, 438),
        ({"car": "S"}, {"Car": "S", "Van": "van"}, 498),
        ({"": "van", "Van": "S"}, {"Car": "van", "Van": "S"}, 816),
    ):
        found = against(folder, sizes, classes=classes)
        assert (found.vehicles, 7 * found.fares.rival) == (vehicles, pytest.approx(total))
    assert "bills all of yours alike: Car, Van" in against(folder, [GO]).warnings[0]


@pytest.mark.parametrize(
    ("parts", "classes", "words"),
    [
        ({"vehicles": {"S": {}}}, {}, "in which to bill your trips in 'Car'"),
        ({"vehicles": {"S": {}}}, {"": "XL"}, "has no vehicle class 'XL'"),
        ({"vehicles": {"S": {}}}, {"Bus": "S"}, "the log's classes are: Car, Van"),
        ({}, {"": "S"}, "has no vehicle classes"),
        ({"zone_fees": [{"name": "a", "zones": "Pier", "fee": 1}]}, {}, "the zone 'Pier'"),
    ],
)
def test_a_rival_that_cannot_be_billed(run, parts, classes, words):
    with pytest.raises(InputError, match=words):
        against(run(), [GO | parts], classes=classes)


def test_quote_over_a_run(run, tmp_path):
    run()
    (menu := tmp_path / "rival.json").write_text(json.dumps({"plans": RIVAL}))
    command = ("quote", "--menu", menu, "--over", "latest", "--workdir", tmp_path)
    said = call(*command).stdout
    assert said.startswith(
        "You are dearer than the rival for 82% of your members, and cheaper for 18%: with monthly "
        "fees, the mean bill is 32.55 EUR a month with you and 23.84 with the rival (+36.5%).\n"
    )
    assert "Yours is today's table" in said
    assert "The trips are synthetic" in said
    taxed = ("--set", "tax={ percent = 10, in_prices = false }")
    found = answer(call(*command, *taxed, "--yours", "published", "--json"))
    assert (found["table"], found["run"]) == ("published", "a-run")
    means = found["bills"]["yours"], found["bills"]["rival"]
    assert means == pytest.approx((198.8 / 5.5, 1.1 * 131.1 / 5.5))
    for arguments, words in (
        ((*command, "--km", 0), "Leave out what describes one trip"),
        ((*command, "--set", "currency=GBP"), "are in GBP, and the run's in EUR"),
        (command[:3], "Give --minutes for one trip, or --over RUN"),
    ):
        refused = call(*arguments)
        assert (refused.returncode, words in refused.stderr) == (2, True)

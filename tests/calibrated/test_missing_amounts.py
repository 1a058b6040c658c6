"""Trips without an amount: the check of the bills says how many, and which."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest

from fareplan.calibrated.audit.missing_amounts import missing_amounts
from fareplan.calibrated.audit.verdict import bills_check
from fareplan.settings.operations import Checks
from support.library import calibrated
from support.logs import save

HEADER = ["customer_id", "plan", "start_time", "end_time", "start_zone", "distance_km", "amount"]
SETTINGS = """
model.kind = "calibrated"
market.membership_elasticity = -1
rules.max_price_change_percent = 0
current_plans = [
  { name = "Basic", minute_fee = 0.3 },
  { name = "Plus", registration_fee = 9, minute_fee = 0.2 },
]
"""
# Ten trips on each day from January to March: seven on Basic, and three on Plus.
DAY = np.repeat(np.arange(90), 10) + (date(2025, 1, 1) - date(1970, 1, 1)).days
PLAN = np.tile(np.arange(10) >= 7, 90).astype(np.intp)
NUMBER = np.arange(900)
FEBRUARY = (NUMBER >= 310) & (NUMBER < 590)


def rows():
    for n in NUMBER.tolist():
        start = datetime(2025, 1, 1, 8) + timedelta(n // 10, hours=n % 10)
        plan, amount = ("Plus", 6.0) if PLAN[n] else ("Basic", 9.0)
        end = start + timedelta(minutes=30)
        yield [f"c{n % 10}", plan, start, end, "Harbour", 3.0 + n % 10, amount]


@pytest.mark.parametrize("lacks", ["its cells", "its column"])
def test_a_month_without_amounts_is_named_and_left_out_of_both_totals(tmp_path, lacks):
    (folder := tmp_path / "log").mkdir()
    february = [row[:-1] for row in rows() if row[2].month == 2]
    save(folder / "others.csv", [row for row in rows() if row[2].month != 2], header=HEADER)
    if lacks == "its cells":
        save(folder / "february.csv", [[*row, ""] for row in february], header=HEADER)
    else:
        save(folder / "february.csv", february, header=HEADER[:-1])
    (config := tmp_path / "settings.toml").write_text(SETTINGS)
    bills = calibrated(tmp_path, folder, config=config).bills
    result = bills_check(bills, Checks())
    assert result.outcome == "warned"
    assert result.finding.startswith(
        "280 of 900 trips (31.1%) have no amount: 280 of the 280 from 2025-02-01 to 2025-02-28."
    )
    assert "prices the 620 trips that have an amount +0.0% from the bills" in result.finding
    a_day = 7 * 9 + 3 * 6
    assert (bills.overall.billed, bills.overall.computed) == pytest.approx((62 * a_day,) * 2)
    assert bills.overall.kind == "All that have an amount"
    assert bills.takings == pytest.approx(90 * a_day)


@pytest.mark.parametrize(
    ("is_missing", "gaps", "is_material"),
    [
        (PLAN == 1, [("on Plus", 270, 270)], True),
        (
            (PLAN == 1) | FEBRUARY,
            [("from 2025-02-01 to 2025-02-28", 280, 280), ("on Plus", 270, 270)],
            True,
        ),
        (NUMBER >= 880, [("from 2025-03-30 to 2025-03-31", 20, 20)], True),
        (FEBRUARY & (NUMBER % 3 == 0), [("in 2025-02", 93, 280)], True),
        (NUMBER % 7 == 0, [], True),
        (NUMBER % 3 != 0, [], True),
        (NUMBER % 31 == 0, [], False),
    ],
    ids=["plan", "plan and month", "last days", "part of a month", "many", "most", "a few"],
)
def test_what_the_trips_without_an_amount_have_in_common(is_missing, gaps, is_material):
    found = missing_amounts(is_missing, DAY, {"on": (PLAN, ["Basic", "Plus"])})
    assert [(gap.where, gap.missing, gap.trips) for gap in found.gaps] == gaps
    assert (found.overall.missing, found.is_material) == (is_missing.sum(), is_material)

"""The built-in operator's second year: bookings, a member list, a change of prices and a trial.

Nothing in it is observed. `data/examples/second-year.toml` has the same tables and dates.
"""

from collections.abc import Collection, Mapping
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from fareplan.errors import InputError
from fareplan.files.tables import write_rows
from fareplan.months import add_months
from fareplan.pricing.billing.trips import Indices
from fareplan.pricing.plans.history import Entry, History
from fareplan.samples.operator import customer_ids, first_bookings, operator_plans, save_bookings
from fareplan.samples.people import NO_PLAN, Habits, People
from fareplan.samples.simulation import simulate

MEMBERS_FILE, TRIAL_FILE = "members.csv", "trial.csv"
MONTHS = [add_months(date(2025, 7, 1), later) for later in range(12)]
_STRANGERS = 600  # who were no members in the first half year, and may join
_NEW_PRICES: tuple[dict[str, object], ...] = (
    {"minute_fee": 0.30, "hour_cap": 14},
    {},
    {"name": "Daily", "registration_fee": 32, "minute_fee": 0.15, "hour_cap": 7},
)


def usual_history() -> History:
    """New prices from October, with a new name for the dearest plan, and a trial from April."""
    old = operator_plans()
    today = [p.model_validate(dict(p) | new) for p, new in zip(old, _NEW_PRICES, strict=True)]
    before = [
        dict(plan) | ({"became": new["name"]} if "name" in new else {})
        for plan, new in zip(old, _NEW_PRICES, strict=True)
    ]
    entries = (
        {"until": "2025-09-30", "plans": before},
        {"from": "2026-04-01", "until": "2026-06-30", "percent": -20, "members": TRIAL_FILE},
    )
    return History(today, [Entry.model_validate(entry) for entry in entries])


def second_years_people(random: np.random.Generator) -> tuple[People, Indices]:
    """Those of the first half year, under the same ids, with the plan that each is still on."""
    names = [plan.name for plan in operator_plans()]
    month = pl.col("start_time").dt.month()
    known = (
        first_bookings()
        .group_by("customer_id")
        .agg(
            trips=pl.len() / (month.max() - month.min() + 1),
            plan=pl.col("plan").first().replace_strict(names, range(len(names))),
            is_member=month.max() >= 5,
        )
        .sort("customer_id")
    )
    trips = np.append(known["trips"], random.choice(known["trips"].to_numpy(), _STRANGERS))
    plan = np.append(np.where(known["is_member"], known["plan"], NO_PLAN), [NO_PLAN] * _STRANGERS)
    return People(trips, operator_plans(), Habits(), random), plan


def write_second_year(
    path: Path, history: History | None = None, trials: Mapping[int, Collection[str]] | None = None
) -> None:
    """The people live under `history`, with these ids in its trials.

    Without a history it is the usual one, and its trial's group is written too.
    """
    random = np.random.default_rng(2026)
    people, plan = second_years_people(random)
    ids, written = customer_ids(np.arange(len(plan))), [path, path.with_name(MEMBERS_FILE)]
    groups = {number: ids.is_in(list(who)).to_numpy() for number, who in (trials or {}).items()}
    if history is None:
        history, groups = usual_history(), {2: random.permutation(len(plan)) % 2 == 0}
        written.append(path.with_name(TRIAL_FILE))
    if len(history.today) != len(operator_plans()):
        raise InputError(
            "The synthetic operator's members know three plans. Give three 'current_plans', in "
            "the order of its first year's."
        )
    exports = simulate(people, plan, history, groups, MONTHS, random)
    save_bookings(exports.bookings, path)
    note = "Synthetic"
    write_rows(
        written[1], (*exports.members.columns, "note"), ((*r, note) for r in exports.members.rows())
    )
    for file in written[2:]:
        drawn = ids.filter(groups[2] & ids.is_in(exports.members["id"].to_list()).to_numpy())
        write_rows(file, ("id", "note"), ((each, note) for each in drawn))

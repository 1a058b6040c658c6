"""A notice for each member: what the published table means for the trips that they made."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fareplan.calibrated.advice.own_bills import NO_PLAN, OwnBills, stored_instance
from fareplan.calibrated.advice.trial_design import ids_in
from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.log.logged_trips import read_columns
from fareplan.calibrated.model.members import MEMBERS, MONTHS
from fareplan.errors import InputError
from fareplan.files.frames import save_parquet
from fareplan.files.tables import defused
from fareplan.pricing.billing.trips import Indices, Mask, Numbers
from fareplan.pricing.plans.money import Tax, decimals_of, rounded
from fareplan.pricing.plans.plan import Plan, plan_names
from fareplan.sources.member_list import load_member_list
from fareplan.store.database import database
from fareplan.store.runs import Manifest

_AMOUNTS = ("bill_before", "bill_after", "change", "cheapest_bill", "saving")
# One row for each person in the list, with their place in the run or -1. A spreadsheet may have
# turned 0041 into 41, as in matched_members.sql.
_LISTED = """
WITH by_number AS (
    SELECT number_id(customer) AS number, any_value(member) AS member
    FROM run GROUP BY number HAVING count(*) = 1
),
placed AS (
    SELECT id, left_on, coalesce(run.member, by_number.member, -1) AS place
    FROM listed_members
    LEFT JOIN run ON customer = id
    LEFT JOIN by_number ON number = number_id(id)
)
SELECT place, max(coalesce(left_on, 'infinity')) <= ? AS has_left
FROM placed
GROUP BY place, if(place < 0, id, '')
"""


@dataclass(frozen=True, eq=False)
class Notices:
    columns: dict[str, Any]  # by title, an array by member. Amounts are rounded, or NaN
    decimals: int
    tax: Tax
    left: int | None  # those who get none; None without a member list
    warnings: list[str]

    def rows(self) -> Iterator[tuple[object, ...]]:
        """A Decimal keeps its last zeros, and its minus is not taken for a formula."""

        def cell(amount: float) -> Decimal | None:
            return None if math.isnan(amount) else Decimal(f"{amount:z.{self.decimals}f}")

        cells = (map(cell, x.tolist()) if k in _AMOUNTS else x for k, x in self.columns.items())
        return zip(*cells, strict=True)

    @property
    def counts(self) -> dict[str, int | None]:
        change, status = self.columns["change"], self.columns["plan_status"]
        who = {
            "pay_more": change > 0,
            "pay_the_same": change == 0,
            "pay_less": change < 0,
            "plan_dropped": status == "dropped",
            "plan_unknown": status == "unknown",
            "could_save": self.columns["saving"] > 0,
        }
        found = {key: int(each.sum()) for key, each in who.items()}
        return {"members": len(change), **found, "left": self.left}


def notices_of_a_run(folder: Path, manifest: Manifest, today: date) -> Notices:
    """In the order of the ids."""
    instance, plans = stored_instance(folder, "A notice"), manifest.summary.plans
    if not (warehouse := folder / "warehouse.duckdb").exists():
        raise InputError(
            f"{folder} lacks warehouse.duckdb, which has the members' ids. Copy the whole of the "
            "run's folder, or run again."
        )
    ids = ids_in(warehouse, "A notice")
    if len(ids) != len(instance.members):
        raise InputError(f"{warehouse}: does not belong with the members beside it.")
    source = manifest.settings.get("source", {})
    has_left, warnings = _who_has_left(folder, source, ids, today)
    who = [i for i in sorted(range(len(ids)), key=ids.__getitem__) if not has_left[i]]
    if marked := sum(defused(ids[i]) != ids[i] for i in who):
        warnings.append(
            f"Ids that a spreadsheet would run as formulas, and that start with ' here: {marked:,}."
        )
    new, decimals = OwnBills.under(instance, plans), decimals_of(manifest.summary.currency)
    columns = {"id": np.array(ids, object)} | _columns(instance, plans, new, decimals)
    return Notices(
        {title: column[who] for title, column in columns.items()},
        decimals,
        instance.terms.tax,
        int(has_left.sum()) if source.get("members") else None,
        [*warnings, *_about_new_names(instance.current_plans, plans, new)],
    )


def _columns(
    instance: CalibratedInstance, plans: Sequence[Plan], new: OwnBills, decimals: int
) -> dict[str, Any]:
    """Differences are those of the rounded bills, so that a letter adds up."""

    def in_units(amounts: Numbers) -> Numbers:
        return np.array([rounded(amount, decimals) for amount in amounts.tolist()])

    def named(places: Indices, among: Sequence[Plan]) -> Any:
        return np.array([*plan_names(among), None], object)[places]

    members = instance.members
    before = in_units(OwnBills.under(instance).on(members.plan))
    after, least = in_units(new.on(new.own)), in_units(new.on(new.cheapest))
    cases = {
        "unknown": members.plan == NO_PLAN,
        "dropped": new.own == NO_PLAN,
        "replaced": np.isin(new.own, list(new.table.variants)),
    }
    return {
        "plan": named(members.plan, instance.current_plans),
        "plan_status": np.select(list(cases.values()), list(cases), "kept").astype(object),
        "new_plan": named(new.own, plans),
        "bill_before": before,
        "bill_after": after,
        "change": after - before,
        "cheapest_plan": named(np.where(after == least, new.own, new.cheapest), plans),
        "cheapest_bill": least,
        "saving": after - least,
        "trips": np.bincount(members.traveller, minlength=len(members)),
        "months": np.array([f"{months:.3g}" for months in members.months.tolist()], object),
    }


def _about_new_names(today: Sequence[Plan], plans: Sequence[Plan], new: OwnBills) -> Iterator[str]:
    """Only the operator knows whether the model has matched them rightly."""
    names, old = plan_names(plans), plan_names(today)
    for p in sorted(new.table.variants):
        if not plans[p].like:
            original = old[new.table.today_place[p]]
            moved = f", and members of {original} are told that they move to it"
            yield (
                f"{names[p]} is taken to be like {original}. So it is offered to those who may "
                f"take {original}{moved if (new.own == p).any() else ''}. If that is wrong, give "
                "it a 'like' in the table, and publish again."
            )


def _who_has_left(
    folder: Path, source: dict[str, Any], ids: Sequence[str], today: date
) -> tuple[Mask, list[str]]:
    """The run's months do not show who left in the last of them, or since. So the list is read."""
    has_left = np.zeros(len(ids), bool)
    if not source.get("members"):
        return has_left, []
    path = Path(source["members"])
    if (folder / MONTHS).exists():
        months = read_columns(folder / MONTHS, "member", "period")
        has_left |= read_columns(folder / MEMBERS, "is_listed")["is_listed"].to_numpy()
        has_left[months.filter(period=months["period"].max())["member"].to_numpy() - 1] = False
    elif not path.is_file():
        raise InputError(
            f"{folder} does not hold who has left, and its member list {path} is gone. Put the "
            "list back, or run again."
        )
    if not path.is_file():
        return has_left, [
            f"The member list {path} is gone, so those who left in the log's last month or later "
            "still get a notice. Put it back, or take them out of the file."
        ]
    with database() as db:
        load_member_list(db, path, source.get("date_order"))  # the run has given its warnings
        numbered = pl.DataFrame({"customer": ids}).with_row_index("member")
        save_parquet(numbered, db.scratch / "ids.parquet")
        db.attach(run=db.scratch / "ids.parquet")
        db.run("number_id.sql")
        place, is_gone = db.connection.execute(_LISTED, [today]).fetchnumpy().values()
    has_left[place[place >= 0]] = is_gone[place >= 0]
    if missed := int((~is_gone[place < 0]).sum()):
        return has_left, [
            f"Members in {path.name} whom the run does not have, such as those who joined after "
            f"the log: {missed:,}. They get no notice, so tell them in another way."
        ]
    return has_left, []

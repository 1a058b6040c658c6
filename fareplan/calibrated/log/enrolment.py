"""Who was a member, for how long and on which plan: from the trips, and from `source.members`."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from fareplan.calibrated.log.logged_trips import create_priced_trips
from fareplan.calibrated.log.plan_matching import place_of, places_in_the_log, places_of
from fareplan.calibrated.log.price_spells import about_the_groups, load_spells
from fareplan.errors import InputError
from fareplan.pricing.plans.history import Timeline
from fareplan.store.database import Database
from fareplan.trips.cleaning import Extent
from fareplan.trips.window import Span
from fareplan.validation import Frozen

_NO_LIST = """
CREATE TABLE listed_members (
    id VARCHAR, plan VARCHAR, joined_on DATE, left_on DATE, closed_plans VARCHAR
)"""


class Membership(Frozen):
    customers: int
    from_a_list: bool
    months: tuple[Span, ...]
    warnings: tuple[str, ...]


def find_members(
    db: Database,
    extent: Extent,
    timeline: Timeline,
    groups: Sequence[Path],
    closed_plans: Sequence[str],
    member_list: Path | None,
    date_order: str | None,
    fee_zones: Sequence[str],
    pools: Path | None,
) -> Membership:
    """Make `members`, `member_months` and `member_trips`. Earlier stages' files are attached.

    `pools` has a row for each trip, if the fleet has stations.
    """
    warnings = _load_list(db, extent, member_list, date_order)
    guessed, names, today = extent.guessed_plan_column, timeline.names, timeline.places
    places = places_in_the_log(db, names, bool(guessed)) | _places_in_the_list(db, names)
    db.create("plan_places", plan=("VARCHAR", [*places]), name=("INTEGER", [*places.values()]))
    db.set(places=[place + 1 for place in today])
    _load_closed_places(db, timeline)
    names = names[: max(today) + 1]
    _load_periods(db, extent)
    # One plan for all trips is rather a product's name.
    knows_plans = len({today[name - 1] for name in places.values()}) > 1
    # A synthetic customer's trips are a random lot, and the savings of another plan would be too.
    stay_on_their_plans = knows_plans and not extent.has_customers
    db.set(closed_to_others=list(range(1, len(names) + 1)) if stay_on_their_plans else [])
    db.set(knows_plans=knows_plans, only_plan=1 if len(names) == 1 else None)
    db.set(closed_to_all=[names.index(name) + 1 for name in closed_plans])
    db.run("number_id.sql", "driven_months.sql", "travellers.sql", "matched_members.sql")
    db.run("members.sql", "member_months.sql")
    warnings += load_spells(db, extent, timeline.spells, groups, "members")
    warnings += about_the_groups(db, timeline.spells)
    create_priced_trips(db, fee_zones)
    if pools:
        db.attach(trip_pools=pools)
    db.view("pooled_trips", "FROM priced_trips" + " POSITIONAL JOIN trip_pools" * bool(pools))
    db.run("member_trips.sql", "anonymous_members.sql")
    if db.rows("SELECT 1 FROM members WHERE len(closed_plans) = ? LIMIT 1", len(names)):
        raise InputError("'source.members' closes every plan to some members. Leave each one open.")
    if member_list:
        warnings += _about_the_list(db, member_list)
    if stay_on_their_plans:
        warnings.append(
            "Without customer ids the log cannot show who would change plan, so each synthetic "
            "customer stays on the plan of their trips. To let them choose, set "
            "'source.columns.plan' to \"\" and give 'market.plan_shares'."
        )
    if guessed and not places and len(names) > 1:
        warnings.append(
            f"'{guessed}' does not hold the names of today's plans. If another column does, name "
            "it in 'source.columns.plan'."
        )
    if knows_plans:
        ((without,),) = db.rows("SELECT count(*) FROM members WHERE plan IS NULL")
        if without:
            warnings.append(f"Members whose plan is not known, and is guessed: {without:,}.")
    elif closed_plans:
        warnings.append("The log does not show who is on 'market.closed_plans', so nobody is.")
    ((customers,),) = db.rows("SELECT count(*) FROM members")
    return Membership(
        customers=customers,
        from_a_list=bool(member_list),
        months=tuple(membership_periods(extent)),
        warnings=tuple(warnings),
    )


def membership_periods(extent: Extent) -> Iterator[Span]:
    """Calendar months where the window is near enough to whole ones, and else equal parts of it."""
    for span in extent.customer_spans:
        months = [list(days) for _, days in groupby(span.days, lambda day: (day.year, day.month))]
        if len(months) == round(span.months):
            each = span.months / len(months)
            yield from (Span(first=days[0], last=days[-1], months=each) for days in months)
        else:
            yield from span.in_months()


def _load_periods(db: Database, extent: Extent) -> None:
    periods = dict(enumerate(membership_periods(extent), start=1))
    db.create(
        "periods",
        period=("BIGINT", list(periods)),
        first_day=("DATE", [span.first for span in periods.values()]),
        last_day=("DATE", [span.last for span in periods.values()]),
    )
    period, day = zip(*((n, day) for n, span in periods.items() for day in span.days), strict=True)
    db.create("period_days", period=("BIGINT", period), day=("DATE", day))
    db.set(period_months=[span.months for span in periods.values()])


def _load_list(
    db: Database, extent: Extent, member_list: Path | None, date_order: str | None
) -> list[str]:
    if member_list is None:
        db.rows(_NO_LIST)
        return []
    if not extent.has_customers:
        raise InputError(
            "'source.members' needs trips with customer ids. Name their column in "
            "'source.columns.customer'."
        )
    from fareplan.sources.member_list import load_member_list  # it loads Polars

    return load_member_list(db, member_list, date_order)


def _places_in_the_list(db: Database, names: Sequence[str]) -> dict[str, int]:
    rows = db.rows("SELECT plan, count(*) FROM listed_members WHERE plan NOT NULL GROUP BY plan")
    remedy = "Add what is missing to 'current_plans', or take those rows out."
    return places_of(dict(rows), names, "'source.members'", "row", remedy)


def _load_closed_places(db: Database, timeline: Timeline) -> None:
    names = timeline.names
    db.rows("CREATE TABLE closed_places (closed_plans VARCHAR, closed_places INTEGER[])")
    for cell, rows in db.rows(
        "SELECT closed_plans, count(*) FROM listed_members WHERE closed_plans NOT NULL GROUP BY ALL"
    ):
        texts = [cell] if place_of(cell, names) else re.split(r"[;|,]", cell)
        counts = {text.strip(): rows for text in texts if text.strip()}
        places = places_of(counts, names, "'source.members'", "row", "Mend its 'closed_plans'.")
        closed = [timeline.places[name - 1] + 1 for name in places.values()]
        db.rows("INSERT INTO closed_places VALUES (?, ?)", cell, closed)


def _about_the_list(db: Database, path: Path) -> Iterator[str]:
    ((matched, unlisted, outside),) = db.rows(
        "SELECT count(*) FILTER (is_listed), count(*) FILTER (NOT is_listed), "
        "count(*) FILTER (drove_outside) FROM members WHERE customer_id NOT NULL"
    )
    if not matched:
        raise InputError(
            f"{path}: none of the trips' customers is a member in it during the window. "
            "'source.members' must have the same ids as the trips."
        )
    if unlisted:
        yield f"Customers who are not in {path.name}, and count by their trips: {unlisted:,}."
    if outside:
        yield f"Members who drove outside their dates, and count in those months too: {outside:,}."

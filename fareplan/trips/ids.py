"""A log's ids: which are one id respelled, and whether they stand for customers."""

from collections.abc import Sequence

from fareplan.errors import InputError, some_of
from fareplan.sources.convert import TableSummary
from fareplan.store.database import Database

# Our assumptions. A smaller log cannot show that nobody comes back.
_FEWEST_IDS, _FEWEST_DAYS = 30, 2
_HARDLY_ANY = 0.02


def unify_spellings(
    db: Database, tables: Sequence[TableSummary], listed_zones: Sequence[str]
) -> tuple[list[str], list[str]]:
    """The view `spelled_trips`. Returns `listed_zones` as the trips spell them, and warnings."""
    respelled = []
    if any(table.has_text_ids for table in tables):
        db.create("listed_zones", zone=("VARCHAR", listed_zones))
        db.run("number_id.sql", "respelled_ids.sql")
        respelled = db.rows("FROM respelled_ids ORDER BY ALL")
    if respelled:
        db.run("spelled_trips.sql")
    else:
        db.view("spelled_trips", "FROM source_trips")
    usual = {old: new for kind, old, new, _ in respelled if kind == "zone"}
    zones = [
        f"{old} is {new}" for kind, old, new, in_trips in respelled if kind == "zone" and in_trips
    ]
    customers = sum(kind == "customer" for kind, *_ in respelled)
    warnings = []
    if zones:
        warnings.append(f"Zone ids that are the same number count as one zone: {some_of(zones)}.")
    if customers:
        warnings.append(
            f"Customer ids that are the same number count as one: {customers:,} of them."
        )
    return sorted({usual.get(zone, zone) for zone in listed_zones}), warnings


def has_real_customers(db: Database, tables: Sequence[TableSummary]) -> tuple[bool, list[str]]:
    """With warnings. It is judged on `spelled_trips`, since one file may hold a single day."""
    kinds = {table.has_customers for table in tables}
    if len(kinds) > 1:
        raise InputError(
            "Some of the files have customer ids and some have none. Plan on one kind, or set "
            "'source.columns.customer' to \"\" to ignore the ids."
        )
    if True not in kinds:
        return False, []
    db.run("customer_evidence.sql")
    (found,) = db.records("customer_evidence")
    ids = found["ids"]
    if ids < _FEWEST_IDS or found["days"] < _FEWEST_DAYS or found["come_back"] > _HARDLY_ANY * ids:
        return True, []
    titles = " and ".join(sorted({f"'{title}'" for t in tables for title in t.titles("customer")}))
    finding = (
        f"Hardly any id in {titles} has a second trip, so it seems to number the trips."
        if found["repeated"] <= _HARDLY_ANY * ids
        else f"Hardly any id in {titles} lasts over a day, so it seems to be drawn anew each day."
    )
    if any(table.names_customers for table in tables):
        return True, [f"{finding} It is used all the same, as 'source.columns.customer' says."]
    remedy = "If it does hold the customers' ids, name it in 'source.columns.customer'."
    return False, [f"{finding} Customers are synthetic instead. {remedy}"]

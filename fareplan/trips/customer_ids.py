"""Whether a log's ids stand for customers. The thresholds are our assumptions."""

from collections.abc import Sequence

from fareplan.errors import InputError
from fareplan.sources.convert import TableSummary
from fareplan.store.database import Database

_FEWEST_IDS, _FEWEST_DAYS = 30, 2  # a smaller log cannot show that nobody comes back
_HARDLY_ANY = 0.02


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

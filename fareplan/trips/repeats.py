"""One trip or id in several forms: exports that overlap, and ids that a spreadsheet respelled."""

from collections.abc import Sequence

from fareplan.sources.convert import TableSummary
from fareplan.store.database import Database

_MOST_EXAMPLES = 3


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
        more = f", and {len(zones) - _MOST_EXAMPLES:,} more" if len(zones) > _MOST_EXAMPLES else ""
        examples = ", ".join(zones[:_MOST_EXAMPLES])
        warnings.append(f"Zone ids that are the same number count as one zone: {examples}{more}.")
    if customers:
        warnings.append(
            f"Customer ids that are the same number count as one: {customers:,} of them."
        )
    return sorted({usual.get(zone, zone) for zone in listed_zones}), warnings


def find_repeated_trips(db: Database, tables: Sequence[TableSummary]) -> None:
    """The table `repeated_trips`: the rows of `valid_trips` that another table has too."""
    if len(tables) < 2:
        db.rows("CREATE TABLE repeated_trips (row_id BIGINT)")
        return
    db.set(coarsest_step=max(table.start_step_seconds for table in tables))
    db.run("alike_trips.sql")
    db.rows("CREATE TABLE matched_trips AS FROM alike_trips LIMIT 0")
    matched = -1
    while matched < (matched := db.rows("SELECT count(*) FROM matched_trips")[0][0]):
        db.run("matched_trips.sql")
    db.run("repeated_trips.sql")

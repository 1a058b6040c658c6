"""Rows that are no demand: cancelled bookings, and what `source.keep` and `drop` leave out."""

from collections.abc import Sequence
from dataclasses import dataclass

from fareplan.settings.source import Reading
from fareplan.sources.content import CANCELLED, NOT_CANCELLED, UNMARKED, Column
from fareplan.sources.layout import Layout
from fareplan.store.database import Database


@dataclass(frozen=True)
class Filter:
    rule: str  # the cleaning rule that its rows count under
    column: Column
    cell: str  # its column in `source_rows`
    values: tuple[str, ...] = ()


def filters_of(layout: Layout, reading: Reading) -> list[Filter]:
    """In the order in which they apply."""
    found: list[tuple[str, Column, tuple[str, ...]]] = []
    for key, settings in (("keep", reading.keep), ("drop", reading.drop)):
        for title, values in settings.items():
            if column := layout.named(title, f"source.{key}"):
                found.append((f"source_{key}", column, values))
                layout.reasons.setdefault(column.place, f"'source.{key}' filters on it")
    found += [("cancelled", column, ()) for column in layout.statuses]
    return [
        Filter(rule, column, f"raw_filter_{n}", values)
        for n, (rule, column, values) in enumerate(found)
    ]


def excluding_rule(db: Database, filters: Sequence[Filter]) -> str:
    """SQL for the rule that excludes a row of `source_rows`; NULL if none does."""
    if not filters:
        return "NULL::VARCHAR"
    db.set(cancelled=CANCELLED, not_cancelled=NOT_CANCELLED, unmarked=UNMARKED)
    db.run("comparable.sql", "says_cancelled.sql")
    cases = []
    for each in filters:
        text = f"{each.cell}::VARCHAR"
        if each.rule != "cancelled":
            db.create(f"{each.cell}_values", value=("VARCHAR", each.values))
            listed = (
                f"comparable({text}) IN (SELECT comparable(tidy(value)) FROM {each.cell}_values)"
            )
            applies = f"NOT {listed}" if each.rule == "source_keep" else listed
        elif _is_a_flag(each.column):
            applies = (
                f"NOT regexp_full_match(strip_accents(lower({text})), getvariable('unmarked'))"
            )
        else:
            applies = f"says_cancelled({text})"
        cases.append(f"WHEN {applies} THEN '{each.rule}'")
    return f"CASE WHEN broken IS NOT NULL THEN NULL {' '.join(cases)} END"


def _is_a_flag(column: Column) -> bool:
    """Yes or no; or the time or the reason of a cancellation, which only those bookings have."""
    name = column.name
    is_a_status = name.says("status") or (column.names_cancellations and not name.says("flag"))
    return name.says("cancelled") and (column.is_yes_or_no or not is_a_status)


def idle_filters(db: Database, filters: Sequence[Filter]) -> list[str]:
    """Warnings about a `source.drop` whose values no row has, which is often a typing error."""
    return [
        f"'source.drop' drops nothing by '{each.column.title}': no row has such a value."
        for each in filters
        if each.rule == "source_drop"
        and not db.rows(
            f"SELECT 1 FROM source_rows WHERE comparable({each.cell}::VARCHAR) IN "
            f"(SELECT comparable(tidy(value)) FROM {each.cell}_values) LIMIT 1"
        )
    ]

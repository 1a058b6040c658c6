"""Rows that are no demand: cancelled bookings, and what `source.keep` and `drop` leave out."""

from collections.abc import Sequence
from dataclasses import dataclass

from fareplan.settings.source import Reading
from fareplan.sources.columns.content import (
    CANCELLED,
    MOST_KINDS,
    NO,
    NOT_CANCELLED,
    UNMARKED,
    Column,
)
from fareplan.sources.columns.layout import Layout
from fareplan.store.database import Database

_HAS_NO_END = (
    r"(raw_end IS NULL AND regexp_full_match(coalesce(raw_duration::VARCHAR, ''), '[0:.,]*'))"
)
_NEARLY_ALL = 0.9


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


def exclusions(db: Database, filters: Sequence[Filter], layout: Layout) -> str:
    """SQL over `source_rows`: the first rule that excludes a row, and whether it is cancelled."""
    if not filters:
        return "NULL::VARCHAR AS excluded_by, false AS is_cancelled"
    db.set(cancelled=CANCELLED, not_cancelled=NOT_CANCELLED, unmarked=UNMARKED, no=list(NO))
    db.run("comparable.sql", "says_cancelled.sql")
    cases, cancelling = [], ["false"]
    for each in filters:
        text = f"{each.cell}::VARCHAR"
        if each.rule != "cancelled":
            db.create(f"{each.cell}_values", value=("VARCHAR", each.values))
            listed = (
                f"comparable({text}) IN (SELECT comparable(tidy(value)) FROM {each.cell}_values)"
            )
            applies = f"NOT {listed}" if each.rule == "source_keep" else listed
        elif each.column.is_yes_or_no and each.column.name.says("completed", "not"):
            applies = f"list_contains(getvariable('no'), strip_accents(lower({text})))"
        elif _is_a_flag(each.column):
            applies = (
                f"NOT regexp_full_match(strip_accents(lower({text})), getvariable('unmarked'))"
            )
        else:
            layout.warnings += _find_unserved_values(db, each)
            is_unserved = f"{_HAS_NO_END} AND {text} IN (FROM {each.cell}_values)"
            applies = f"says_cancelled({text}) OR ({is_unserved})"
        cases.append(f"WHEN {applies} THEN '{each.rule}'")
        cancelling += [f"coalesce({applies}, false)"] * (each.rule == "cancelled")
    return (
        f"CASE WHEN broken IS NOT NULL THEN NULL {' '.join(cases)} END AS excluded_by, "
        f"{' OR '.join(cancelling)} AS is_cancelled"
    )


def _find_unserved_values(db: Database, status: Filter) -> list[str]:
    """Statuses whose rows have no end, where those of others have one, in whatever words."""
    found = db.rows(
        f"SELECT {status.cell}::VARCHAR AS value, count(*) FILTER ({_HAS_NO_END}) AS without, "
        "without >= ? * count(*) FROM source_rows "
        "WHERE broken IS NULL AND NOT coalesce(says_cancelled(value), false) "
        "GROUP BY value ORDER BY count(*) DESC, value LIMIT 100",
        _NEARLY_ALL,
    )
    unserved = {value: rows for value, rows, is_unserved in found if is_unserved and value}
    if all(is_unserved for *_, is_unserved in found):
        unserved = {}
    db.create(f"{status.cell}_values", value=("VARCHAR", list(unserved)))
    listed = ", ".join(f"'{value}' ({unserved[value]:,})" for value in [*unserved][:MOST_KINDS])
    text = f"Rows with these values of '{status.column.title}' have no end, and count as not served"
    return [f"{text}: {listed}."] if unserved else []


def kept_statuses(db: Database, filters: Sequence[Filter]) -> dict[str, dict[str, int]]:
    """By column, how many of the usable rows have each value; "" stands for none."""
    return {
        each.column.title: dict(
            db.rows(
                f"SELECT coalesce({each.cell}::VARCHAR, '') AS value, count(*) FROM judged_rows "
                "WHERE excluded_by IS NULL AND fault IS NULL "
                "GROUP BY value ORDER BY count(*) DESC, value LIMIT 100"
            )
        )
        for each in filters
        if each.rule == "cancelled"
    }


def _is_a_flag(column: Column) -> bool:
    """Yes or no; or the time or the reason of a cancellation, which only those bookings have."""
    name = column.name
    is_a_reason = name.says("flag") and column.marked_share <= _NEARLY_ALL
    is_a_status = name.says("status") or (column.names_cancellations and not is_a_reason)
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

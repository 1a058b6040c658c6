"""Unused columns that sort the rows in two. Any of them may mark rows that are no trips."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from fareplan.files.text import as_toml
from fareplan.sources.columns.content import NO, YES, Column, plain
from fareplan.sources.columns.layout import Layout
from fareplan.store.database import Database

Counts = dict[str, dict[str, int]]  # by column, the rows with each value; "" stands for none

_FILLED = "\0"  # stands for values that are many, or may be ids, and are never kept
_MOST_SPELLINGS = 8
_CELL = "raw_flag_"


@dataclass(frozen=True)
class Flag:
    column: str
    marked_by: str  # in words: yes, filled or blank
    rows: int
    share: float  # of the rows of its tables that nothing else has left out by then
    setting: str  # KEY=VALUE, which leaves those rows out


def with_flags(layout: Layout) -> Layout:
    """Has every column loaded that may be a flag, going by its first rows."""
    columns = layout.unused()
    if layout.guesses_plan and not layout.roles["plan"].sounds_like_plans:
        columns.append(layout.roles["plan"])
    for column in sorted(columns, key=lambda column: column.place):
        if column.distinct <= 2 or column.is_yes_or_no or "" in column.cells:
            layout.extras[f"{_CELL}{column.place}"] = column
    return layout


def count_flags(db: Database, layout: Layout, rows: str) -> Counts:
    """`rows` is SQL for those that count."""
    counts = {}
    for cell, column in layout.extras.items():
        if not cell.startswith(_CELL):
            continue
        found = db.rows(
            f"SELECT coalesce(lower({cell}::VARCHAR), '') AS value, count(*), "
            f"sum(count(*)) OVER () FROM {rows} GROUP BY value ORDER BY value "
            f"LIMIT {_MOST_SPELLINGS + 1}"
        )
        values = {value: number for value, number, _ in found}
        if found and (len(values) > _MOST_SPELLINGS or not _may_be_shown(column, values)):
            blank = values.get("", 0)
            values = {"": blank, _FILLED: int(found[0][2]) - blank}
        counts[column.title] = {value: number for value, number in values.items() if number}
    return counts


def added_up(tables: Iterable[Counts]) -> dict[str, Counter[str]]:
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for counts in tables:
        for title, values in counts.items():
            totals[title].update(values)
    return totals


def flags_of(tables: Iterable[Counts]) -> list[Flag]:
    """A column is judged over all its tables: one month may have no marked row."""
    return [flag for title, values in added_up(tables).items() if (flag := _flag(title, values))]


def _flag(title: str, counts: Mapping[str, int]) -> Flag | None:
    filled = sorted(filter(None, counts), key=lambda value: (counts[value], value))
    # A column is found by its name without punctuation, and these two would end the key.
    name = title.replace(".", "_").replace("=", "_")
    if all(plain(value) in (*YES, *NO) for value in filled):
        marked = [value for value in filled if plain(value) in YES]
        if not marked and "" in counts:  # "no" or blank
            marked = filled
    else:
        marked = filled[:1] if len(filled) == 2 and _FILLED not in filled else []
    words, setting = " or ".join(marked), f"source.drop.{name}={as_toml(marked)}"
    if not marked and "" in counts:
        marked, words, setting = filled, "filled", f'source.keep.{name}=[""]'
        if counts[""] < sum(counts.values()) / 2:
            marked, words, setting = [""], "blank", f'source.drop.{name}=[""]'
    rows, total = sum(counts[value] for value in marked), sum(counts.values())
    return Flag(title, words, rows, rows / total, setting) if 0 < rows < total else None


def _may_be_shown(column: Column, values: Iterable[str]) -> bool:
    filled = [plain(value) for value in values if value]
    if all(value in (*YES, *NO) for value in filled):
        return True
    is_personal = column.name.says("customer", "person", "name")
    return len(filled) <= 2 and not is_personal and column.distinct < len(column.values) / 5

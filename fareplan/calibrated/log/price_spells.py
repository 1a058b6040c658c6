"""Which entry of the price history held for which trips and members."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from fareplan.errors import InputError, some_of
from fareplan.pricing.plans.history import Spell, entry_name
from fareplan.store.database import Database
from fareplan.trips.cleaning import Extent

_MOST_NAMED = 5


def load_spells(
    db: Database, extent: Extent, spells: Sequence[Spell], groups: Sequence[Path], log: str
) -> list[str]:
    """Make `trial_members` and `trips_at_other_prices`. `groups` are the trials' files, in order.

    `log` is the table whose customers the ids in those files may be. Returns warnings.
    """
    numbered = dict(enumerate(spells, start=1))
    db.create(
        "spells",
        entry=("INTEGER", list(numbered)),
        first_day=("DATE", [spell.start for spell in spells]),
        last_day=("DATE", [spell.until for spell in spells]),
        is_trial=("BOOLEAN", [bool(spell.members) for spell in spells]),
    )
    db.rows("CREATE TABLE trial_ids (entry INTEGER, id VARCHAR)")
    warnings = []
    for number, path in zip((n for n in numbered if numbered[n].members), groups, strict=True):
        warnings += _load_group(db, extent, number, numbered[number], path)
    known = f"SELECT DISTINCT customer FROM {log} WHERE customer NOT NULL AND {bool(groups)}"
    db.rows(f"CREATE TABLE known_customers AS {known}")
    db.run("trial_members.sql", "trips_at_other_prices.sql")
    for one, other, members in db.rows(
        "WITH held AS (FROM trial_members JOIN spells USING (entry)) "
        "SELECT a.entry, b.entry, count(*) FROM held a JOIN held b USING (matched) "
        "WHERE a.entry < b.entry AND a.first_day <= b.last_day AND b.first_day <= a.last_day "
        "GROUP BY ALL ORDER BY ALL"
    ):
        raise InputError(
            f"{entry_name(one, numbered[one])} and {entry_name(other, numbered[other])} overlap, "
            f"and have members in common: {members:,}. A member can be in one trial at a time."
        )
    return warnings


def about_the_groups(db: Database, spells: Sequence[Spell]) -> Iterator[str]:
    """Once `trial_members` has been matched with all the members."""
    for number, matched, others in db.rows(
        "SELECT entry, count(matched), list(id ORDER BY id) FILTER (matched IS NULL) "
        "FROM trial_members GROUP BY entry ORDER BY entry"
    ):
        spell = spells[number - 1]
        if not matched:
            raise InputError(
                f"{entry_name(number, spell)} has an empty group: no id in {spell.members} is "
                "a member's. It must have the same ids as the trips."
            )
        if others:
            yield (
                f"Ids in {spell.members}, of {entry_name(number, spell)}, that are no members in "
                f"the window: {len(others):,} ({some_of(others, _MOST_NAMED)})."
            )


def _load_group(db: Database, extent: Extent, number: int, spell: Spell, path: Path) -> list[str]:
    from fareplan.sources.member_list import load_ids  # it loads Polars

    name, window = entry_name(number, spell), extent.window
    if not any(spell.overlaps(span.first, span.last) for span in window.spans):
        raise InputError(
            f"{name} is a trial outside the window, {window.label}. Add the trips of its months, "
            "or take the entry out."
        )
    if not extent.has_customers:
        raise InputError(
            f"{name} needs trips with customer ids. Name their column in 'source.columns.customer'."
        )
    try:
        warnings = load_ids(db, path)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if db.rows("INSERT INTO trial_ids SELECT ?, id FROM listed_ids", number) == [(0,)]:
        raise InputError(f"{name} has an empty group: {path.name} holds no id.")
    return warnings

"""Reading instances and menus, and the tables that an analyst may edit."""

import tomllib
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import ConfigDict, Field

from fareplan.errors import InputError
from fareplan.files.tables import Row, column_key, read_rows, write_rows
from fareplan.files.text import as_toml, read_document
from fareplan.pricing.instance import Coefficients
from fareplan.pricing.parts import TRIP_TYPES
from fareplan.pricing.plan import PARTS, PRICES, Plan, plan_fields, plan_names
from fareplan.pricing.wrong_keys import how_to_write
from fareplan.validation import Frozen, validated

_NEEDED_COLUMNS = ("registration_fee", "free_km", "km_fee")
_ENTRIES = tuple(key for key in Plan.model_fields if key not in (*PARTS, "name", "like"))
_ELASTICITY_COLUMNS = ("usage_elasticity", "membership_elasticity")
_OTHER_COLUMNS = ("plan", "note", *_ELASTICITY_COLUMNS)
_NEARLY_THE_SAME = 0.88  # a column so like a known one is a misspelling, and no remark
_SCALAR_BETAS = ("beta_constant", "beta_registration", "beta_free_km", "beta_km_fee")
_MINUTE_BETAS = tuple(f"beta_minute_fee_{trip_type}" for trip_type in TRIP_TYPES)


class _Menu(Frozen):
    model_config = ConfigDict(extra="ignore")  # a solver's whole output is a menu too

    plans: Annotated[tuple[Plan, ...], Field(min_length=1)]


class Elasticities(NamedTuple):
    usage: float
    membership: float


class SavedMenu(tuple[Plan, ...]):
    """Plans that the page has saved, with the elasticities that it had scored them under."""

    elasticities: Elasticities


def read_menu(path: Path | str) -> tuple[Plan, ...]:
    """JSON or TOML with a `plans` list, a table like `plans.csv`, or a run's folder."""
    path = in_run_folder(path, "plans.json")
    if path.suffix.lower() not in (".csv", ".tsv", ".txt", ".xlsx", ".xls"):
        return validated(_Menu, read_document(path), str(path)).plans
    rows = read_rows(path, _NEEDED_COLUMNS)
    plans = validated(_Menu, {"plans": list(map(_plan_in, rows))}, str(path)).plans
    for row in rows:
        if all(map(row.text, _ELASTICITY_COLUMNS)):
            saved = SavedMenu(plans)
            saved.elasticities = Elasticities(*map(row.number, _ELASTICITY_COLUMNS))
            if not all(-10 <= each <= 0 for each in saved.elasticities):
                raise InputError(f"{row.origin}: an elasticity should be from -10 to 0.")
            return saved
    return plans


def elasticities_of(plans: Sequence[Plan]) -> Elasticities | None:
    return plans.elasticities if isinstance(plans, SavedMenu) else None


def _plan_in(row: Row) -> Plan:
    """It lacks a part whose cells are all empty. One column may hold a rate for all trip types."""
    filled = {price.part_name for price in PRICES.values() if row.text(price.name)}
    given = [name for name, price in PRICES.items() if price.part_name in filled]
    fields = plan_fields({name: row.number(name) for name in (*_NEEDED_COLUMNS, *given)})
    flat = {part: row.number(part) for part in PARTS if part not in filled and row.text(part)}
    names = {"name": row.text("plan") or None, "like": row.text("like") or None}
    entries = {key: _as_in_the_settings(row, key) for key in _ENTRIES if row.text(key)}
    known = {column_key(name): name for name in (*PRICES, *Plan.model_fields, *_OTHER_COLUMNS)}
    for column in (column for column, text in row.cells.items() if text and column not in known):
        alike = (known[key] for key in get_close_matches(column, known, 1, _NEARLY_THE_SAME))
        if how := next(alike, None) or how_to_write(column):
            raise InputError(f"{row.origin}: the column '{column}' is not read. Write {how}.")
    return validated(Plan, fields | flat | names | entries, row.origin)


def _as_in_the_settings(row: Row, key: str) -> object:
    try:
        return tomllib.loads(f"{key} = {row.text(key)}")[key]
    except tomllib.TOMLDecodeError:
        raise InputError(
            f"{row.origin}: '{key}' should be written as in the settings, with its brackets and "
            f"straight quotes (got {row.text(key)!r})."
        ) from None


def write_menu(
    path: Path, plans: Sequence[Plan], note: str, under: Elasticities | None = None
) -> None:
    """Each of a plan's own prices has a column. A list of entries stands in one cell, as TOML."""
    used = {name for plan in plans for name in plan.prices}
    prices = [name for name in PRICES if name in used or name in _NEEDED_COLUMNS]
    texts = [key for key in (*_ENTRIES, "like") if any(getattr(p, key) is not None for p in plans)]
    beliefs = {
        key: round(x, 4) + 0.0 for key, x in zip(_ELASTICITY_COLUMNS, under or (), strict=False)
    }
    rows = []
    for name, plan in zip(plan_names(plans), plans, strict=True):
        own = plan.model_dump(mode="json")
        cells = {key: as_toml(own[key]) for key in _ENTRIES if key in own} | {"like": plan.like}
        values = dict.fromkeys(_NEEDED_COLUMNS, 0.0) | plan.prices
        rows.append(
            (name, *map(values.get, prices), *map(cells.get, texts), *beliefs.values(), note)
        )
    write_rows(path, ("plan", *prices, *texts, *beliefs, "note"), rows)


def read_coefficients(path: Path, segments: int) -> tuple[Coefficients, ...]:
    """One row for each segment, in any order."""
    rows = read_rows(path, ("segment", *_SCALAR_BETAS, *_MINUTE_BETAS))
    rows.sort(key=lambda row: row.number("segment"))
    numbers = [row.number("segment") for row in rows]
    if numbers != list(range(1, segments + 1)):
        found = ", ".join(f"{number:g}" for number in numbers) or "none"
        raise InputError(
            f"{path}: needs one row for each of the segments 1 to {segments}, and has: {found}. "
            "Start from a run's coefficients.csv, and keep its 'segments.count'."
        )
    return tuple(
        validated(
            Coefficients,
            {name: row.number(name) for name in _SCALAR_BETAS}
            | {"beta_minute_fee": [row.number(name) for name in _MINUTE_BETAS]},
            row.origin,
        )
        for row in rows
    )


def write_coefficients(path: Path, segments: Sequence[Coefficients], note: str) -> None:
    rows = ((g, s.beta_constant, *s.betas, note) for g, s in enumerate(segments, start=1))
    write_rows(path, ("segment", *_SCALAR_BETAS, *_MINUTE_BETAS, "note"), rows)


def in_run_folder(path: Path | str, name: str) -> Path:
    path = Path(path)
    return path / name if path.is_dir() else path

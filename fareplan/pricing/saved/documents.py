"""Reading instances and price tables, and the sheets that an analyst may edit."""

import logging
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import ConfigDict, Field

from fareplan.errors import InputError
from fareplan.files.tables import column_key, write_rows
from fareplan.files.text import as_toml, read_document
from fareplan.files.typed_numbers import Numbers
from fareplan.files.typed_tables import TypedTable
from fareplan.pricing.plans.parts import TRIP_TYPES
from fareplan.pricing.plans.plan import PRICES, Plan, plan_names
from fareplan.pricing.saved.spreadsheet import (
    ELASTICITY_COLUMNS,
    ENTRIES,
    NEEDED_COLUMNS,
    PlanSheet,
)
from fareplan.pricing.solving.instance import Coefficients
from fareplan.validation import Frozen, validated

log = logging.getLogger(__name__)

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SCALAR_BETAS = ("beta_constant", "beta_registration", "beta_free_km", "beta_km_fee")
_MINUTE_BETAS = tuple(f"beta_minute_fee_{trip_type}" for trip_type in TRIP_TYPES)


class _Plans(Frozen):
    model_config = ConfigDict(extra="ignore")  # a solver's whole output is a table too

    plans: Annotated[tuple[Plan, ...], Field(min_length=1)]


class Elasticities(NamedTuple):
    usage: float
    membership: float


class SavedTable(tuple[Plan, ...]):
    """Plans that the page has saved, with the elasticities that it had scored them under."""

    elasticities: Elasticities


def read_menu(path: Path | str) -> tuple[Plan, ...]:
    """JSON or TOML with a `plans` list, a table like `plans.csv`, or a run's folder."""
    path = in_run_folder(path, "plans.json")
    if path.suffix.lower() not in _TABLES:
        return validated(_Plans, read_document(path), str(path)).plans
    table = PlanSheet(path)
    for warning in table.warnings:
        _warn_once(warning, path.resolve(), path.stat().st_mtime_ns)
    plans = validated(_Plans, {"plans": table.plans}, str(path)).plans
    if not table.elasticities:
        return plans
    saved = SavedTable(plans)
    saved.elasticities = Elasticities(*table.elasticities)
    return saved


def sheet_warnings(path: Path) -> list[str]:
    """Those that `read_menu` logs."""
    return PlanSheet(path).warnings if path.suffix.lower() in _TABLES and path.is_file() else []


@cache
def _warn_once(warning: str, *_file: object) -> None:
    """A run reads its table before it starts, and again when it needs it."""
    log.warning("%s", warning)


def elasticities_of(plans: Sequence[Plan]) -> Elasticities | None:
    return plans.elasticities if isinstance(plans, SavedTable) else None


def write_plans(
    path: Path, plans: Sequence[Plan], note: str, under: Elasticities | None = None
) -> None:
    """Each of a plan's own prices has a column. A list of entries stands in one cell, as TOML."""
    used = {name for plan in plans for name in plan.prices}
    prices = [name for name in PRICES if name in used or name in NEEDED_COLUMNS]
    texts = [key for key in (*ENTRIES, "like") if any(getattr(p, key) is not None for p in plans)]
    beliefs = {
        key: round(x, 4) + 0.0 for key, x in zip(ELASTICITY_COLUMNS, under or (), strict=False)
    }
    rows = []
    for name, plan in zip(plan_names(plans), plans, strict=True):
        own = plan.model_dump(mode="json")
        cells = {key: as_toml(own[key]) for key in ENTRIES if key in own} | {"like": plan.like}
        values = dict.fromkeys(NEEDED_COLUMNS, 0.0) | plan.prices
        rows.append(
            (name, *map(values.get, prices), *map(cells.get, texts), *beliefs.values(), note)
        )
    write_rows(path, ("plan", *prices, *texts, *beliefs, "note"), rows)


def read_coefficients(path: Path, segments: int) -> tuple[Coefficients, ...]:
    """One row for each segment, in any order. `coefficient_warnings` names what is not read."""
    rows = sorted(_coefficient_rows(path)[0], key=lambda row: row[1]["segment"])
    numbers = [row["segment"] for _, row in rows]
    if numbers != list(range(1, segments + 1)):
        found = ", ".join(f"{number:g}" for number in numbers) or "none"
        raise InputError(
            f"{path}: needs one row for each of the segments 1 to {segments}, and has: {found}. "
            "Start from a run's coefficients.csv, and keep its 'segments.count'."
        )
    return tuple(
        validated(
            Coefficients,
            {name: row[name] for name in _SCALAR_BETAS}
            | {"beta_minute_fee": [row[name] for name in _MINUTE_BETAS]},
            origin,
        )
        for origin, row in rows
    )


def coefficient_warnings(path: Path) -> list[str]:
    return _coefficient_rows(path)[1]


def _coefficient_rows(path: Path) -> tuple[list[tuple[str, dict[str, float]]], list[str]]:
    """Each row's origin and numbers, and warnings."""
    required = ("segment", *_SCALAR_BETAS, *_MINUTE_BETAS)
    keys = set(map(column_key, required))
    table = TypedTable.read(path, lambda row: len(keys.intersection(map(column_key, row))))
    places = table.places(required)
    table.leave_out([row for row in table.rows if row.says_total], "is taken for a total")
    numbers = Numbers(table, places.values())
    table.pass_over(table.besides([*places.values(), table.place("note")]))
    rows = [
        (table.origin(row), {name: numbers.at(row, at) for name, at in places.items()})
        for row in table.rows
    ]
    return rows, table.warnings


def write_coefficients(path: Path, segments: Sequence[Coefficients], note: str) -> None:
    rows = ((g, s.beta_constant, *s.betas, note) for g, s in enumerate(segments, start=1))
    write_rows(path, ("segment", *_SCALAR_BETAS, *_MINUTE_BETAS, "note"), rows)


def in_run_folder(path: Path | str, name: str) -> Path:
    path = Path(path)
    return path / name if path.is_dir() else path

"""`warehouse.duckdb`: the clean trips and the results, for the analyst's own SQL."""

import json
from pathlib import Path
from types import NoneType

from fareplan.pricing.plans.plan import PRICES, plan_names, prices_in
from fareplan.report.folder.trip_warehouse import attach_warehouse
from fareplan.report.record import Records, RunRecord
from fareplan.store.database import Database, exact_path
from fareplan.trips.losses import RULES

_SQL_TYPES = {str: "VARCHAR", bool: "BOOLEAN", int: "BIGINT", float: "DOUBLE", NoneType: "DOUBLE"}


def write_warehouse(db: Database, path: Path, record: RunRecord) -> None:
    """Add the results to the trips."""
    attach_warehouse(db, path)
    record.add_to_warehouse(db)
    db.rows("BEGIN")
    for name, records in _result_tables(record).items():
        add_table(db, name, records)
    db.rows("COMMIT")
    db.rows("CHECKPOINT warehouse")
    db.rows("DETACH warehouse")


def add_table(db: Database, name: str, records: Records) -> None:
    file = db.scratch / f"{name}.json"
    file.write_text(json.dumps(records), encoding="utf-8")
    db.rows(
        f"CREATE TABLE warehouse.{name} AS "
        "FROM read_json(?, columns = ?, hive_partitioning = false)",
        exact_path(file),
        {key: _type_of([record[key] for record in records]) for key in records[0]},
    )


def _type_of(values: list[object]) -> str:
    return _SQL_TYPES[type(next((value for value in values if value is not None), None))]


def _result_tables(record: RunRecord) -> dict[str, Records]:
    solution = record.solution
    names = plan_names(solution.plans)
    own_prices = [kind for kind in prices_in(solution.plans) if kind.name in PRICES]
    return record.sheets() | {
        "run": [{"name": record.name, **record.summary.model_dump(exclude={"plans"})}],
        "plans": [
            {
                "plan": name,
                **{kind.name: plan.prices.get(kind.name) for kind in own_prices},
                "profit": profit.total,
            }
            for name, plan, profit in zip(
                names, solution.plans, solution.profit_by_plan, strict=True
            )
        ],
        "prices": [
            {"plan": name, "price": price, "value": float(value)}
            for name, plan in zip(names, solution.plans, strict=True)
            for price, value in plan.prices.items()
        ],
        "choices": [
            {
                "segment": g + 1,
                "plan": name,
                "utility": outcome.utilities[p],
                "share": outcome.shares[p],
                "members": solution.members_by_plan[p][g],
                "trips_served": sum(solution.trips_served[p][g]),
            }
            for g, outcome in enumerate(solution.by_segment)
            for p, name in enumerate(names)
        ],
        "zones": record.zone_records(),
        "cleaning": [
            {"rule": rule, "meaning": RULES[rule], "rows_dropped": rows}
            for rule, rows in record.funnel.dropped.items()
        ],
    }

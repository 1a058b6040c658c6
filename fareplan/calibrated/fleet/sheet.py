"""`stations.csv`, read back with the cars that an analyst has typed into it."""

from collections.abc import Sequence
from pathlib import Path

from fareplan.calibrated.fleet.census import Pool
from fareplan.calibrated.fleet.listed import station_key
from fareplan.errors import InputError, did_you_mean
from fareplan.files.tables import column_key
from fareplan.files.typed_numbers import Numbers
from fareplan.files.typed_tables import TypedTable
from fareplan.pricing.plans.named_prices import plain_name

MOST_CARS = 100_000  # in one pool
# Those that fareplan writes beside the three that it reads.
_FIGURES = (
    "cars in_use_share sold_out_hours trips trips_lost new_trips_lost takings margin one_more "
    "one_fewer one_more_for_the_goal one_fewer_for_the_goal"
)


def read_car_changes(path: Path, pools: Sequence[Pool]) -> tuple[list[int], list[str]]:
    """For each pool, how many more cars than today's; and warnings. One without a row stays."""
    if not pools:
        raise InputError(
            f"{path}: this run has no stations to give cars to. That takes the calibrated model, "
            "trips with the ids of their cars, and no 'costs.vehicles_per_customer'."
        )
    keys = {"name", "station", "newcars"}
    table = TypedTable.read(path, lambda row: len(keys.intersection(map(column_key, row))))
    title = (
        "station" if table.place("name") is None and table.place("station") is not None else "name"
    )
    name_at, cars_at = table.places([title, "new_cars"]).values()
    class_at, known = table.place("vehicle_class"), {station_key(pool.name) for pool in pools}
    totals = [r for r in table.rows if r.says_total and station_key(r.cells[name_at]) not in known]
    table.leave_out(totals, "is taken for a total")
    table.pass_over(
        table.besides([name_at, cars_at, class_at, *map(table.place, _FIGURES.split())])
    )
    numbers, changes = Numbers(table, [cars_at]), dict[int, int]()
    for row in table.rows:
        where, name = table.origin(row), row.cells[name_at]
        p = _pool_called(name, "" if class_at is None else row.cells[class_at], pools, where)
        if p in changes:
            raise InputError(f"{where}: '{name}' has a row already. Keep one.")
        cars = numbers.at(row, cars_at) if row.cells[cars_at] else pools[p].cars
        if fault := why_not_so_many(cars, pools[p].cars):
            raise InputError(f"{where}: 'new_cars' of '{name}' is {cars:g}. {fault}")
        changes[p] = int(cars) - pools[p].cars
    if left := len(pools) - len(changes):
        table.warn(f"Stations without a row, which keep today's cars: {left:,}.")
    return [changes.get(p, 0) for p in range(len(pools))], table.warnings


def why_not_so_many(cars: float, today: int) -> str:
    if cars != int(cars) or not 0 <= cars <= MOST_CARS:
        return f"It must be a whole number from 1 to {MOST_CARS:,}."
    if today and not cars:
        return "A station needs a car: the log cannot say where its members would go without one."
    if cars and not today:
        return "It has no car today, and the log cannot say what one would bring there."
    return ""


def _pool_called(name: str, vehicle_class: str, pools: Sequence[Pool], where: str) -> int:
    there = [p for p, pool in enumerate(pools) if pool.name == name]
    there = there or [
        p for p, pool in enumerate(pools) if station_key(pool.name) == station_key(name)
    ]
    if not there:
        hint = did_you_mean(name, [pool.name for pool in pools])
        raise InputError(f"{where}: the log has no station '{name}'.{hint}")
    for p in there:
        if plain_name(pools[p].vehicle_class or "") == plain_name(vehicle_class):
            return p
    if len(there) == 1 and not vehicle_class:
        return there[0]
    classes = ", ".join(pools[p].vehicle_class or "none" for p in there)
    raise InputError(f"{where}: 'vehicle_class' must be one that '{name}' has: {classes}.")

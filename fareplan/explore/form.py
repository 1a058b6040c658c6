"""What was typed on the page, as the address holds it, and the table that it makes."""

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from urllib.parse import parse_qsl

from pydantic import ValidationError

from fareplan.calibrated.fleet.sheet import why_not_so_many
from fareplan.explore.numbers import as_held, as_typed, price_readings, readings, shown
from fareplan.explore.sheet import Column, Sheet, may_be_empty
from fareplan.explore.simulator import Draft, Locked, Simulator
from fareplan.pricing.billing.quote import Ride
from fareplan.pricing.plans.named_prices import plain_name
from fareplan.pricing.plans.new_parts import without_needless_rates
from fareplan.pricing.plans.parts import TRIP_TYPES, Price
from fareplan.pricing.plans.plan import Plan, plan_names
from fareplan.pricing.plans.tariff import TIER
from fareplan.pricing.saved.documents import Elasticities

_LARGEST = 1e6
_MOST_ROWS = 16  # of a table that is shown whole
_STRONGEST_ELASTICITY = -10
_TRIP = {"minutes": "45", "km": "15", "miles": "10", "start": "2026-06-16T10:00"}


def cell_name(column: Column, key: str) -> str:
    """`key` is a price's name, or `name` or `like`."""
    return f"{column.number}.{key}"


class Form:
    """A cell that the address does not name has the price of its column's plan."""

    def __init__(self, simulator: Simulator, query: str) -> None:
        self.pairs = pairs = parse_qsl(query, keep_blank_values=True)
        self._simulator, self._typed, self.sheet = simulator, dict(pairs), Sheet(simulator, pairs)
        self.locks = {value for key, value in pairs if key == "lock"}
        self.messages: dict[str, str] = {}  # by the name of each field that cannot be read
        self.columns, self.rows = self.sheet.columns, self.sheet.rows
        self._check_the_names()
        read = tuple(filter(None, map(self._plan, self.columns)))
        cars = tuple(map(self._cars, range(len(simulator.stations))))
        self.elasticities = self._elasticities()
        origins = tuple(column.origin for column in self.columns)
        # With every part that has a cell, for the search to move.
        self.whole = None if self.messages else Draft(read, origins, cars)
        self.trip = self._trip()

    @cached_property
    def draft(self) -> Draft | None:
        """Without a clock rate that was added and has not been given a price of its own yet."""
        if self.whole is None:
            return None
        pairs = zip(self.columns, self.whole.plans, strict=True)
        own = self.sheet.table.plans
        plans = (without_needless_rates(p, own[c.source - 1]) if c.added else p for c, p in pairs)
        return self.whole._replace(plans=tuple(plans))

    @property
    def plans(self) -> tuple[Plan, ...] | None:
        return self.draft.plans if self.draft else None

    def default(self, column: Column, price: Price) -> str:
        return shown(price, column.plan.value_of(price), self._simulator.decimals)

    def text(self, column: Column, price: Price) -> str:
        return self._typed.get(cell_name(column, price.name), self.default(column, price))

    def name(self, column: Column) -> str:
        return " ".join(self._typed.get(cell_name(column, "name"), column.plan.name or "").split())

    def is_new(self, column: Column) -> bool:
        """Whether the model must be told which of today's plans it is like."""
        today = plan_names(self._simulator.today)
        return self._simulator.has_variants and self.name(column) not in today

    def usual_like(self, column: Column) -> str:
        return column.plan.like or column.plan.name or ""

    def like(self, column: Column) -> str:
        typed = self._typed.get(cell_name(column, "like"))
        return typed if typed in plan_names(self._simulator.today) else self.usual_like(column)

    def cars(self, station: int) -> str:
        return self._typed.get(f"cars.{station + 1}", str(self.sheet.table.cars[station]))

    @cached_property
    def folded(self) -> set[str]:
        """The rows of a long table in which no price has moved, or is typed or locked."""
        pairs = [
            (self.sheet.before(c) or self.sheet.table.plans[c.source - 1], c.plan)
            for c in self.columns
        ]
        touched = {name.partition(".")[2] for name in (*self._typed, *self.locks)}
        still = {
            row.name
            for row in self.rows
            if row.name not in touched and all(a.value_of(row) == b.value_of(row) for a, b in pairs)
        }
        return (
            still
            if self._simulator.today and len(self.rows) > max(_MOST_ROWS, len(still))
            else set()
        )

    def field(self, name: str) -> str:
        return self._typed.get(name, self.usual(name))

    def usual(self, name: str) -> str:
        return _TRIP.get(name, "")

    def was_given(self, name: str) -> bool:
        return name in self._typed

    @property
    def locked(self) -> Locked:
        """A km tier is locked together with its rate, if today's plan has none to move from."""
        locked: dict[tuple[int, str], float | None] = {}
        plans = self.whole.plans if self.whole else ()
        for place, (column, plan) in enumerate(zip(self.columns, plans, strict=False)):
            names = {
                name
                for price in self._rows_of(column)
                if cell_name(column, price.name) in self.locks
                for name in self.sheet.names_in(column, price) or [price.name]
            }
            today = self.sheet.before(column)
            if names.intersection(TIER) and None in (plan.tier_km, today and today.tier_km):
                names.update(TIER)
            locked |= {(place, name): plan.prices.get(name) for name in sorted(names)}
        return locked

    def texts_of(self, plans: Sequence[Plan]) -> dict[str, str]:
        decimals = self._simulator.decimals
        return {
            cell_name(column, price.name): shown(price, plan.value_of(price), decimals)
            for column, plan in zip(self.columns, plans, strict=True)
            for price in self._rows_of(column)
        }

    def _rows_of(self, column: Column) -> list[Price]:
        return [row for row in self.rows if self.sheet.has_cell(column, row)]

    def _check_the_names(self) -> None:
        names = [plain_name(self.name(column)) for column in self.columns]
        for place, (column, name) in enumerate(zip(self.columns, names, strict=True)):
            if not name:
                self.messages[cell_name(column, "name")] = "Give it a name."
            elif name in names[:place]:
                self.messages[cell_name(column, "name")] = "Another plan has this name."

    def _plan(self, column: Column) -> Plan | None:
        prices, faults = dict[str, float](), len(self.messages)
        known = [column.plan, *filter(None, [self.sheet.before(column)])]
        for price in (rows := self._rows_of(column)):
            name, text = cell_name(column, price.name), self.text(column, price).strip()
            if not text and may_be_empty(price):
                continue
            value = self._amount(name, price_readings(price, text, self._simulator.decimals))
            if value == 0 and price.part.is_cap:
                self.messages[name] = "Must be above 0." + " Empty is no cap." * may_be_empty(price)
            held = as_held(price, value or 0, (plan.value_of(price) for plan in known))
            prices |= dict.fromkeys(self.sheet.names_in(column, price) or [price.name], held)
        if len(lacking := [key for key in TIER if key not in prices]) == 1:
            self.messages[cell_name(column, *lacking)] = "A tier needs both its start and its rate."
        if len(self.messages) > faults:
            return None
        like = self.like(column) if self.is_new(column) else None
        try:
            plan = column.plan.with_prices(prices)
        except ValidationError as error:
            problem = error.errors()[0]
            row = next((row for row in rows if row.part_name in problem["loc"]), rows[0])
            words = problem["msg"].removeprefix("Value error, ").replace("Input", "It")
            self.messages[cell_name(column, row.name)] = f"{words[0].upper()}{words[1:]}."
            return None
        return plan.model_copy(update={"name": self.name(column), "like": like})

    def _cars(self, station: int) -> int:
        name = f"cars.{station + 1}"
        found = readings(self.cars(station))
        today = self._simulator.stations[station].cars
        if fault := why_not_so_many(found[0] if len(found) == 1 else -1, today):
            self.messages[name] = fault
        return today if fault else int(found[0])

    def _amount(self, name: str, found: Sequence[float]) -> float | None:
        if not found:
            self.messages[name] = "Type a number, such as 0.25."
        elif found[0] < 0:
            self.messages[name] = "Cannot be negative."
        elif len(found) > 1:
            choices = " or ".join(map(as_typed, found))
            self.messages[name] = f"Decimals or thousands? Type {choices}."
        elif found[0] > _LARGEST:
            self.messages[name] = f"At most {_LARGEST:,.0f}."
        return None if name in self.messages else found[0]

    def _elasticities(self) -> Elasticities | None:
        own = self._simulator.elasticities
        if own is None or not any(map(self.was_given, own._fields)):
            return None
        values = own._asdict()
        for name in filter(self.was_given, own._fields):
            found = [x for x in readings(self._typed[name]) if _STRONGEST_ELASTICITY <= x <= 0]
            if not found:
                self.messages[name] = f"Must be from {_STRONGEST_ELASTICITY} to 0."
            else:
                values[name] = found[0]
        return Elasticities(**values)

    def _trip(self) -> Ride | None:
        """The one that the calculator prices."""
        unit = self._simulator.distance_unit
        minutes, far = (self._amount(n, readings(self.field(n))) for n in ("minutes", unit.many))
        kind, classes = self.field("trip_type"), self._simulator.classes
        try:
            start = datetime.fromisoformat(self.field("start"))
        except ValueError:
            self.messages["start"] = "Choose a day and a time."
            return None
        if minutes is None or far is None:
            return None
        vehicle = (
            self.field("vehicle") if self.field("vehicle") in classes else next(iter(classes), None)
        )
        trip_type = TRIP_TYPES.index(kind) if kind in TRIP_TYPES else 0
        return Ride(minutes, far * unit.km, trip_type, start, vehicle, [self.field("zone")])

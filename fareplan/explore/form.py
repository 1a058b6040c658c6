"""What was typed on the page, as the address holds it, and the table that it makes."""

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from urllib.parse import parse_qsl

from pydantic import ValidationError

from fareplan.explore.numbers import as_held, as_typed, price_readings, readings, shown
from fareplan.explore.simulator import Locked, Simulator
from fareplan.pricing.billing.quote import Ride
from fareplan.pricing.plans.parts import TRIP_TYPES, UNITS, Price
from fareplan.pricing.plans.plan import PRICES, Plan
from fareplan.pricing.plans.tariff import TIER
from fareplan.pricing.saved.documents import Elasticities

_LARGEST = 1e6
_MOST_ROWS = 16  # of a table that is shown whole
_STRONGEST_ELASTICITY = -10
_TRIP = {"minutes": "45", "km": "15", "miles": "10", "start": "2026-06-16T10:00"}


def cell_name(place: int, price: str) -> str:
    return f"{place + 1}.{price}"


class Form:
    """A cell that the address does not name has the proposed price."""

    def __init__(self, simulator: Simulator, query: str) -> None:
        pairs = parse_qsl(query, keep_blank_values=True)
        self._simulator, self._typed = simulator, dict(pairs)
        self.locks = {value for key, value in pairs if key == "lock"}
        self.messages: dict[str, str] = {}  # by the name of each field that cannot be read
        self.rows = simulator.rows
        read = [self._plan(place, plan) for place, plan in enumerate(simulator.proposed)]
        self.elasticities = self._elasticities()
        self.plans = None if self.messages else tuple(filter(None, read))
        self.trip = self._trip()

    def has_cell(self, place: int, price: Price) -> bool:
        """A plan has its rates in one unit only, and the page adds no entry or class to it."""
        return _may_be_empty(price) or bool(self._simulator.names_in(place, price))

    def text(self, place: int, price: Price) -> str:
        proposed = self._simulator.proposed[place].value_of(price)
        return self._typed.get(
            cell_name(place, price.name), shown(price, proposed, self._simulator.decimals)
        )

    @cached_property
    def folded(self) -> set[str]:
        """The rows of a long table in which no price has moved, or is typed or locked."""
        pairs = list(zip(self._simulator.before, self._simulator.proposed, strict=True))
        touched = {name.partition(".")[2] for name in (*self._typed, *self.locks)}
        still = {
            row.name
            for row in self.rows
            if row.name not in touched
            and all(a and a.value_of(row) == b.value_of(row) for a, b in pairs)
        }
        return still if len(self.rows) > max(_MOST_ROWS, len(still)) else set()

    def field(self, name: str) -> str:
        return self._typed.get(name, _TRIP.get(name, ""))

    def was_given(self, name: str) -> bool:
        return name in self._typed

    @property
    def locked(self) -> Locked:
        """A km tier is locked together with its rate, if today's plan has none to move from."""
        locked: dict[tuple[int, str], float | None] = {}
        for place, plan in enumerate(self.plans or ()):
            names = {
                name
                for price in self.rows
                if cell_name(place, price.name) in self.locks and self.has_cell(place, price)
                for name in self._simulator.names_in(place, price) or [price.name]
            }
            today = self._simulator.before[place]
            if names.intersection(TIER) and None in (plan.tier_km, today and today.tier_km):
                names.update(TIER)
            locked |= {(place, name): plan.prices.get(name) for name in sorted(names)}
        return locked

    def texts_of(self, plans: Sequence[Plan]) -> dict[str, str]:
        return {
            cell_name(place, price.name): shown(
                price, plan.value_of(price), self._simulator.decimals
            )
            for place, plan in enumerate(plans)
            for price in self.rows
            if self.has_cell(place, price)
        }

    def _plan(self, place: int, proposed: Plan) -> Plan | None:
        prices, faults = dict[str, float](), len(self.messages)
        today = self._simulator.before[place]
        for price in (price for price in self.rows if self.has_cell(place, price)):
            name, text = cell_name(place, price.name), self.text(place, price).strip()
            if not text and _may_be_empty(price):
                continue
            value = self._amount(name, price_readings(price, text, self._simulator.decimals))
            if value == 0 and price.part.is_cap:
                self.messages[name] = "Must be above 0." + " Empty is no cap." * _may_be_empty(
                    price
                )
            own = self._simulator.names_in(place, price) or [price.name]
            known = (plan.value_of(price) for plan in (proposed, today) if plan)
            prices |= dict.fromkeys(own, as_held(price, value or 0, known))
        if len(lacking := [key for key in TIER if key not in prices]) == 1:
            self.messages[cell_name(place, *lacking)] = "A tier needs both its start and its rate."
        if len(self.messages) > faults:
            return None
        try:
            return proposed.with_prices(prices)
        except ValidationError as error:
            problem = error.errors()[0]
            rows = [row for row in self.rows if self.has_cell(place, row)]
            row = next((row for row in rows if row.part_name in problem["loc"]), rows[0])
            words = problem["msg"].removeprefix("Value error, ").replace("Input", "It")
            self.messages[cell_name(place, row.name)] = f"{words[0].upper()}{words[1:]}."
            return None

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


def _may_be_empty(price: Price) -> bool:
    """One of a plan's own parts, which it may gain or lose."""
    is_own = price.name in PRICES and price.part_name not in UNITS
    return is_own and Plan.model_fields[price.part_name].default is None

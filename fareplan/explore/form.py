"""What was typed on the page, as the address holds it, and the table that it makes."""

from collections.abc import Sequence
from urllib.parse import parse_qsl

from fareplan.explore.numbers import as_typed, readings, shown
from fareplan.explore.simulator import Elasticities, Locked, Simulator
from fareplan.pricing.parts import TRIP_TYPES, Price
from fareplan.pricing.plan import PRICES, Plan, prices_in

_LARGEST = 1e6
_STRONGEST_ELASTICITY = -10
_TRIP = {"minutes": "45", "km": "15"}


def cell_name(place: int, price: str) -> str:
    return f"{place + 1}.{price}"


class Form:
    """A cell that the address does not name has the proposed price."""

    def __init__(self, simulator: Simulator, query: str) -> None:
        pairs = parse_qsl(query, keep_blank_values=True)
        self._simulator, self._typed = simulator, dict(pairs)
        self.locks = {value for key, value in pairs if key == "lock"}
        self.messages: dict[str, str] = {}  # by the name of each field that cannot be read
        used = {price.name for price in prices_in([*simulator.today, *simulator.proposed])}
        self.rows = [p for n, p in PRICES.items() if n in (*used, *simulator.optional_prices)]
        read = [self._plan(place, plan) for place, plan in enumerate(simulator.proposed)]
        self.elasticities = self._elasticities()
        self.plans = None if self.messages else tuple(filter(None, read))
        self.trip = self._trip()

    def has_cell(self, place: int, price: Price) -> bool:
        """A plan states its time rate in one unit only."""
        return not price.part.by_trip_type or price.name in self._simulator.proposed[place].prices

    def text(self, place: int, price: Price) -> str:
        proposed = self._simulator.proposed[place].prices.get(price.name)
        return self._typed.get(cell_name(place, price.name), shown(price, proposed))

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
                price.name for price in self.rows if cell_name(place, price.name) in self.locks
            }
            tier = {"tier_km", "tier_km_fee"}
            if names & tier and None in (plan.tier_km, self._simulator.today[place].tier_km):
                names |= tier
            locked |= {(place, name): plan.prices.get(name) for name in sorted(names)}
        return locked

    def texts_of(self, plans: Sequence[Plan]) -> dict[str, str]:
        return {
            cell_name(place, price.name): shown(price, plan.prices.get(price.name))
            for place, plan in enumerate(plans)
            for price in self.rows
            if self.has_cell(place, price)
        }

    def _plan(self, place: int, proposed: Plan) -> Plan | None:
        prices, faults = {}, len(self.messages)
        for price in (price for price in self.rows if self.has_cell(place, price)):
            name, text = cell_name(place, price.name), self.text(place, price).strip()
            may_be_empty = Plan.model_fields[price.part_name].default is None
            if not text and may_be_empty and not price.part.by_trip_type:
                continue
            if (value := self._amount(name, text)) == 0 and price.part.is_cap:
                self.messages[name] = "Must be above 0. Empty is no cap."
            prices[price.name] = value or 0
        if ("tier_km" in prices) != ("tier_km_fee" in prices):
            lacking = "tier_km_fee" if "tier_km" in prices else "tier_km"
            self.messages[cell_name(place, lacking)] = "A km tier needs both its km and its rate."
        return proposed.with_prices(prices) if len(self.messages) == faults else None

    def _amount(self, name: str, text: str) -> float | None:
        found = readings(text)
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

    def _trip(self) -> tuple[float, float, int] | None:
        """The calculator's minutes, km and trip type."""
        minutes, km = (self._amount(name, self.field(name)) for name in _TRIP)
        kind = self.field("trip_type")
        if minutes is None or km is None:
            return None
        return minutes, km, TRIP_TYPES.index(kind) if kind in TRIP_TYPES else 0

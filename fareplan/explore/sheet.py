"""The page's columns and rows: one of the run's tables, with the plans and parts that were added.

A column keeps its number when others are dropped, so the names of its cells never change.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from fareplan.explore.simulator import Simulator
from fareplan.pricing.plans.distance import worth_showing
from fareplan.pricing.plans.new_parts import (
    USUAL_TIMES,
    cap_called,
    has_the_rate,
    times_in,
    with_cap,
    with_clock_rate,
)
from fareplan.pricing.plans.parts import UNITS, Price
from fareplan.pricing.plans.plan import PRICES, Plan, price_rows, prices_in
from fareplan.pricing.plans.week import DAY

Pairs = Sequence[tuple[str, str]]

MOST_PLANS = 12
WEEK_CAP = "cap_168h"
ENTRIES = {"weekend": "Weekend rate", "night": "Night rate", WEEK_CAP: "Cap for a week"}
_DAYS_IN_A_WEEK_CAP = 5  # to start from


@dataclass(frozen=True)
class Column:
    number: int
    plan: Plan  # with the prices that its cells have until something is typed
    origin: int | None
    source: int  # the number of the table's plan that it was made from
    added: tuple[str, ...] = ()  # of ENTRIES


class Sheet:
    """From `base`, `copy=NEW:SOURCE`, `drop=NUMBER` and `part=NUMBER:ENTRY` in an address."""

    def __init__(self, simulator: Simulator, pairs: Pairs) -> None:
        self._simulator, wanted = simulator, dict(pairs).get("base", "")
        self.base = wanted if wanted in simulator.tables else "proposed"
        self.table = table = simulator.tables[self.base]
        own = {n: Column(n, plan, table.origins[n - 1], n) for n, plan in enumerate(table.plans, 1)}
        columns = dict(own)
        for number, source in _numbered(pairs, "copy"):
            if number not in columns and source in map(str, own):
                columns[number] = replace(own[int(source)], number=number, origin=None)
        for number, entry in _numbered(pairs, "part"):
            if number in columns and entry in self.entries_for(columns[number]):
                columns[number] = self._with(columns[number], entry)
        dropped = {number for number, _ in _numbered(pairs, "drop")}
        kept = [column for number, column in columns.items() if number not in dropped]
        self.columns = kept[:MOST_PLANS] or list(own.values())
        self.next_number = max(columns) + 1

    @cached_property
    def rows(self) -> list[Price]:
        simulator = self._simulator
        plans = [*simulator.today, *(column.plan for column in self.columns)]
        gained = plans[0].model_copy(update=dict.fromkeys(simulator.optional_prices, 1.0))
        kinds = (price_rows if simulator.has_flat_rates else prices_in)([*plans, gained])
        return worth_showing(kinds)

    @property
    def has_clock_times(self) -> bool:
        return any(tariff.whens for c in self.columns for tariff in c.plan.tariffs.values())

    def before(self, column: Column) -> Plan | None:
        """Today's plan."""
        today, origin = self._simulator.today, column.origin
        return today[origin] if origin is not None and origin < len(today) else None

    def proposed(self, column: Column) -> Plan | None:
        table = self._simulator.tables["proposed"]
        if self.base == "proposed":
            return table.plans[column.number - 1] if column.number == column.source else None
        is_known = column.origin is not None and column.origin in table.origins
        return table.plans[table.origins.index(column.origin)] if is_known else None

    def has_cell(self, column: Column, row: Price) -> bool:
        """A plan has its rates in one unit only, and only the entries that it was given."""
        return may_be_empty(row) or bool(self.names_in(column, row))

    def names_in(self, column: Column, row: Price) -> list[str]:
        """Of the plan's prices that a cell stands for."""
        return self._names_by_cell.get((column.number, row.name), [])

    def entries_for(self, column: Column) -> list[str]:
        """Those that it may be given."""
        trips, plan = self._simulator.logged_trips, column.plan
        if not trips:
            return []
        rates = [
            name for name in USUAL_TIMES if trips.start is not None and not has_the_rate(plan, name)
        ]
        return rates + [WEEK_CAP] * (WEEK_CAP not in plan.prices)

    @cached_property
    def _names_by_cell(self) -> dict[tuple[int, str], list[str]]:
        found = defaultdict[tuple[int, str], list[str]](list)
        rows = {row.name for row in self.rows}
        for column in self.columns:
            for name, price in column.plan.kinds.items():
                found[column.number, name if name in rows else price.group].append(name)
        return found

    def _with(self, column: Column, entry: str) -> Column:
        plan = column.plan
        a_day = plan.day_cap or DAY * max(plan.per_minute, default=0) or 1
        if cap := cap_called(entry, round(_DAYS_IN_A_WEEK_CAP * a_day, self._simulator.decimals)):
            plan = with_cap(plan, cap)
        else:
            plan = with_clock_rate(plan, entry, times_in(self.table.plans)[entry])
        return replace(column, plan=plan, added=(*column.added, entry))


def may_be_empty(price: Price) -> bool:
    """One of a plan's own parts, which it may gain or lose."""
    is_own = price.name in PRICES and price.part_name not in UNITS
    return is_own and Plan.model_fields[price.part_name].default is None


def _numbered(pairs: Pairs, key: str) -> Iterator[tuple[int, str]]:
    for number, _, rest in (value.partition(":") for own, value in pairs if own == key):
        if number.isascii() and number.isdecimal() and 0 < len(number) < 5:
            yield int(number), rest

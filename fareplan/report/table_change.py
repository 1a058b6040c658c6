"""A price table beside today's, in either model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from fareplan.pricing.plans.parts import Price
from fareplan.pricing.plans.plan import Plan, plan_names, price_rows
from fareplan.report.formats import ARROW, Table, counted, listed
from fareplan.report.prices import price_note, price_text, rows_by_class

_MOST_ROWS = 12  # of a price table that is shown whole


def forerunners(today: Sequence[Plan], plans: Sequence[Plan]) -> list[int | None]:
    """For each plan, the place of today's plan that it carries on. None for a new plan.

    That is the plan of the same name. Or it is one that is gone: the one that `like` names, or
    for a plan without a name, the one in the same place.
    """
    old, new = plan_names(today), plan_names(plans)
    free = {name: place for place, name in enumerate(old)}
    found = [free.pop(name, None) for name in new]
    for p, plan in enumerate(plans):
        is_nameless = new[p] == f"Plan {p + 1}" and p < len(old)
        if found[p] is None and (name := plan.like or (old[p] if is_nameless else None)):
            found[p] = free.pop(name, None)
    return found


@dataclass(frozen=True)
class TableChange:
    today: Sequence[Plan]
    plans: Sequence[Plan]
    currency: str = ""
    decimals: int = 2
    months: float = 1  # that one registration fee pays for

    def table(self) -> Table:
        return self._table_of(self._rows)

    def moved_and_not(self) -> tuple[Table, Table | None]:
        """A long table in two parts: the rows in which a price moved, and the rest."""
        still = [
            kind
            for kind in self._rows
            if all(old and old.value_of(kind) == new.value_of(kind) for old, new in self._pairs)
        ]
        if len(self._rows) <= _MOST_ROWS or len(still) in (0, len(self._rows)):
            return self.table(), None
        moved = self._table_of([kind for kind in self._rows if kind not in still])
        title = f"{counted(len(still), 'row')} without a change"
        return moved, replace(self._table_of(still), title=title, note="")

    @cached_property
    def _gone(self) -> str:
        names = [name for p, name in enumerate(plan_names(self.today)) if p not in self._places]
        verb = "are" if len(names) > 1 else "is"
        return f"{listed(names)} {verb} no longer offered." if names else ""

    @cached_property
    def _places(self) -> list[int | None]:
        return forerunners(self.today, self.plans)

    @cached_property
    def _pairs(self) -> list[tuple[Plan | None, Plan]]:
        before = (None if place is None else self.today[place] for place in self._places)
        return list(zip(before, self.plans, strict=True))

    @cached_property
    def _rows(self) -> list[Price]:
        """Free km that no plan has are left out."""
        plans = [plan for pair in self._pairs for plan in pair if plan]
        has_free_km = any(plan.free_km for plan in plans)
        return [kind for kind in price_rows(plans) if kind.name != "free_km" or has_free_km]

    def _names(self) -> Iterator[str]:
        old = plan_names(self.today)
        for name, place in zip(plan_names(self.plans), self._places, strict=True):
            if place is None:
                yield f"{name} (new)"
            else:
                yield name if name == old[place] else f"{name} (was {old[place]})"

    def _cells(self, kind: Price) -> Iterator[str]:
        """Today's price and the new one, or only one of them if they are the same."""
        for old, new in self._pairs:
            texts = (price_text(kind, p.value_of(kind), self.decimals) for p in (old or new, new))
            yield ARROW.join(dict.fromkeys(texts))

    def _table_of(self, kinds: Sequence[Price]) -> Table:
        heading = f"Today{ARROW}new" + (f", in {self.currency}" if self.currency else "")
        rows = rows_by_class(kinds, self._cells, self.months)
        note = f"{self._gone} {price_note(self.plans)}".strip()
        return Table("Price table", (heading, *self._names()), rows, note)

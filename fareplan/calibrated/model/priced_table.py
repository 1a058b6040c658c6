"""A table as what it would bill the members, and which of today's plans each of its plans is.

Only today's plans have a constant in the choice. So a plan with a new name is taken for a variant
of one of them, and shares that plan's place in the choice.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fareplan.calibrated.model.cells import Cells
from fareplan.calibrated.model.members import Members
from fareplan.calibrated.model.scarcity import Moved
from fareplan.errors import InputError, did_you_mean
from fareplan.pricing.billing.trips import Numbers
from fareplan.pricing.plans.plan import Plan, plan_names

_SAME_MONEY = 1e-9


@dataclass(frozen=True, eq=False)
class Priced:
    """Money is per month, for the logged trips."""

    fees: Numbers  # [plan]
    fares: Numbers  # V, by plan and cell
    cells: Cells
    today_place: Sequence[int]  # of the plan that each is, or is a variant of
    variants: frozenset[int] = frozenset()  # the plans with new names
    cars: Moved | None = None  # None for today's
    is_blurred: bool = False  # members then choose among `rivals` almost, not wholly, by the burden

    @classmethod
    def of(
        cls, plans: Sequence[Plan], members: Members, fares: Callable[[Plan], Numbers] | None = None
    ) -> "Priced":
        """Of today's plans in their order, at any prices.

        `fares` stands in for the members' `monthly_fares`, for a caller that remembers them.
        """
        fees = np.array([plan.registration_fee for plan in plans])
        by_plan = np.array(list(map(fares or members.monthly_fares, plans)))
        return cls(fees, by_plan, members.cells, range(len(plans)))

    @cached_property
    def bills(self) -> Numbers:
        return np.asarray(self.fees[:, None] + self.cells.total(self.fares))

    @cached_property
    def rivals(self) -> list[list[int]]:
        """Each plan of today's that has several plans in this table, as those plans."""
        places = list(self.today_place)
        shared = sorted({place for place in places if places.count(place) > 1})
        return [[p for p, own in enumerate(places) if own == place] for place in shared]

    def variants_by_name(self, plans: Sequence[Plan], today: Sequence[Plan]) -> dict[str, str]:
        """Each new name, and the plan of today's that it was taken for."""
        names, originals = plan_names(plans), plan_names(today)
        return {names[p]: originals[self.today_place[p]] for p in sorted(self.variants)}

    def scaled(self, factor: float) -> "Priced":
        """With every price moved by the same share, which moves every fare by that share."""
        return replace(self, fees=self.fees * factor, fares=self.fares * factor)


def places_by_name(plans: Sequence[Plan], today: Sequence[Plan]) -> list[int | None]:
    """None for a new name. A plan without a name is today's plan in the same place."""
    names = plan_names(today)
    unclaimed = {p for p, name in enumerate(names) if all(plan.name != name for plan in plans)}
    return [
        names.index(plan.name)
        if plan.name in names
        else (p if p in unclaimed and _has_no_name(plan, p) and not plan.like else None)
        for p, plan in enumerate(plans)
    ]


def matched(
    plans: Sequence[Plan], table: Priced, today_plans: Sequence[Plan], today: Priced
) -> Priced:
    """`table`, with today's place for each of its `plans`."""
    by_name = places_by_name(plans, today_plans)
    variants = frozenset(p for p, place in enumerate(by_name) if place is None)
    places = {p: place for p, place in enumerate(by_name) if place is not None}
    places |= {p: _named_by_like(plans[p], today_plans) for p in variants if plans[p].like}
    # The cheapest first, so that a dearer copy of a new plan finds that plan already placed.
    for p in sorted(variants - places.keys(), key=lambda p: (table.bills[p].sum(), p)):
        places[p] = _likest(p, table, places, today)
    return replace(table, today_place=[places[p] for p in range(len(plans))], variants=variants)


def _has_no_name(plan: Plan, place: int) -> bool:
    return plan.name in (None, "", f"Plan {place + 1}")


def _named_by_like(plan: Plan, today: Sequence[Plan]) -> int:
    names = plan_names(today)
    if plan.like not in names:
        hint = did_you_mean(plan.like or "", names) or f" Choose from {', '.join(names)}."
        raise InputError(f"'like' names '{plan.like}', which is not one of today's plans.{hint}")
    return names.index(plan.like)


def _likest(p: int, table: Priced, placed: dict[int, int], today: Priced) -> int:
    """A plan that is gone and billed the same; or one that costs nobody more; or the nearest."""
    bills = table.bills
    distance = np.abs(today.bills - bills[p]).mean(axis=1)
    for place in np.flatnonzero(distance < _SAME_MONEY).tolist():
        if place not in placed.values():
            return int(place)

    def is_dearer_in_some_part(q: int) -> bool:
        more = max(table.fees[q] - table.fees[p], (table.fares[q] - table.fares[p]).max())
        return bool(more > _SAME_MONEY)

    if no_dearer := [q for q in placed if (bills[q] <= bills[p] + _SAME_MONEY).all()]:
        return placed[min(no_dearer, key=lambda q: (is_dearer_in_some_part(q), -bills[q].sum()))]
    return int(distance.argmin())

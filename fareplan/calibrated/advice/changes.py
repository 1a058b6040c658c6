"""A table's changes from today's: which bring most, and which hold under other beliefs."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import product
from statistics import fmean
from typing import Literal

from pydantic import ValidationError

from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.model.priced_table import places_by_name
from fareplan.calibrated.search.search import best_moves
from fareplan.pricing.plans.plan import Plan, prices_in
from fareplan.validation import Frozen

_FADES_BELOW = 0.2  # of the change that is made; our assumption

Firmness = Literal["holds", "fades", "turns"]


class Corner(Frozen):
    """Each elasticity at one end of its range."""

    usage: float
    membership: float


class KeyChange(Frozen):
    """One part of one of today's plans (counted from 1), changed on top of those before it.

    A part has a price for each trip type, and for each vehicle class unless those move apart.
    """

    plan: int
    part: str
    gain_so_far: float
    # Whether the search would move it the same way at every corner, and where it would not.
    # None for a price that the search may not move.
    firmness: Firmness | None = None
    doubtful_at: tuple[Corner, ...] = ()


def namesakes(today: Sequence[Plan], plans: Sequence[Plan]) -> list[Plan]:
    """For each of today's plans, the table's plan of that name, or else itself."""
    by_place = dict(zip(places_by_name(plans, today), plans, strict=True))
    return [by_place.get(place, plan) for place, plan in enumerate(today)]


def parts_by_price(plans: Sequence[Plan], vehicles_apart: bool) -> dict[str, str]:
    """A tier comes together with its rate."""
    parts = {p.name: p.group if vehicles_apart else p.in_any_class for p in prices_in(plans)}
    return {name: "tier_km_fee" if part == "tier_km" else part for name, part in parts.items()}


def key_changes(instance: CalibratedInstance, table: Sequence[Plan]) -> Iterator[KeyChange]:
    """Each time, the change that adds the most. Any cars have moved before the first."""
    today = instance.current_plans
    new, plans = namesakes(today, table), list(today)
    parts = parts_by_price([*today, *new], instance.terms.vehicles_apart)
    so_far = instance.with_todays_prices

    def changed(p: int, part: str) -> Plan:
        """The plan so far, if the part cannot change on its own, as a new offer cannot."""
        own = {name: value for name, value in new[p].prices.items() if parts[name] == part}
        others = {name: value for name, value in plans[p].prices.items() if parts[name] != part}
        with suppress(ValidationError):
            return plans[p].with_prices(others | own)
        return plans[p]

    cells = ((p, name) for p, plan in enumerate(new) for name in plan.prices | today[p].prices)
    waiting = list(dict.fromkeys((p, parts[name]) for p, name in cells))
    waiting = [(p, part) for p, part in waiting if changed(p, part) != plans[p]]
    elsewhere = dict(_best_at_the_corners(instance, new)) if waiting else {}
    monthly_fares = lru_cache(len(waiting))(instance.members.monthly_fares)
    while waiting:
        tries = ((changed(p, part), p, part) for p, part in waiting)
        trials = ((so_far.with_plan(p, x, monthly_fares(x)), p, part) for x, p, part in tries)
        so_far, p, part = max(trials, key=lambda trial: instance.goal.value(trial[0]))
        waiting.remove((p, part))
        plans[p] = changed(p, part)
        names = [name for name in today[p].prices if parts[name] == part]
        shares = {
            at: _share_made(names, today[p], new[p], best[p]) for at, best in elsewhere.items()
        }
        firmness, doubtful_at = _firmness(shares)
        gain = instance.gain(so_far)
        yield KeyChange(
            plan=p + 1, part=part, gain_so_far=gain, firmness=firmness, doubtful_at=doubtful_at
        )


def _best_at_the_corners(
    instance: CalibratedInstance, table: Sequence[Plan]
) -> Iterator[tuple[Corner, Sequence[Plan]]]:
    corners, of_today = product(*instance.terms.learning.ends), instance.with_terms(start=())
    for (usage, membership), who in zip(corners, instance.at_the_corners, strict=True):
        yield Corner(usage=usage, membership=membership), best_moves(of_today, table, who)


def _share_made(names: Sequence[str], today: Plan, new: Plan, best: Plan) -> float | None:
    """How much of a change the best table makes too. Below 0, it goes the other way."""
    before, after, wanted = today.prices, new.prices, best.prices
    is_free = (n for n in names if before[n] and today.kinds[n].part.is_fee)
    moved = [n for n in is_free if after.get(n, before[n]) != before[n]]
    if not moved:
        return None
    return fmean((wanted[n] - before[n]) / (after[n] - before[n]) for n in moved)


def _firmness(shares: dict[Corner, float | None]) -> tuple[Firmness | None, tuple[Corner, ...]]:
    known = {corner: share for corner, share in shares.items() if share is not None}
    if turns := tuple(corner for corner, share in known.items() if share < -_FADES_BELOW):
        return "turns", turns
    if fades := tuple(corner for corner, share in known.items() if share < _FADES_BELOW):
        return "fades", fades
    return "holds" if known else None, ()

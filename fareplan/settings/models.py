"""Which settings each demand model needs, refuses, and has no use for."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import NamedTuple

from fareplan.errors import InputError, did_you_mean
from fareplan.pricing.plans.history import History, entry_name
from fareplan.pricing.plans.plan import Plan, plan_names, require_distinct_names
from fareplan.pricing.saved.documents import read_menu
from fareplan.pricing.solving.instance import (
    USE_THE_OTHER_MODEL,
    require_paper_plans,
    require_paper_rules,
)
from fareplan.pricing.solving.rules import check_references
from fareplan.settings.root import Settings

_ONLY_CALIBRATED = (
    "market",
    "next_costs",
    "price_history",
    "source.members",
    "source.fleet",
    "menu.vehicles_apart",
)
_REFUSED_BY_THE_PAPER = (
    *("costs.per_minute", "costs.per_member", "costs.fixed_per_month", "costs.subsidy_per_month"),
    *("model.goal", "menu.start", "fleet"),
)
_ONLY_PAPER = (
    *("coefficients", "confidence", "solver.method", "solver.gap", "solver.best_menus"),
    *("menu.plans", "menu.levels", "menu.plan_levels", "menu.min_plan_gap"),
    *("model.fairness_slack", "model.nest_scale"),
)


class Needs(NamedTuple):
    require: Callable[[Settings], None]
    unused: tuple[str, ...]
    require_plans: Callable[[Sequence[Plan]], None]  # of a table that is to be published


def needs_of(settings: Settings) -> Needs:
    if settings.is_calibrated:
        return Needs(_require_fit_for_calibration, _ONLY_PAPER, lambda _: None)
    return Needs(_require_fit_for_the_paper, _ONLY_CALIBRATED, require_paper_plans)


def chosen_table(settings: Settings) -> tuple[Plan, ...]:
    """The one that `menu.chosen` names. It is empty if that is not set."""
    return _table_in(settings.menu.chosen, settings)


def starting_table(settings: Settings) -> tuple[Plan, ...]:
    """The same for `menu.start`."""
    return _table_in(settings.menu.start, settings)


def _table_in(file: str | None, settings: Settings) -> tuple[Plan, ...]:
    if not file:
        return ()
    plans = read_menu(file)
    require_distinct_names(plans)
    needs_of(settings).require_plans(plans)
    return plans


def _require_fit_for_the_paper(settings: Settings) -> None:
    require_paper_rules(settings.rules, settings.current_plans)
    for key in _given(settings, _REFUSED_BY_THE_PAPER):
        raise InputError(f"The paper's model has no '{key}'. {USE_THE_OTHER_MODEL}")
    settings.costs.of_a_vehicle()
    if settings.tax.percent:
        raise InputError(f"The paper's model has no 'tax'. {USE_THE_OTHER_MODEL}")
    check_references(settings.rules, settings.current_plans, settings.menu.plans)
    if len(settings.menu.plan_levels) > settings.menu.plans:
        raise InputError("'menu.plan_levels' has more entries than 'menu.plans'.")


def unused_settings(settings: Settings) -> list[str]:
    """A warning, if settings were given that only the other model reads."""
    kind, given = settings.model.kind, _given(settings, needs_of(settings).unused)
    keys = ", ".join(f"'{key}'" for key in given)
    return [f'With model.kind = "{kind}" these settings have no effect: {keys}.'] if given else []


def _given(settings: Settings, keys: Sequence[str]) -> list[str]:
    defaults = Settings()
    return [key for key in keys if attrgetter(key)(settings) != attrgetter(key)(defaults)]


def _require_one_kind_of_fleet(settings: Settings) -> None:
    fleet = settings.fleet
    if not settings.counts_its_fleet:
        for key in _given(settings, ["source.fleet", *(f"fleet.{key}" for key, _ in fleet)]):
            raise InputError(
                f"'{key}' is for a fleet of so many cars, and 'costs.vehicles_per_customer' makes "
                "the fleet follow the members. Take one of them out."
            )
    if fleet.cars and settings.source.fleet:
        raise InputError("'fleet.cars' and 'source.fleet' each give the fleet. Take one out.")
    if fleet.max_cars is not None and (fleet.min_cars or 0) > fleet.max_cars:
        raise InputError("'fleet.min_cars' is above 'fleet.max_cars'.")


def _require_fit_for_calibration(settings: Settings) -> None:
    plans, market = settings.current_plans, settings.market
    if not plans:
        raise InputError(
            "The calibrated model starts from today's table, and 'current_plans' is empty. "
            "Add a [[current_plans]] entry for each plan."
        )
    if settings.model.registration_months != 1:
        raise InputError(
            "In the calibrated model 'registration_fee' is a monthly fee. Give the fee for one "
            "month, and leave out 'model.registration_months'."
        )
    check_references(settings.rules, plans, len(plans))
    _require_one_kind_of_fleet(settings)
    for number, entry in History(plans, settings.price_history).entries.items():
        if entry.plans and entry.run:
            raise InputError(f"{entry_name(number, entry)} has both 'plans' and 'run'. Keep one.")
    names, shares = plan_names(plans), market.plan_shares
    named = {"closed_plans": market.closed_plans}
    if isinstance(shares, dict):
        named["plan_shares"] = tuple(shares)
    for key, given in named.items():
        for name in given:
            if name not in names:
                hint = did_you_mean(name, names)
                raise InputError(f"'market.{key}' names '{name}', which is no current plan.{hint}")
    if set(market.closed_plans) == set(names):
        raise InputError("'market.closed_plans' names every plan. Leave at least one open.")
    if shares is not None:
        values = shares.values() if isinstance(shares, dict) else shares
        if len(values) != len(names) or not any(values):
            raise InputError(
                f"'market.plan_shares' needs a share for each of {', '.join(names)}, not all 0."
            )

"""Searching for a table, and scoring any table, in the calibrated model."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from threading import Event

from fareplan.calibrated.answer.cautions import about_the_fleet, table_cautions, under_other_beliefs
from fareplan.calibrated.answer.gain import gains_of
from fareplan.calibrated.answer.market import (
    Bolder,
    CalibratedEvaluation,
    CalibratedSolution,
    FewChanges,
)
from fareplan.calibrated.answer.scoring import market_figures, outcome_of
from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.model.measures import PROFIT
from fareplan.calibrated.model.reactions import Reaction
from fareplan.calibrated.rules.faults import table_faults
from fareplan.calibrated.rules.ranges import Cell, moved_prices
from fareplan.calibrated.rules.start import as_published
from fareplan.calibrated.search.ceiling import ceiling
from fareplan.calibrated.search.floors import Best, Seeker
from fareplan.errors import CheckFailed, InputError
from fareplan.pricing.plans.money import smallest_step
from fareplan.pricing.plans.plan import Plan, require_distinct_names
from fareplan.pricing.saved.documents import Elasticities, elasticities_of
from fareplan.pricing.solving.clock import Clock
from fareplan.pricing.solving.solution import (
    PriceStep,
    Progress,
    RankedTable,
    SolverOptions,
    at_least,
    gap_between,
)

_STEP_SHARE = 0.05  # of a price, in `evaluate`


def solve(
    instance: CalibratedInstance,
    time_limit: float = 600,
    on_progress: Callable[[Progress], None] | None = None,
    locked: Mapping[Cell, float | None] | None = None,
    stopping: Event | None = None,
    keeps_its_cars: bool = False,
) -> CalibratedSolution:
    """It starts from today's cars, unless it is to keep the instance's own."""
    clock, bound = Clock(time_limit, on_progress, stopping), ceiling(instance)
    seeker = Seeker(clock, bound, locked or {}, not keeps_its_cars)
    best = seeker.best(instance if keeps_its_cars else instance.with_cars(()))
    instance, fewer = best.instance, best.found.with_fewer_changes
    plans = as_published(instance.terms, best.found.plans)
    reaction = instance.react(plans)
    judge = instance.with_rules(max_loss_percent=None) if best.loses_the_least else instance
    if not (locked or keeps_its_cars) and (faults := table_faults(judge, plans, reaction)):
        raise CheckFailed(f"The search's table breaks a rule: {faults[0].text}.")
    bound = at_least(bound, reaction.profit)
    clock.report(reaction.profit, bound, final=True)
    bolder = best.bolder and _bolder(best.bolder, instance.gain(reaction))
    return CalibratedSolution(
        **dict(outcome_of(instance, plans, reaction)),
        method="local-search",
        status="heuristic",
        bound=bound,
        gap=None if bound is None else gap_between(reaction.profit, bound),
        seconds=clock.elapsed,
        best_menus=(RankedTable(plans=plans, profit=reaction.profit),),
        best_menus_proven=False,
        progress=tuple(clock.history),
        market=market_figures(instance, plans, reaction).model_copy(update={"bolder": bolder}),
        loses_the_least=best.loses_the_least or None,
        by_changes=None
        if instance.rules.max_changes is None
        else _by_changes(judge, [*fewer.values(), best.found.plans]),
    )


def _bolder(bold: Best, safe_gain: float) -> Bolder | None:
    instance, plans = bold.instance, as_published(bold.instance.terms, bold.found.plans)
    reaction = instance.react(plans)
    if instance.gain(reaction) <= safe_gain:
        return None
    gain, profit_gain = gains_of(instance, reaction)
    cars = instance.terms.new_cars or None
    return Bolder(
        plans=plans, profit=reaction.profit, gain=gain, profit_gain=profit_gain, new_cars=cars
    )


def _by_changes(
    instance: CalibratedInstance, tables: Sequence[Sequence[Plan]]
) -> tuple[FewChanges, ...]:
    """Of the allowed tables, those that earn more than any with fewer changes."""
    found: dict[int, FewChanges] = {}
    for plans in tables:
        changes = sum(map(len, map(moved_prices, instance.terms.anchors, plans)))
        reaction = instance.react(plans := as_published(instance.terms, plans))
        if changes and not table_faults(instance, plans, reaction):
            gain = instance.gain(reaction)
            found = {n: each for n, each in found.items() if n < changes}
            found[changes] = FewChanges(changes=changes, gain=gain, plans=tuple(plans))
    return tuple(found.values())


def solve_within(
    instance: CalibratedInstance,
    options: SolverOptions,
    on_progress: Callable[[Progress], None] | None,
) -> CalibratedSolution:
    if options.method != SolverOptions().method or options.best_menus > 1:
        raise InputError(
            "The calibrated model has one search, which finds one table. Leave out 'method' and "
            "the number of best tables."
        )
    return solve(instance, options.time_limit, on_progress)


def evaluate(instance: CalibratedInstance, plans: Sequence[Plan]) -> CalibratedEvaluation:
    require_distinct_names(plans)
    reaction = instance.react(plans)
    outcome = outcome_of(instance, plans, reaction)
    doubts = _doubts(instance, plans, reaction, elasticities_of(plans))
    return CalibratedEvaluation(
        **dict(outcome),
        bound=at_least(ceiling(instance), reaction.profit),
        steps=tuple(_steps(instance, plans, reaction)),
        departures=tuple(fault.text for fault in table_faults(instance, plans, reaction)),
        market=market_figures(instance, plans, reaction),
        warnings=(*doubts, *about_the_fleet(instance.terms, outcome)),
    )


def as_chosen(
    instance: CalibratedInstance,
    best: CalibratedSolution,
    plans: Sequence[Plan],
    reaction: Reaction,
    saved_under: Elasticities | None,
) -> CalibratedSolution:
    """The analyst's own table, in place of the `best` one."""
    outcome = outcome_of(instance, plans, reaction)
    departures = (fault.text for fault in table_faults(instance, plans, reaction))
    chosen = best.giving_way_to(
        outcome, departures, _doubts(instance, plans, reaction, saved_under)
    )
    market, own = market_figures(instance, plans, reaction), dict[str, object]()
    if market.goal != "profit":
        own["goal_given_up"] = best.market.gain.amount - market.gain.amount
    if best.market.fleet and best.market.fleet.stations:
        own["optimiser_cars"] = tuple(each.new_cars for each in best.market.fleet.stations)
    assert chosen.chosen
    return chosen.model_copy(
        update={
            "market": market.model_copy(update={"bolder": best.market.bolder}),
            "chosen": chosen.chosen.model_copy(update=own),
            "loses_the_least": None,
        }
    )


def _doubts(
    instance: CalibratedInstance,
    plans: Sequence[Plan],
    reaction: Reaction,
    saved_under: Elasticities | None,
) -> Iterator[str]:
    if saved_under:
        yield from under_other_beliefs(instance, reaction, saved_under)
    yield from table_cautions(instance.current_plans, plans, reaction)


def _steps(
    instance: CalibratedInstance, plans: Sequence[Plan], reaction: Reaction
) -> Iterator[PriceStep]:
    """Each price and free distance down and up by a twentieth, in whole steps."""
    for p, plan in enumerate(plans):
        for name, price in plan.kinds.items():
            now, part = plan.prices[name], price.part
            if not part.is_fee and part.unit not in ("km", "miles"):
                continue
            least = smallest_step(now, instance.terms.decimals) if part.is_fee else 1
            least = price.setting_in(instance.rules.price_step) or least
            step = max(round(now * _STEP_SHARE / least), 1) * least
            for to in (
                round(max(now - step, least if part.is_cap else 0), 9),
                round(now + step, 9),
            ):
                if to != now:
                    moved = reaction.with_plan(p, plan.with_prices(plan.prices | {name: to}))
                    change = instance.gain(moved) - instance.gain(reaction)
                    yield PriceStep(
                        plan=p + 1,
                        attribute=name,
                        now=now,
                        to=to,
                        profit_change=moved.profit - reaction.profit,
                        goal_change=None if instance.goal is PROFIT else change,
                    )

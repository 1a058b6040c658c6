"""What should make a reader doubt a calibrated table's figures."""

import math
from collections.abc import Iterator, Mapping, Sequence

from fareplan.calibrated.answer.market import CalibratedSolution
from fareplan.calibrated.fit.instance import CalibratedInstance, Terms
from fareplan.calibrated.fleet.figures import LOST_TRIPS_TOO_HIGH
from fareplan.calibrated.model.reactions import Reaction
from fareplan.calibrated.rules.ranges import TOLERANCE, Cell, price_ranges
from fareplan.errors import some_of
from fareplan.pricing.billing.idle_parts import idle_parts
from fareplan.pricing.plans.distance import worth_showing
from fareplan.pricing.plans.parts import kind_of, unit
from fareplan.pricing.plans.plan import PRICES, Plan, plan_names, price_rows, prices_in
from fareplan.pricing.saved.documents import Elasticities
from fareplan.pricing.solving.fleet_use import fleet_cautions
from fareplan.pricing.solving.solution import Outcome
from fareplan.settings.fleet import FleetRules

_LARGEST_MISS = 0.05  # between the model's today and the log; our assumption
_LEAST_ERRORS = 2  # standard errors between an estimate and 0
_FAR = 0.5  # of today's price; our assumption
_MOST_NAMED = 5
_SLIDER_NOISE = 0.0001  # a saved elasticity has four decimals


def cautions(terms: Terms, solution: CalibratedSolution) -> list[str]:
    """The gravest first: the report's first page has room for two."""
    doubts = [*_about_the_fit(terms, solution), *about_the_fleet(terms, solution)]
    if solution.chosen:
        return [*doubts, *solution.chosen.cautions]
    if solution.loses_the_least:
        doubts.insert(
            0,
            "The rules forbid today's table, and no table was found within them that is sure not "
            "to lose. This one risks the least: "
            f"{-solution.market.gain_in_profit.lowest:,.0f} a month.",
        )
    places, today = terms.today_places, terms.current_plans
    return [
        *doubts,
        *idle_parts(solution.plans, terms.anchors),  # where the rules left no other way
        *_at_edges(terms, solution),
        *_beyond_the_log(today, solution.plans, places),
    ]


def about_the_fleet(terms: Terms, outcome: Outcome) -> Iterator[str]:
    if not terms.pools:
        yield from fleet_cautions(outcome, is_fixed=bool(terms.fleet))
    elif terms.fleet and not terms.fleet.knows_customers:
        yield LOST_TRIPS_TOO_HIGH


def under_other_beliefs(
    instance: CalibratedInstance, reaction: Reaction, saved: Elasticities
) -> Iterator[str]:
    """Of a table that the page saved with its sliders somewhere else."""
    estimate = instance.terms.estimate
    own = Elasticities(estimate.usage_elasticity, estimate.membership_elasticity)
    if max(abs(one - other) for one, other in zip(own, saved, strict=True)) <= _SLIDER_NOISE:
        return
    other = instance.with_elasticities(*saved)
    goal = instance.terms.goal
    unit = {"trips": " trips a month", "members": " members"}.get(goal, " a month")
    there, here = other.gain(other.reaction_to(reaction.table)), instance.gain(reaction)
    yield (
        f"This table was saved under a usage elasticity of {saved.usage:.2f} and a membership "
        f"elasticity of {saved.membership:.2f}, where it gains {there:+z,.0f}{unit}. It is "
        f"scored here under the run's own, {own.usage:.2f} and {own.membership:.2f}, and gains "
        f"{here:+z,.0f}. To use the others, set 'market.usage_elasticity' and "
        "'market.membership_elasticity'."
    )


def table_cautions(
    today: Sequence[Plan], plans: Sequence[Plan], reaction: Reaction
) -> Iterator[str]:
    """About any table that is scored."""
    if stranded := reaction.population.members.weight[reaction.is_stranded].sum():
        yield (
            f"The model has no other plan for {stranded:,.0f} members whose plan is gone, so they "
            "count as leaving. To move them to another plan, give theirs that plan's prices."
        )
    yield from _beyond_the_log(today, plans, reaction.table.today_place)
    yield from _variants(plans, reaction.table.variants_by_name(plans, today))
    yield from idle_parts(plans)


def _variants(plans: Sequence[Plan], originals: Mapping[str, str]) -> Iterator[str]:
    if not originals:
        return
    (name, original), *others = originals.items()
    text = f"{name} is not one of today's plans, and was taken for a variant of {original}."
    if others:
        text += f" Likewise {'; '.join(f'{new}, of {old}' for new, old in others)}."
    is_guessed = any(
        own in originals and not plan.like
        for own, plan in zip(plan_names(plans), plans, strict=True)
    )
    yield text + " A plan's key 'like' can name another." * is_guessed


def estimate_warnings(terms: Terms) -> Iterator[str]:
    """What the log could not show, and settings that it made needless."""
    estimate, market, names = terms.estimate, terms.market, plan_names(terms.current_plans)
    if estimate.why_assumed and len(names) > 1:
        yield (
            "The log cannot identify the price sensitivity, so it is taken to be "
            f"{estimate.price_sensitivity:g} ('market.price_sensitivity')."
        )  # the run's note says why
        if market.plan_shares is None and terms.log.members_by_plan is None:
            yield "The plans are assumed to appeal equally. Give their 'market.plan_shares'."
    yield from terms.evidence.warnings
    if terms.fleet_rules != FleetRules() and not terms.pools:
        why = terms.fleet.why_fixed if terms.fleet else "its cars could not be counted"
        yield f"The limits under [fleet] have no effect: the fleet has no stations, since {why}."
    for name, belief in terms.learning.beliefs.items():
        if not belief.why_not_measured and belief.source != "measured":
            yield (
                f"The log measures the {name} elasticity as {belief.measured:.2f} ± "
                f"{belief.standard_error:.2f}, but 'market.{name}_elasticity' overrules that. "
                "Take it out of the settings to use the measurement."
            )
    for key in ("price_sensitivity", "plan_shares"):
        if getattr(market, key) is not None and not estimate.why_assumed:
            yield f"'market.{key}' is not used, because the plans in the log give an estimate."
    members = terms.log.members_by_plan or [0] * len(names)
    for name, constant, on_it in zip(names, estimate.plan_constants, members, strict=True):
        if constant is None and name not in market.closed_plans:
            cause = "everybody who may take it did" if on_it else "nobody is on it"
            yield (
                f"The log cannot show how {name} appeals, because {cause}. "
                "In the model no member moves to it or from it."
            )


def edge_prices(terms: Terms, solution: CalibratedSolution) -> list[Cell]:
    """The changes that went as far as `rules.max_price_change_percent` lets them.

    A rate that is the same for all trip types is one, as in a printed table.
    """
    at_edges = [
        (p, name)
        for (p, name), allowed in price_ranges(terms).items()
        if (value := solution.plans[p].prices.get(name)) not in (None, allowed.today)
        for end in (allowed.low, allowed.high)
        if end.keys == ("rules.max_price_change_percent",)
        and (end.value - (allowed.today or 0)) * ((value or 0) - (allowed.today or 0)) > 0
        and abs(end.value - (value or 0)) < allowed.grid.step - 1e-9
    ]
    return _as_printed(terms, solution, at_edges)


def _as_printed(terms: Terms, solution: CalibratedSolution, cells: Sequence[Cell]) -> list[Cell]:
    return [
        (p, row.name)
        for p, pair in enumerate(zip(terms.anchors, solution.plans, strict=True))
        for row in price_rows(pair)
        if any((p, k.name) in cells for k in prices_in(pair) if k.is_called(row.name))
    ]


def _about_the_fit(terms: Terms, solution: CalibratedSolution) -> Iterator[str]:
    log, today, estimate = terms.log, solution.market.today, terms.estimate
    is_comparable = not terms.evidence.spans_other_prices
    if log.revenue and is_comparable and abs(today.revenue / log.revenue - 1) > _LARGEST_MISS:
        yield (
            f"The model puts today's revenue {today.revenue / log.revenue - 1:+.1%} from the "
            "log's, so it does not reproduce the present business. Check 'current_plans' against "
            "the bills."
        )
    error = estimate.standard_error
    if error is not None and estimate.price_sensitivity < _LEAST_ERRORS * error:
        yield (
            f"The price sensitivity, {estimate.price_sensitivity:.2f} ± {error:.2f}, cannot be "
            "told from 0. The log says too little about who would change plans."
        )


def _at_edges(terms: Terms, solution: CalibratedSolution) -> Iterator[str]:
    at_edges = len(edge_prices(terms, solution))
    may_move = [cell for cell, allowed in price_ranges(terms).items() if not allowed.is_fixed]
    free = len(_as_printed(terms, solution, may_move))
    if at_edges > free / 2:
        yield (
            f"{at_edges} of the {free} prices that could move went as far as they may, "
            f"{terms.price_change_percent:g}% ('rules.max_price_change_percent'). That "
            "limit, more than the members, then decides these prices."
        )


def _beyond_the_log(
    today: Sequence[Plan], plans: Sequence[Plan], today_places: Sequence[int]
) -> Iterator[str]:
    changes = [
        f"{name}'s {change}"
        for name, plan, place in zip(plan_names(plans), plans, today_places, strict=True)
        for change in dict.fromkeys(_far_changes(today[place], plan))
    ]
    changes += [f"{n} is gone" for p, n in enumerate(plan_names(today)) if p not in today_places]
    if changes:
        listed = some_of(changes, _MOST_NAMED, "; ")
        yield f"The log says little about how members would take this table: {listed}."


def _far_changes(old: Plan, new: Plan) -> Iterator[str]:
    before, after = (
        {kind_of(name): value * unit(name) for name, value in plan.prices.items()}
        for plan in (old, new)
    )
    for price in worth_showing(prices_in([new, old])):
        kind = kind_of(price.name)
        was, now = before.get(kind, price.when_lacking), after.get(kind, price.when_lacking)
        is_the_rate = price.part.by_trip_type and price.name in PRICES
        label = "time rate" if is_the_rate else f"'{price.label_in_a_sentence}'"
        if was == price.when_lacking and now != was:
            yield f"{label} is one that today's plan lacks"
        elif math.isfinite(was) and abs(now - was) > _FAR * was + TOLERANCE:
            yield f"{label} is over {_FAR:.0%} from today's"

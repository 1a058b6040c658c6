"""The calibrated problem that the log, the estimate and the settings make together."""

from collections.abc import Iterator

import numpy as np

from fareplan.calibrated.audit.comparison import Bills
from fareplan.calibrated.fit.calibration import Calibration
from fareplan.calibrated.fit.estimate import LogFigures
from fareplan.calibrated.fit.instance import CalibratedInstance, Terms
from fareplan.calibrated.fleet.census import Cars
from fareplan.calibrated.learning.evidence import Evidence, Learning
from fareplan.calibrated.log.enrolment import membership_periods
from fareplan.calibrated.model.members import UNKNOWN_PLAN, Members, settled_in_a_month
from fareplan.calibrated.model.priced_table import Priced
from fareplan.pricing.plans.history import History
from fareplan.pricing.plans.money import Tax
from fareplan.pricing.plans.plan import plan_names
from fareplan.pricing.solving.rules import Rules
from fareplan.settings.market import Market
from fareplan.settings.pricing import Aim, Costs, TiedPrices
from fareplan.trips.cleaning import Extent
from fareplan.trips.labels import synthetic_notes

_NO_LIMIT = 100  # percent of the revenue


def calibrated_terms(
    members: Members,
    today: Priced,
    bills: Bills,
    extent: Extent,
    history: History,
    evidence: Evidence,
    market: Market,
    costs: Costs,
    tax: Tax,
    fleet: Cars | None,
    comes_back: float,
) -> Terms:
    """Without any rules yet."""
    plans = history.today
    costs = costs.model_copy(
        update={"vehicles_per_customer": 0 if fleet else costs.vehicles_a_member}
    )
    calibration = Calibration(members, today, costs, tax.kept_of_prices, comes_back)
    estimate = calibration.estimate(plan_names(plans), market, evidence)
    on_plan = calibration.population(estimate).on_plan
    by_plan = (on_plan * members.weight).sum(axis=1)
    months, billed = extent.window.months, bills.overall
    knows_plans = (members.plan != UNKNOWN_PLAN).any()
    revenue = None
    if bills.takings is not None and (knows_plans or len(set(today.fees)) == 1):
        fees = float(by_plan @ today.fees) if evidence.fees_paid is None else evidence.fees_paid
        revenue = bills.takings / months + tax.kept_of_prices * fees
        revenue += tax.kept_of_prices * settled_in_a_month(members, plans, on_plan * members.weight)
    log = LogFigures(
        trips_kept=len(members.trips),
        customers=len(members) if extent.has_customers else round(members.weight.sum()),
        members=members.weight.sum(),
        members_by_plan=by_plan.tolist() if knows_plans else None,
        trips=len(members.trips) / months,
        revenue=revenue,
        fares_billed=billed and billed.billed / months,
        fares_computed=billed and billed.computed / months,
        share_within_10_percent=billed and billed.share_matched,
    )
    terms = Terms(
        current_plans=plans,
        price_history=tuple(history.entries.values()),
        months=tuple(membership_periods(extent)),
        evidence=evidence,
        costs=costs,
        tax=tax,
        market=market,
        log=log,
        estimate=estimate,
        fleet=fleet,
        comes_back=comes_back,
    )
    return terms.model_copy(update={"note": _provenance(extent, terms)})


def with_rules(
    instance: CalibratedInstance, rules: Rules, menu: TiedPrices, model: Aim
) -> CalibratedInstance:
    """The fleet limits the trips only where the settings say so.

    A log whose trips are all of one type says nothing of the other three rates.
    """
    members, capacity = instance.members, None
    logged = members.cells.by_trip_type(
        members.cells.spread(members.weight) * members.monthly_trips
    )
    is_flat = menu.flat_minute_fee or np.count_nonzero(logged) == 1
    if model.capacity or model.capacity_share != 1:
        capacity = tuple((model.capacity_share * np.array(model.capacity or logged)).tolist())
    loss, floor = rules.max_loss_percent, rules.min_profit
    is_safe = (
        loss is None and model.goal == "profit" and not instance.terms.market.gives_an_elasticity
    )
    unless_set = {
        "max_loss_percent": 0 if is_safe else None if (loss or 0) >= _NO_LIMIT else loss,
        "min_profit": "today" if floor is None and model.goal in ("trips", "members") else floor,
    }
    return instance.with_terms(
        goal=model.goal,
        rules=rules.model_copy(update=unless_set),
        is_safe_by_default=is_safe,
        flat_minute_fee=bool(is_flat),
        vehicles_apart=menu.vehicles_apart,
        capacity=capacity,
    )


def _provenance(extent: Extent, terms: Terms) -> str:
    """What in the figures is not real. It travels with every output."""
    estimate = terms.estimate
    sentences = synthetic_notes(extent.synthetic, not extent.has_customers)
    if estimate.why_assumed and len(estimate.plan_constants) > 1:
        sentences.append(
            f"The price sensitivity is assumed, not estimated: {estimate.why_assumed}."
        )
    return " ".join([*sentences, *_about_the_elasticities(terms.evidence, terms.learning)])


def _about_the_elasticities(evidence: Evidence, learning: Learning) -> Iterator[str]:
    beliefs = learning.beliefs
    if not evidence.spans_other_prices and all(b.source != "given" for b in beliefs.values()):
        yield "Both elasticities are assumptions, which no log at one set of prices can show."
        return
    for name, belief in beliefs.items():
        unmeasured = "" if belief.source == "measured" else ", not measured"
        yield f"The {name} elasticity is {belief.basis}{unmeasured}."

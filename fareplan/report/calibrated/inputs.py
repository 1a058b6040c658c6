"""Which inputs of a calibrated run were measured, which estimated and which assumed."""

from collections.abc import Iterator

from fareplan.pricing.plans.distance import distance_unit
from fareplan.report.assumptions import are_defaults
from fareplan.report.calibrated.facts import CalibratedFacts
from fareplan.report.calibrated.market import members_in_words
from fareplan.report.formats import Table, count, counted, money, percent, price, quantity, signed

_KINDS = ("Measured", "Synthetic", "Estimated", "Given", "Assumed")
_MEASURED, _SYNTHETIC, _ESTIMATED, _GIVEN, _ASSUMED = _KINDS
_KIND_OF = {"measured": _MEASURED, "given": _GIVEN, "implied": _ASSUMED, "assumed": _ASSUMED}


def inputs_table(facts: CalibratedFacts) -> Table:
    rows = sorted(_inputs(facts), key=lambda row: _KINDS.index(row[0]))
    once = [
        (kind if k == 0 or rows[k - 1][0] != kind else "", text)
        for k, (kind, text) in enumerate(rows)
    ]
    return Table("What it rests on", ("", "Input"), tuple(once), labels=2)


def _inputs(facts: CalibratedFacts) -> Iterator[tuple[str, str]]:
    settings, terms, extent = facts.settings, facts.terms, facts.extent
    log, estimate, bills = terms.log, terms.estimate, facts.bills.overall
    seen = _SYNTHETIC if extent.synthetic else _MEASURED
    yield seen, f"{counted(log.trips_kept, 'trip')} of {extent.window.label}"
    if not extent.has_customers:
        yield _SYNTHETIC, "The customers, since the trips have no ids"
    else:
        plans = ", and it shows their plans" if log.members_by_plan else ""
        yield seen, f"{members_in_words(log)}{plans}"
    if bills:
        yield seen, f"The bills: {percent(bills.share_matched)} of them are reproduced within 10%"
        if missing := facts.bills.missing:
            unbilled = counted(missing.overall.missing, "trip")
            yield _ASSUMED, f"That the table also gives the bills of {unbilled} without an amount"
    else:
        yield _ASSUMED, "That today's table is typed correctly: the log has no bills"
    if facts.membership.from_a_list:
        yield seen, "When members joined and left"
    else:
        yield _ASSUMED, "Membership lasts from the month of the first trip to that of the last"

    sensitivity = f"Price sensitivity {estimate.price_sensitivity:.2f}"
    if estimate.standard_error is not None:
        yield _ESTIMATED, f"{sensitivity} ± {estimate.standard_error:.2f}, and each plan's appeal"
    elif len(terms.current_plans) > 1:
        yield _ASSUMED, f"{sensitivity}, because {estimate.why_assumed}"
    learning = terms.learning
    for name, belief in learning.beliefs.items():
        figure = (
            f"{name.capitalize()} elasticity {signed(belief.used, 2)} ± {belief.used_error:.2f}"
        )
        why = ", so that moving all prices alike gains nothing" * (belief.source == "implied")
        if belief.source == "measured":
            yield (
                _MEASURED if belief.measured_share > 0.5 else _ASSUMED,
                f"{figure}: {belief.basis}",
            )
        else:
            yield _KIND_OF[belief.source], figure + why
    pace = "Everybody reconsiders their plan at once"
    if learning.reconsider_share is not None:
        pace = f"{percent(learning.reconsider_share)} of members reconsider each month"
    yield _KIND_OF[learning.reconsider_source], pace
    costs = terms.planned_costs
    a_minute = "–".join(dict.fromkeys(map(price, (min(costs.per_minute), max(costs.per_minute)))))
    unit = distance_unit(terms.current_plans)
    a_distance = f"{price(round(costs.fuel_per_km * unit.km, 4))} a {unit.one}"
    a_member = money(costs.of_a_members_vehicles + costs.per_member, terms.decimals)
    keys: tuple[str, ...] = (
        "fuel_per_km",
        "per_minute",
        "vehicles_per_customer",
        "vehicle_per_month",
    )
    each = f"{a_distance}, {a_minute} a minute and {a_member} a member"
    if fleet := terms.fleet:
        of_cars = sorted(costs.of_a_vehicle(name) for name in fleet.mean_cars)
        a_car = "–".join(dict.fromkeys(map(count, (of_cars[0], of_cars[-1]))))
        each = f"{a_distance}, {a_minute} a minute, {a_member} a member and {a_car} a car"
        keys = ("fuel_per_km", "vehicle_per_month")
        cars = f"{quantity(sum(fleet.mean_cars.values()))} cars in service, on average"
        yield _GIVEN if settings.fleet.cars or settings.source.fleet else seen, cars
    if terms.pools:
        yield _ESTIMATED, "Who found no car, from the same hours of other weeks"
        comes_back = f"{percent(terms.comes_back, 0)} of those who find no car book another"
        yield _ASSUMED if are_defaults(settings, "fleet.comes_back") else _GIVEN, comes_back
    if costs.fixed_per_month or costs.subsidy_per_month:
        fixed, subsidy = count(costs.fixed_per_month), count(costs.subsidy_per_month)
        yield _GIVEN, f"Fixed costs of {fixed} a month, and a subsidy of {subsidy}"
    sections = ("costs" if getattr(terms.next_costs, key) is None else "next_costs" for key in keys)
    named = (f"{section}.{key}" for section, key in zip(sections, keys, strict=True))
    sources = {"our default" if are_defaults(settings, key) else "your settings" for key in named}
    whose = " and ".join(sorted(sources, reverse=True))
    yield (
        _ASSUMED if "our default" in sources else _GIVEN,
        f"Costs of {each} ({whose})",
    )

"""The pricing problem that a demand model and the settings make together."""

from fareplan.paper.betas import Betas
from fareplan.paper.parameters import Demand
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.rules import Rules
from fareplan.settings.pricing import Costs, MenuShape, ModelSettings
from fareplan.trips.labels import synthetic_notes
from fareplan.validation import validated


def pricing_problem(
    demand: Demand,
    betas: Betas,
    menu: MenuShape,
    costs: Costs,
    model: ModelSettings,
    rules: Rules,
    current_plans: tuple[Plan, ...],
) -> Instance:
    totals = [sum(trips) for trips in zip(*(s.trips for s in demand.segments), strict=True)]
    unused = None if model.free_km_basis == "each_trip" else {"km_bands"}
    fields = {
        **menu.model_dump(include=set(MenuShape.model_fields)),
        **model.model_dump(exclude={"kind", "goal", "capacity_share"}),
        "capacity": [round(model.capacity_share * most, 6) for most in model.capacity or totals],
        "fuel_cost_per_km": costs.fuel_per_km,
        "vehicles_per_customer": costs.vehicles_a_member,
        "monthly_cost_per_vehicle": costs.of_a_vehicle(),
        "segments": [
            segment.model_dump(exclude=unused) | coefficients.model_dump()
            for segment, coefficients in zip(demand.segments, betas.segments, strict=True)
        ],
        "rules": rules,
        "current_plans": current_plans,
        "note": _provenance(demand, betas),
    }
    return validated(Instance, fields, "The pricing problem")


def _provenance(demand: Demand, betas: Betas) -> str:
    """What in the figures is not real. It travels with every output."""
    sentences = synthetic_notes(demand.synthetic_trips, demand.synthetic_customers)
    if not betas.own:
        sentences.append(
            "The coefficients follow a rule of thumb, and are not estimated from real choices."
        )
    return " ".join(sentences)

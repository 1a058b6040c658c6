"""The logit coefficients, by the three steps of section 4.4."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from fareplan.pricing.plans.plan import PRICES
from fareplan.pricing.solving.instance import Coefficients, SegmentDemand
from fareplan.pricing.solving.levels import Levels
from fareplan.settings.demand import Multipliers, Recipe
from fareplan.settings.pricing import MenuLevels
from fareplan.validation import Frozen


class Betas(Frozen):
    segments: tuple[Coefficients, ...]
    own: bool  # from the operator's file, not from the recipe


class Habits(NamedTuple):
    """A segment's average customer: a row of the paper's Table 3."""

    trips_a_month: float
    km: float
    minutes: float

    @classmethod
    def of(cls, segment: SegmentDemand) -> "Habits":
        return cls(
            sum(segment.trips) / segment.customers,
            fmean(segment.km_per_trip, segment.trips),
            fmean(segment.minutes_per_trip, segment.trips),
        )


def normalised(values: Sequence[float]) -> list[float]:
    """Onto [0.01, 1]; the midpoint if all are equal."""
    low, high = min(values), max(values)
    if high - low <= 1e-6 * max(abs(high), abs(low)):
        return [0.505] * len(values)
    return [0.01 + 0.99 * (value - low) / (high - low) for value in values]


def scales(levels: Levels, recipe: Recipe) -> tuple[float, ...]:
    """Step 3: s1, s2 and s3, which put each attribute on the scale of the minute fee.

    An attribute whose only level is 0 takes its scale from the paper's grid: the solver never
    uses it, but a what-if off the grid does.
    """
    own, papers = _mean_levels(levels), _mean_levels(MenuLevels())
    mean = {part: own[part] or papers[part] for part in own}
    given = {
        "registration_fee": recipe.registration_scale,
        "free_km": recipe.free_km_scale,
        "km_fee": recipe.km_fee_scale,
    }
    return tuple(mean["minute_fee"] / mean[part] if s is None else s for part, s in given.items())


def _mean_levels(levels: Levels) -> dict[str, float]:
    """Of each part."""
    means = defaultdict(list)
    for name, values in levels.by_price().items():
        means[PRICES[name].part_name].append(fmean(values))
    return {part: fmean(of_its_prices) for part, of_its_prices in means.items()}


def recipe_betas(
    segments: Sequence[SegmentDemand], levels: Levels, recipe: Recipe
) -> tuple[Coefficients, ...]:
    """Steps 1 and 2: rare travellers mind the fee, and long trips the km and the minutes."""
    habits = [Habits.of(segment) for segment in segments]
    use = normalised([(h.minutes + h.km) * h.trips_a_month for h in habits])
    rarity = normalised([-h.trips_a_month for h in habits])
    distance = normalised([h.km for h in habits])
    registration_scale, free_km_scale, km_fee_scale = scales(levels, recipe)
    return tuple(
        Coefficients(
            beta_constant=use[g],
            beta_registration=-rarity[g] * registration_scale,
            beta_free_km=distance[g] * free_km_scale,
            beta_km_fee=-distance[g] * km_fee_scale,
            beta_minute_fee=_minute_betas(segment),
        )
        for g, segment in enumerate(segments)
    )


def multiplied(betas: Coefficients, by: Multipliers) -> Coefficients:
    return Coefficients(
        beta_constant=betas.beta_constant * by.constant,
        beta_registration=betas.beta_registration * by.registration,
        beta_free_km=betas.beta_free_km * by.free_km,
        beta_km_fee=betas.beta_km_fee * by.km_fee,
        beta_minute_fee=tuple(beta * by.minute_fee for beta in betas.beta_minute_fee),
    )


def _minute_betas(segment: SegmentDemand) -> tuple[float, ...]:
    """β4. A segment does not mind the price of a type of trip that it never makes."""
    made = [t for t, trips in enumerate(segment.trips) if trips]
    weights = dict(zip(made, normalised([segment.minutes_per_trip[t] for t in made]), strict=True))
    return tuple(0 - weights.get(t, 0.0) for t in range(len(segment.trips)))

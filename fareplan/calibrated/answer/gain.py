"""What a table gains over today's: its range over the beliefs, its first year and its long run."""

from collections.abc import Iterator
from dataclasses import replace

from fareplan.calibrated.answer.market import Gain
from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.model.pace import USUAL_RECONSIDER_SHARE, first_months, moved_share
from fareplan.calibrated.model.priced_table import Priced
from fareplan.calibrated.model.reactions import Reaction

Profits = tuple[float, float]  # of today's table, and of the other


def gain_of(instance: CalibratedInstance, reaction: Reaction) -> Gain:
    table, pace = reaction.table, instance.terms.estimate.reconsider_share
    own = instance.today_reaction.profit, reaction.profit
    around = [own, *at_the_corners(instance, table)]
    first_year = moved_share(pace or USUAL_RECONSIDER_SHARE, first_months(12))
    first, last = (_when_so_many_moved(instance, table, moved) for moved in (first_year, 1))
    percents = [percent for profits in around if (percent := _percent(profits)) is not None]
    return Gain(
        amount=_amount(own),
        lowest=min(map(_amount, around)),
        highest=max(map(_amount, around)),
        first_year=_amount(first),
        long_run=_amount(last),
        percent=_percent(own),
        lowest_percent=min(percents, default=None),
        highest_percent=max(percents, default=None),
        first_year_percent=_percent(first),
        long_run_percent=_percent(last),
    )


def at_the_corners(instance: CalibratedInstance, table: Priced) -> Iterator[Profits]:
    """With each elasticity at each end of its range, and the choice and the pace fitted again."""
    for other in instance.at_the_usage_ends:
        reaction = Reaction(other.population, table)
        for membership in instance.terms.learning.membership.ends():
            yield other.today_profit, reaction.profit_at_times(-membership)


def _when_so_many_moved(instance: CalibratedInstance, table: Priced, moved: float) -> Profits:
    population = replace(instance.population, moved=moved)
    return Reaction(population, instance.today).profit, Reaction(population, table).profit


def _amount(profits: Profits) -> float:
    return profits[1] - profits[0]


def _percent(profits: Profits) -> float | None:
    return 100 * _amount(profits) / abs(profits[0]) if profits[0] else None

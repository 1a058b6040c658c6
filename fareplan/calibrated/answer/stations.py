"""`market.fleet`: the log's figures for each station, what it earns, and what a car would do."""

import numpy as np

from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.fleet.figures import LoggedFleet, LoggedStation, logged_fleet
from fareplan.calibrated.model.crowding import Crowded
from fareplan.calibrated.model.measures import PROFIT
from fareplan.calibrated.model.reactions import Reaction
from fareplan.pricing.billing.trips import Numbers
from fareplan.pricing.plans.tariff import optional


class Station(LoggedStation):
    """Money is for a month, at today's prices and with today's cars in the other pools."""

    new_cars: int
    new_trips_lost: float
    margin: float  # fares less running costs and cars; no monthly fee is in it
    one_more: float | None  # None for a pool that has closed
    one_fewer: float | None  # and for one that would
    one_more_for_the_goal: float | None = optional()  # these two where the goal is not profit
    one_fewer_for_the_goal: float | None = optional()


class FleetFigures(LoggedFleet):
    new_cars: float
    new_trips_lost: float | None = None
    stations: tuple[Station, ...]

    @property
    def changes(self) -> list[int]:
        return [each.new_cars - each.cars for each in self.stations]


def trips_lost(instance: CalibratedInstance, reaction: Crowded) -> Numbers:
    """By pool, a month: the log's figure, plus the change that the model sees."""
    members, today = instance.members, instance.today_reaction
    pooled, pools = members.pooled, len(instance.terms.pools)
    assert pooled
    assert isinstance(today, Crowded)
    trips = (members.cells.spread(members.weight) * members.monthly_trips)[0]
    beyond = (instance.population.scarcity.wanted - 1) * trips
    figures = (beyond, today.turned_away, reaction.turned_away)
    logged, before, after = (pooled.by_pool(each, pools) for each in figures)
    return np.asarray(np.maximum(logged + after - before, 0))


def fleet_figures(instance: CalibratedInstance, reaction: Reaction) -> FleetFigures | None:
    terms, members, today = instance.terms, instance.members, instance.today_reaction
    if not terms.fleet:
        return None
    months, pooled = float(members.months[0] / members.weight[0]), members.pooled
    missed = (pooled.pool, pooled.missed) if pooled else None
    logged = logged_fleet(terms.fleet, terms.log.trips, months, terms.comes_back, missed)
    if not (pooled and isinstance(reaction, Crowded)):
        return FleetFigures(**dict(logged) | {"stations": ()}, new_cars=logged.cars)

    pools, who = terms.pools, instance.population
    cars, new_cars = np.array([pool.cars for pool in pools]), terms.new_cars
    earned = who.kept * (today.driving * (today.table.fares - who.trip_costs)).sum(axis=(0, 1))
    margins = pooled.by_pool(earned, len(pools))
    margins -= [p.mean_cars() * terms.planned_costs.of_a_vehicle(p.vehicle_class) for p in pools]
    steps = np.array([cars > 0, -1 * (cars > 1)], np.intp)
    costs, effects = np.array(list(map(terms.costs_of, steps))), dict[str, list[float | None]]()
    for measure, ending in ({instance.goal: "_for_the_goal"} | {PROFIT: ""}).items():
        for name, step, row in zip(
            ("one_more", "one_fewer"), steps, measure.by_cars(today, steps, costs), strict=True
        ):
            effects[name + ending] = [
                x if is_open else None for x, is_open in zip(row, step, strict=True)
            ]
    lost = trips_lost(instance, reaction)
    stations = tuple(
        Station(
            **dict(own),
            new_cars=new_cars[p],
            new_trips_lost=lost[p],
            margin=margins[p],
            **{name: row[p] for name, row in effects.items()},
        )
        for p, own in enumerate(logged.stations)
    )
    return FleetFigures(
        **dict(logged) | {"stations": stations},
        new_cars=sum(new_cars),
        new_trips_lost=lost.sum(),
    )

"""What trips cost under a plan. Everything that prices a trip does it here.

Once it is known which caps bind and which offer wins, a fare is a sum of price × quantity. Those
quantities are the lines of a bill, the slope that the search climbs by, and each price's revenue.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import reduce

import numpy as np

from fareplan.errors import InputError, did_you_mean
from fareplan.pricing.billing.periods import Cut, Shape, periods_of
from fareplan.pricing.billing.trips import Indices, Mask, Numbers, Trips, dot
from fareplan.pricing.plans.named_prices import plain_name
from fareplan.pricing.plans.parts import KM_IN_A_MILE, TRIP_TYPES, UNITS, name_for_trip_type
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.plans.tariff import Distance, Offer, Rated, Tariff, Time, by_trip_type
from fareplan.pricing.plans.week import DAY, HOUR, minutes_left_in

Quantities = Iterator[tuple[str, float]]  # by the price's name, which may come several times
_NOISE = 1e-9


class Fares:
    """The fares of many trips under one plan. `time` and `distance` are before a minimum fare."""

    total: Numbers
    time: Numbers
    distance: Numbers

    def __init__(self, plan: Tariff, trips: Trips) -> None:
        self._classes: list[tuple[Indices | slice, str, _OneClass]] = []
        self._vehicles = plan.vehicles or {} if isinstance(plan, Plan) else {}
        if not (isinstance(plan, Plan) and plan.vehicles):
            self._classes.append((slice(None), "", one := _OneClass(plan, trips)))
            self.total, self.time, self.distance = one.total, one.time, one.distance
            return
        self.total, self.time, self.distance = np.empty((3, len(trips)))
        for name, (rows, theirs) in trips.by_vehicle.items():
            vehicle = class_called(name, plan)
            self._classes.append((rows, vehicle, one := _OneClass(plan.tariff_of(vehicle), theirs)))
            self.total[rows], self.time[rows] = one.total, one.time
            self.distance[rows] = one.distance

    def quantities(self, weights: Numbers) -> dict[str, float]:
        """By name, how much of each price the trips pay, summed with these weights."""
        found: dict[str, float] = defaultdict(float)
        for rows, vehicle, fares in self._classes:
            own = self._vehicles[vehicle].located(vehicle) if vehicle else ()
            names = {price.name for price, _ in own}
            for name, quantity in fares.quantities(weights[rows]):
                found[f"{vehicle}.{name}" if f"{vehicle}.{name}" in names else name] += quantity
        return dict(found)


def class_called(name: str, plan: Plan) -> str:
    """The plan's spelling of a vehicle class. A trip without one pays the plan's own prices."""
    classes, called = (
        list(plan.vehicles or ()),
        f"The plan {plan.name}" if plan.name else "The plan",
    )
    if not name and not plan.rate_key:
        raise InputError(
            f"{called} has a time rate only for its 'vehicles', and some trips have no class. Name "
            "their column in 'source.columns.vehicle_class', or give the plan a rate of its own."
        )
    for known in ("", *classes):
        if plain_name(known) == plain_name(name):
            return known
    raise InputError(
        f"{called} has no vehicle class '{name}'. Its 'vehicles' are {', '.join(classes)}."
        f"{did_you_mean(name, classes)}"
    )


def time_by_way(tariff: Tariff, trips: Trips) -> Numbers:
    """A row for the tariff's own time, then each offer's with its price: infinite out of reach."""
    costs = np.full((1 + len(tariff.offers or ()), len(trips)), math.inf)
    costs[0] = _Time(tariff, trips).cost
    for cost, offer in zip(costs[1:], tariff.offers or (), strict=True):
        rows, theirs, _ = _within_reach(offer, trips, trips)
        cost[rows] = _Time(offer, theirs).cost + (offer.price or 0)
    return costs


def distance_by_way(tariff: Tariff, trips: Trips) -> Numbers:
    """In the rows of `time_by_way`, whether or not an offer applies."""
    ways = (offer if offer.has_its_own_distance else tariff for offer in tariff.offers or ())
    return np.array([_cost(_bands(way, trips)) for way in (tariff, *ways)])


class _OneClass:
    """Trips that are all billed by one tariff."""

    def __init__(self, tariff: Tariff, trips: Trips) -> None:
        if trips.start is None and tariff.whens:
            raise InputError(
                f"'{tariff.whens[0][0]}' depends on the time of the week, and these trips do not "
                "hold theirs. Score this table on a new run."
            )
        self._tariff, share = tariff, tariff.unused_booking_share
        used, whole = (trips, trips) if share is None else trips.as_booked
        self._own = _Way(tariff, tariff, used, whole, share)
        self.time, self.distance = self._own.time, self._own.distance
        self._offers: list[tuple[Offer, Indices, _Way]] = []
        if tariff.offers:
            self._take_the_cheapest(tariff.offers, used, whole)
        self.total: Numbers = self.time + self.distance + (tariff.trip_fee or 0)
        if tariff.minimum_fare is not None:
            self._is_below_minimum = self.total < tariff.minimum_fare
            self.total = np.maximum(self.total, tariff.minimum_fare)
        self._zone_fees = [(fee, _touches(trips, fee.zones)) for fee in tariff.zone_fees or ()]
        for zone_fee, is_due in self._zone_fees:
            self.total += zone_fee.fee * is_due

    def _take_the_cheapest(self, offers: tuple[Offer, ...], used: Trips, whole: Trips) -> None:
        tariff, self._winner = self._tariff, np.full(len(used), -1)
        self.time, self.distance = self.time.copy(), self.distance.copy()
        for number, offer in enumerate(offers):
            rows, *theirs = _within_reach(offer, used, whole)
            distance = offer if offer.has_its_own_distance else tariff
            way = _Way(offer, distance, theirs[0], theirs[1], tariff.unused_booking_share)
            time = way.time + (offer.price or 0)
            wins = time + way.distance < self.time[rows] + self.distance[rows] - _NOISE
            won = rows[wins]
            self.time[won], self.distance[won] = time[wins], way.distance[wins]
            self._winner[won] = number
            self._offers.append((offer, rows, way))

    def quantities(self, weights: Numbers) -> Quantities:
        tariff = self._tariff
        yield from ((f"{fee.name}.fee", dot(weights, is_due)) for fee, is_due in self._zone_fees)
        if tariff.minimum_fare is not None:
            yield "minimum_fare", dot(weights, self._is_below_minimum)
            weights = weights * ~self._is_below_minimum
        yield "trip_fee", float(weights.sum())
        yield from self._own.quantities(weights * (self._winner < 0) if self._offers else weights)
        for number, (offer, rows, way) in enumerate(self._offers):
            theirs, scope = weights[rows] * (self._winner[rows] == number), f"{offer.name}."
            yield f"{scope}price", float(theirs.sum())
            yield from way.quantities(theirs, scope, scope * offer.has_its_own_distance)


def _touches(trips: Trips, zones: tuple[str, ...]) -> Mask:
    if (ends := trips.zones) is None:
        return np.zeros(len(trips), bool)
    return trips.remembered(zones, lambda: np.asarray(ends.are_among(zones).any(axis=0)))


def _within_reach(offer: Offer, used: Trips, whole: Trips) -> tuple[Indices, Trips, Trips]:
    """The rentals that an offer applies to: their rows, and both forms of them."""

    def find() -> tuple[Indices, Trips, Trips]:
        longest: Numbers | float = HOUR * (offer.max_hours or math.inf)
        if offer.within:
            longest = np.minimum(longest, minutes_left_in(offer.within)[whole.start])
        is_long_enough = whole.minutes >= HOUR * (offer.min_hours or 0) - _NOISE
        rows = np.flatnonzero(is_long_enough & (whole.minutes <= longest + _NOISE) & (longest > 0))
        if len(rows) == len(used):
            return rows, used, whole
        theirs = used.only(rows)
        return rows, theirs, theirs if whole is used else whole.only(rows)

    return whole.remembered((offer.min_hours, offer.max_hours, offer.within), find)


class _Way:
    """One way to bill a rental's time and distance: the tariff's own, or an offer's."""

    def __init__(
        self, time: Time, distance: Distance, used: Trips, whole: Trips, share: float | None
    ) -> None:
        """Booked time after the return costs `share` of what it would add."""
        self._times = [(1.0, _Time(time, used))]
        self.time = self._times[0][1].cost
        if share and whole is not used:
            self._times = [(1 - share, self._times[0][1]), (share, _Time(time, whole))]
            self.time = self.time + share * (self._times[1][1].cost - self.time)
        self._bands = _bands(distance, used)
        self.distance = _cost(self._bands)

    def quantities(self, weights: Numbers, of_time: str = "", of_distance: str = "") -> Quantities:
        for share, time in self._times:
            yield from ((of_time + name, share * q) for name, q in time.quantities(weights))
        yield from ((of_distance + key, dot(weights, units)) for key, _, units in self._bands)


def _cost(bands: list[tuple[str, float, Numbers]]) -> Numbers:
    return reduce(np.add, (rate * units for _, rate, units in bands))


def _bands(distance: Distance, trips: Trips) -> list[tuple[str, float, Numbers]]:
    """Each rate for distance: its key, its price, and the km or miles that each trip has at it."""
    in_miles = distance.mile_fee is not None
    first = (0.0, "mile_fee" if in_miles else "km_fee", distance.mile_fee or distance.km_fee or 0.0)
    starts, keys, rates = zip(first, *distance.all_bands, strict=True)
    a_trip, a_day = distance.km_free_on_each_trip, distance.free_km_per_day

    def measure() -> list[Numbers]:
        days = np.maximum(np.ceil(trips.minutes / DAY - _NOISE), 1) if a_day else 0
        free, ends = a_trip + (a_day or 0) * days, (*starts[1:], math.inf)
        km = [
            np.maximum(np.minimum(trips.km, end) - np.maximum(start, free), 0)
            for start, end in zip(starts, ends, strict=True)
        ]
        return [km[0] / KM_IN_A_MILE if in_miles else km[0], *km[1:]]

    units = trips.remembered((starts, a_trip, a_day, in_miles), measure)
    return list(zip(keys, rates, units, strict=True))


class _Time:
    """Each period costs the less of its cap and its content, from the shortest cap outwards."""

    def __init__(self, time: Time, trips: Trips) -> None:
        self._periods = periods = periods_of(trips, Shape.of(time))
        self._rates = [*((f"{rate.name}.", rate) for rate in time.clock_rates or ()), ("", time)]
        cost = self._a_minute(time) * periods.minutes[-1]
        for rate, minutes in zip(time.clock_rates or (), periods.minutes, strict=False):
            cost += self._a_minute(rate) * minutes
        caps = {minutes: (key, price) for minutes, key, price in time.all_caps}
        self._capped: list[tuple[Cut, str, Mask]] = []
        for cut in reversed(periods.cuts):
            key, price = caps.get(cut.minutes, ("day_cap", math.inf))
            later = time.later_day_cap or price
            most = price if cut.is_later is None else np.where(cut.is_later, later, price)
            self._capped.insert(0, (cut, key, cost >= most))
            cost = cut.summed(np.minimum(cost, most, out=cost))
        self.cost: Numbers = cost

    def _a_minute(self, rated: Rated) -> Numbers | float:
        if not (key := rated.rate_key):
            return 0.0
        rates = by_trip_type(getattr(rated, key))
        if len(set(rates)) == 1:
            return rates[0] * UNITS[key][1]
        return np.asarray(np.multiply(rates, UNITS[key][1]).take(self._periods.trip_type))

    def quantities(self, weights: Numbers) -> Quantities:
        """A stretch of time is billed by the longest cap that it reaches, or else by its rates."""
        for cut, key, is_capped in self._capped:
            weights, capped = cut.spread(weights), np.flatnonzero(is_capped)
            if cut.is_later is not None:
                later = capped[cut.is_later[capped]]
                yield "later_day_cap", float(weights[later].sum())
                weights[later] = 0
            yield key, float(weights[capped].sum())
            weights[capped] = 0
        for (scope, rated), minutes in zip(self._rates, self._periods.minutes, strict=True):
            if not (rate := rated.rate_key):
                continue
            if isinstance(getattr(rated, rate), tuple):
                sums = np.bincount(self._periods.trip_type, weights * minutes, len(TRIP_TYPES))
                for t, total in enumerate(sums.tolist()):
                    yield name_for_trip_type(scope + rate, t), total * UNITS[rate][1]
            else:
                yield scope + rate, dot(weights, minutes) * UNITS[rate][1]

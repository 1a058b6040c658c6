"""Invented towns with stations, where a request gets a car only if the calendar has one free.

Nothing here uses the calibrated model's formulas. People have trips in mind, ask for those that
are worth their fare, and stay members if the trips that they get are worth their fee.
Arrays are [plan, person, trip], less the axes that they do not have.
"""

from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import lru_cache
from itertools import groupby
from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import ndtr, softmax

from fareplan.files.text import as_toml
from fareplan.months import add_months
from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.billing.trips import Trips
from fareplan.pricing.plans.plan import Plan
from fareplan.samples.calendar import NO_CAR, book
from fareplan.samples.operator import customer_ids, draw_hours
from fareplan.samples.people import NO_PLAN, Habits, choose

PLANS = [
    Plan(name="Start", trip_fee=1.5, hour_fee=4.5, day_cap=48, km_fee=0.36),
    Plan(name="Active", registration_fee=9, trip_fee=1, hour_fee=3.2, day_cap=34, km_fee=0.3),
    Plan(name="Daily", registration_fee=25, trip_fee=1, hour_fee=2.4, day_cap=25, km_fee=0.26),
]
FUEL_PER_KM, PER_MEMBER, PER_CAR = 0.12, 1, 400
FIRST_DAY, MONTHS = date(2024, 1, 1), 36  # the log starts on a Monday; the truth runs so long
IN_MIND = 16  # trips of one person
HOUR, DAY, WEEK = 4, 96, 672  # in the calendar's slots
WEEKS_A_MONTH = 30.44 / 7
# An errand, a day out and a stay away: how common, the median hours and km, and on which days.
SHARES, HOURS, KM = (0.7, 0.22, 0.08), (2.5, 7, 40), (16, 60, 220)
DAYS = np.array([[3, 3, 3, 3, 4, 5, 2], [1, 1, 1, 1, 2, 5, 5], [1, 1, 1, 2, 7, 6, 1]])


@dataclass(frozen=True)
class Urges:
    """Trips that come to mind, in the order in which they would be booked."""

    trip: np.ndarray  # of all people's trips in mind
    worth: np.ndarray
    start: np.ndarray  # like the next two, a slot
    asked: np.ndarray
    other_start: np.ndarray  # of a second try, or -1 for somebody who gives up
    luck: np.ndarray  # decides the plan where only its chances are known


@dataclass
class Town:
    stations: int
    in_use: tuple[float, float]  # each station's cars are for a demand between these shares
    people: int = 2400
    habits: Habits = field(default_factory=Habits)
    comes_back: float = 0.2
    seed: int = 0

    def __post_init__(self) -> None:
        random, habits = np.random.default_rng(self.seed), self.habits
        self._fares_of = lru_cache(8)(lambda plan: Fares(plan, self._trips).total)
        self._month_of_urges = lru_cache(MONTHS)(self._month_of_urges)
        size = random.lognormal(0, 0.6, self.stations)
        self.home = random.choice(self.stations, self.people, p=size / size.sum())
        self._shape = self.people, IN_MIND
        kind = random.choice(3, self.people * IN_MIND, p=SHARES)
        length = random.lognormal(0, 0.45, len(kind))
        self._slots = np.ceil(HOUR * np.take(HOURS, kind) * length).astype(int)
        km = (np.take(KM, kind) * length * random.lognormal(0, 0.35, len(kind))).round(1)
        day = (random.random((len(kind), 1)) > (DAYS.cumsum(1) / DAYS.sum(1)[:, None])[kind]).sum(1)
        hour = np.where(kind == 1, random.integers(7, 12, len(kind)), draw_hours(random, len(kind)))
        self._slot_of_week = DAY * day + HOUR * hour
        self._trips = Trips(15.0 * self._slots, km, np.zeros(len(kind), np.intp))

        trips_a_month = random.lognormal(-0.2, 0.9, self.people).clip(max=12)
        usual = self._fares(PLANS).mean(axis=0)
        self._worth = usual * random.lognormal(habits.worth, 0.25, (self.people, 1))
        self._urges_a_month = trips_a_month / ndtr(habits.worth / habits.worth_spread)
        self._bill = trips_a_month * usual.mean(axis=1) + 5
        self._taste = random.normal(0, habits.whim, (len(PLANS), self.people)) * self._bill
        today = Offer(self, PLANS)
        alternative = habits.loyalty * self._bill * random.normal(-0.3, 0.5, self.people)
        self._outside = (today.surplus - today.fees + self._taste).max(axis=0) + alternative

        self.served = np.ones(self.stations)  # of the surplus asked for, as members have found it
        self.on = self.chances(today, self.served)
        demand = self.by_station(self.on * today.slots) / (WEEK * WEEKS_A_MONTH)
        cars = demand / random.uniform(*self.in_use, self.stations)
        self.cars = np.rint(cars).clip(min=1).astype(np.intp)
        settled = self.future(PLANS, self.cars, months=72)
        self.on, self.served = settled.last_on, settled.served[-24:].mean(axis=0)

    def by_station(self, each: np.ndarray) -> np.ndarray:
        return np.bincount(self.home, each.sum(axis=0), self.stations)

    def chances(self, offer: "Offer", served: np.ndarray) -> np.ndarray:
        """That somebody who reconsiders takes each plan. The rest is the chance of none."""
        surplus = served[self.home] * offer.surplus - offer.fees + self._taste
        best = softmax(surplus / (self.habits.whim * self._bill), axis=0)
        return best * ndtr((surplus - self._outside) / (self.habits.loyalty * self._bill))

    def future(
        self,
        plans: list[Plan],
        cars: np.ndarray,
        like: "Future | None" = None,
        weeks: int = 12,
        months: int = MONTHS,
    ) -> "Future":
        """Month by month. A calendar of so many weeks tells what share of a month is served.

        The same `weeks` bring the same urges. With `like`, no calendar is kept: the shares are
        those of that other future.
        """
        offer, on, found, rows = Offer(self, plans), self.on, self.served, []
        for month in range(months):
            on = on + self.habits.reconsider_share * (self.chances(offer, found) - on)
            shares = (
                like.shares[month]
                if like
                else self._shares_served(offer, on, cars, self._month_of_urges(month, weeks))
            )
            found = found + (shares[0] - found) / 4  # members remember some months
            wanted = season(month) * self.by_station(on * offer.trips)
            on_trips = season(month) * self.by_station(on * offer.margin) * shares[1]
            profit = on_trips + self.by_station(on * (offer.fees - PER_MEMBER)) - PER_CAR * cars
            rows.append((shares, profit, wanted * shares[2], wanted * (1 - shares[2])))
        shares, *figures = map(np.array, zip(*rows, strict=True))
        return Future(shares, *(each.mean(axis=0) for each in figures), on)

    def elasticities(self) -> dict[str, float]:
        """The true ones, as an endless trial would measure them."""
        offers = [
            Offer(self, [p.with_prices({n: f * v for n, v in p.prices.items()}) for p in PLANS])
            for f in (0.99, 1.01)
        ]
        trips = [(self.on * offer.trips).sum() for offer in offers]
        members = [self.chances(offer, self.served).sum() for offer in offers]
        return {
            f"{name}_elasticity": round(float(np.log(dear / cheap) / np.log(1.01 / 0.99)), 2)
            for name, (cheap, dear) in (("usage", trips), ("membership", members))
        }

    def live(self, folder: Path) -> Path:
        """Write a year's bookings, its member list and the settings, which it returns.

        The future then starts from that year's last members.
        """
        random, offer = np.random.default_rng([self.seed, 1]), Offer(self, PLANS)
        plans, chances = [choose(self.on, random)], self.chances(offer, self.served)
        for _ in range(11):
            reconsiders = random.random(self.people) < self.habits.reconsider_share
            plans.append(np.where(reconsiders, choose(chances, random), plans[-1]))
        self.on = 1.0 * (plans[-1] == np.arange(len(PLANS))[:, None])
        months = [add_months(FIRST_DAY, later) for later in range(13)]
        ends = [DAY * (month - FIRST_DAY).days for month in months[1:]]

        urges = self._urges(random, 53, season(6))  # the busiest month's, thinned for the others
        month = np.searchsorted(ends, urges.start, side="right")
        plan = np.array([*plans, [NO_PLAN] * self.people])[month, urges.trip // IN_MIND]
        fare = offer.fares.reshape(len(PLANS), -1)[plan, urges.trip]
        asks = (plan != NO_PLAN) & (urges.worth >= fare) & (urges.luck < season(month) / season(6))
        made, start, car = self._book(urges, np.flatnonzero(asks), self.cars)
        trip, names = urges.trip[made], [each.name for each in PLANS]

        def moments(slots: np.ndarray) -> np.ndarray:
            return np.datetime64(FIRST_DAY, "us") + (900 * slots).astype("timedelta64[s]")

        pl.DataFrame(
            {
                "customer_id": customer_ids(trip // IN_MIND),
                "plan": pl.Series(names).gather(plan[made]),
                "vehicle_id": "V" + pl.Series(car + 1).cast(pl.String),
                "station": pl.Series(self.names).gather(self.home[trip // IN_MIND]),
                "created_at": moments(urges.asked[made]),
                "start_time": moments(start),
                "end_time": moments(start + self._slots[trip]),
                "distance_km": self._trips.km[trip],
                "amount": fare[made].round(2),
            }
        ).filter(start < ends[-1]).sort("start_time").write_parquet(folder / "bookings.parquet")

        members = ["id,plan,joined,left"]
        for who, own in zip(customer_ids(np.arange(self.people)), np.array(plans).T, strict=True):
            after = 0
            for place, stretch in groupby(own):
                first, after = after, after + len(list(stretch))
                left = months[after] - timedelta(1) if after < 12 else ""
                if place != NO_PLAN:
                    members.append(f"{who},{names[place]},{months[first]},{left}")
        (folder / "members.csv").write_text("\n".join(members))
        settings = {
            "model.kind": "calibrated",
            "source": {"trips": ["bookings.parquet"], "members": "members.csv"},
            "menu.flat_minute_fee": True,
            "rules.max_price_change_percent": 20,
            "costs.fuel_per_km": FUEL_PER_KM,
            "costs.per_member": PER_MEMBER,
            "costs.vehicle_per_month": PER_CAR,
            "current_plans": [plan.model_dump(mode="json") for plan in PLANS],
        }
        config = folder / "fareplan.toml"
        config.write_text("\n".join(f"{k} = {as_toml(v)}" for k, v in settings.items()))
        return config

    @property
    def names(self) -> list[str]:
        return [f"Station {number + 1}" for number in range(self.stations)]

    def _fares(self, plans: list[Plan]) -> np.ndarray:
        return np.array([self._fares_of(plan) for plan in plans]).reshape(-1, *self._shape)

    def _month_of_urges(self, month: int, weeks: int) -> Urges:
        return self._urges(np.random.default_rng([self.seed, month, weeks]), weeks, season(month))

    def _urges(self, random: np.random.Generator, weeks: int, level: float) -> Urges:
        counts = random.poisson(self._urges_a_month * level * weeks / WEEKS_A_MONTH)
        count = counts.sum()
        trip = IN_MIND * np.repeat(np.arange(self.people), counts)
        trip += random.integers(IN_MIND, size=count)
        start = self._slot_of_week[trip] + random.integers(HOUR, size=count)
        clash = np.arange(count)
        for _ in range(20):  # nobody drives two cars at once, so such a trip finds another week
            start[clash] = start[clash] % WEEK + WEEK * random.integers(weeks, size=len(clash))
            in_own_diary = 2 * WEEK * weeks * (trip // IN_MIND) + start
            order = np.argsort(in_own_diary)
            back = np.maximum.accumulate((in_own_diary + self._slots[trip])[order])
            clash = order[1:][in_own_diary[order[1:]] < back[:-1]]
        asked = start - 12 * np.sqrt(self._slots[trip]) * random.lognormal(0, 1.2, count)
        later = start + DAY * random.integers(1, 4, count)
        other_start = np.where(random.random(count) < self.comes_back, later, -1)
        worth = self._worth.ravel()[trip] * random.lognormal(0, self.habits.worth_spread, count)
        order = np.argsort(asked)
        columns = trip, worth, start, asked, other_start, random.random(count)
        return Urges(*(each[order] for each in columns))

    def _book(self, urges: Urges, asks: np.ndarray, cars: np.ndarray) -> tuple[np.ndarray, ...]:
        """Those of `asks` that get a car, with their start and that car."""
        tries = np.repeat(asks, 1 + (urges.other_start[asks] >= 0))
        is_second = np.diff(tries, prepend=-1) == 0
        start = np.where(is_second, urges.other_start[tries], urges.start[tries])
        unless = np.where(is_second, np.arange(len(tries)) - 1, NO_CAR)
        trip = urges.trip[tries]
        car = book(self.home[trip // IN_MIND], start, start + self._slots[trip], cars, unless)
        return tries[car != NO_CAR], start[car != NO_CAR], car[car != NO_CAR]

    def _shares_served(
        self, offer: "Offer", on: np.ndarray, cars: np.ndarray, urges: Urges
    ) -> np.ndarray:
        """By station: of the surplus, of the margin and of the trips that were asked for."""
        who = urges.trip // IN_MIND
        plan = (urges.luck > on.cumsum(axis=0)[:, who]).sum(axis=0)
        fare = offer.fares.reshape(len(on), -1)[plan % len(on), urges.trip]
        asks = np.flatnonzero((plan < len(on)) & (urges.worth >= fare))
        made = self._book(urges, asks, cars)[0]
        margin = fare - FUEL_PER_KM * self._trips.km[urges.trip]
        got, wanted = (
            np.array(
                [
                    np.bincount(self.home[who[some]], each[some], self.stations)
                    for each in (urges.worth - fare, margin, np.ones(len(fare)))
                ]
            )
            for some in (made, asks)
        )
        return np.divide(got, wanted, out=np.ones_like(got), where=wanted > 0)


class Offer:
    """What a usual month on each plan would bring, with a car for every request."""

    def __init__(self, town: Town, plans: list[Plan]) -> None:
        self.fares, spread = town._fares(plans), town.habits.worth_spread
        self.fees = np.array([[plan.registration_fee] for plan in plans])
        room = np.log(town._worth / self.fares) / spread
        asks = ndtr(room)
        worth = town._worth * np.exp(spread**2 / 2) * ndtr(room + spread)
        fuel, slots = (x.reshape(town._shape) for x in (FUEL_PER_KM * town._trips.km, town._slots))
        self.trips, self.slots, self.margin, self.surplus = (
            town._urges_a_month * each.mean(axis=2)
            for each in (asks, asks * slots, asks * (self.fares - fuel), worth - asks * self.fares)
        )


@dataclass(frozen=True)
class Future:
    shares: np.ndarray  # served, in each month
    profit: np.ndarray  # like the next two, by station in a mean month
    trips: np.ndarray
    trips_lost: np.ndarray
    last_on: np.ndarray

    @property
    def served(self) -> np.ndarray:
        return self.shares[:, 0]


def season(month: int | np.ndarray) -> np.ndarray:
    """Months count from 0, which is January."""
    return 1 + 0.12 * np.cos((month - 6) * np.pi / 6)

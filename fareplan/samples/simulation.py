"""Months in the lives of the invented people, as their bookings and a member list."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fareplan.months import add_months
from fareplan.pricing.billing.past_fares import fares_as_faced
from fareplan.pricing.billing.trips import Indices
from fareplan.pricing.plans.history import History
from fareplan.samples.operator import ZONES, customer_ids
from fareplan.samples.people import NO_PLAN, People, choose

Groups = Mapping[int, NDArray[np.bool_]]  # who is in each of the history's trials
_SEASON = 0.12  # how much more people want to drive in July, and less in January


@dataclass(frozen=True)
class Exports:
    bookings: pl.DataFrame
    members: pl.DataFrame
    last_plan: Indices  # of each person


def simulate(
    people: People,
    plan: Indices,
    history: History,
    groups: Groups,
    months: Sequence[date],
    random: np.random.Generator,
) -> Exports:
    """`plan` is each person's in the first month. They may reconsider as each later one begins."""
    bookings, plans = [], list[Indices]()
    for month in months:
        if plans:
            reconsiders = random.random(len(plan)) < people.habits.reconsider_share
            trial = _trial_of(history, groups, np.arange(len(plan)), np.datetime64(month))
            for number in np.unique(trial).tolist():
                table = [
                    history.required_plan(p, history.change_on(month), number)
                    for p in range(len(history.today))
                ]
                chosen = choose(people.chances(table), random)
                plan = np.where(reconsiders & (trial == number), chosen, plan)
        plans.append(plan)
        bookings.append(_a_month(people, plan, history, groups, month, random))
    listed = pl.DataFrame(
        _memberships(np.array(plans), history, months),
        schema={"id": pl.String, "plan": pl.String, "joined": pl.Date, "left": pl.Date},
        orient="row",
    )
    return Exports(pl.concat(bookings).sort("start_time", maintain_order=True), listed, plan)


def _a_month(
    people: People,
    plan: Indices,
    history: History,
    groups: Groups,
    month: date,
    random: np.random.Generator,
) -> pl.DataFrame:
    """Each day brings the urge for some of the trips that its weekday has."""
    days = np.arange(str(month), str(add_months(month, 1)), dtype="datetime64[D]")
    in_mind, season = people.worth.shape[1], 1 + _SEASON * np.cos((month.month - 7) * np.pi / 6)
    weeks = 5  # drawn for five of each weekday, and dropped where the month has only four
    urges = random.poisson(people.urges * season * 7 * weeks / 30.44 * (plan != NO_PLAN))
    who = np.repeat(np.arange(len(plan)), urges)
    trip = who * in_mind + random.integers(in_mind, size=len(who))
    weekday, minute = np.divmod(people.minute_of_week[trip], 1440)
    day = (weekday - month.weekday()) % 7 + 7 * random.integers(weeks, size=len(who))
    who, trip, day, minute = (each[day < len(days)] for each in (who, trip, day, minute))

    trips = people.trips.only(trip)
    change = np.array([history.change_on(each) for each in days.tolist()])[day]
    trial = _trial_of(history, groups, who, days[day])
    fares = fares_as_faced(history, trips, plan[who], change, trial)[0]
    worth = people.worth.ravel()[trip] * random.lognormal(0, people.habits.worth_spread, len(who))
    # Nobody books the same trip twice in the same second, which cleaning would take for a copy.
    seconds_in = (60 * minute + random.integers(60, size=len(who))).astype("timedelta64[s]")
    start = (days[day] + seconds_in).astype("datetime64[us]")
    names = np.array(
        [[_name(history, p, each) for p in range(len(history.today))] for each in days.tolist()]
    )
    return pl.DataFrame(
        {
            "customer_id": customer_ids(who),
            "plan": names[day, plan[who]],
            "start_time": start,
            "end_time": start + np.round(60 * trips.minutes).astype("timedelta64[s]"),
            "start_zone": pl.Series(ZONES).gather(people.zone[trip]),
            "distance_km": trips.km,
            "amount": fares.round(2),
        }
    ).filter(worth >= fares)


def _trial_of(
    history: History, groups: Groups, who: Indices, days: np.datetime64 | NDArray[np.datetime64]
) -> Indices:
    trial = np.zeros(len(who), np.intp)
    for number, group in groups.items():
        entry = history.entries[number]
        held = (days >= np.datetime64(entry.start)) & (days <= np.datetime64(entry.until))
        trial[group[who] & held] = number
    return trial


def _name(history: History, place: int, day: date) -> str:
    return history.required_plan(place, history.change_on(day), 0).name or history.names[place]


def _memberships(
    plans: Indices, history: History, months: Sequence[date]
) -> Iterator[tuple[str, str, date, date | None]]:
    """One row for each stretch of months on one plan. `plans` is [month, person]."""
    ids = customer_ids(np.arange(plans.shape[1])).to_list()
    changes = np.diff(plans, axis=0, prepend=NO_PLAN - 1, append=NO_PLAN - 1).T != 0
    for person, row in enumerate(changes):
        turns = np.flatnonzero(row).tolist()
        for first, after in pairwise(turns):
            if (place := plans[first, person]) != NO_PLAN:
                left = months[after] - timedelta(1) if after < len(months) else None
                yield ids[person], _name(history, place, months[first]), months[first], left

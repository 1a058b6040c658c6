"""Every logged trip priced under the table that it faced, beside what it was billed."""

import math
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

import numpy as np
from pydantic import Field

from fareplan.calibrated.audit.leaks import Leak, find_leaks
from fareplan.calibrated.audit.likely_cause import CLOSE, is_within, likely_cause
from fareplan.calibrated.audit.misfit import Misfit, day_numbered, find_misfit
from fareplan.calibrated.audit.missing_amounts import MissingAmounts, missing_amounts
from fareplan.calibrated.log.logged_trips import create_priced_trips, read_columns, trips_in
from fareplan.calibrated.log.plan_matching import places_in_the_log
from fareplan.calibrated.log.price_spells import load_spells
from fareplan.pricing.billing.idle_parts import idle_parts, lacking_in_the_log
from fareplan.pricing.billing.past_fares import fares_as_faced, plans_as_faced
from fareplan.pricing.billing.trips import Indices, Mask, Numbers, Trips
from fareplan.pricing.plans.distance import distance_unit
from fareplan.pricing.plans.history import History
from fareplan.pricing.plans.money import Tax
from fareplan.pricing.plans.parts import TRIP_TYPE_LABELS
from fareplan.pricing.plans.plan import Plan, fee_zones, plan_names
from fareplan.store.database import Database
from fareplan.trips.cleaning import Extent
from fareplan.validation import Frozen

NEAR = 0.1  # of the bill
_TRIPS_TO_TRY_ON = 4000
_MOST_KINDS = 5
_GOOD_FIT = 0.95  # a kind of trip with this share matched is not listed as a miss
_DURATIONS = {
    0: "under 15 minutes",
    15: "15 to 60 minutes",
    60: "1 to 6 hours",
    360: "6 to 24 hours",
    1440: "a day or more",
}
_DISTANCES = {0: "under 10 {}", 10: "10 to 50 {}", 50: "50 {} or more"}


class Comparison(Frozen):
    """Of some trips that have an amount, over the whole window."""

    kind: str
    trips: int
    billed: float
    computed: float
    matched: int  # the trips whose fare is within 10% of the bill

    @property
    def share_matched(self) -> float:
        return self.matched / self.trips


class Driven(Frozen):
    """The trips of one calendar month. Their fares are those of today's table."""

    trips: int
    km: float
    minutes: tuple[float, ...]  # of each trip type
    fares: float


class Bills(Frozen):
    by_month: dict[date, Driven] = Field(default_factory=dict)
    overall: Comparison | None  # None if no trip has an amount
    worst: tuple[Comparison, ...]  # the kinds of trip that miss the most money
    missing: MissingAmounts | None  # None if every trip has an amount
    by_nearest_plan: int  # trips that name no plan, priced under the one that fits them best
    # Bills, or else fares, without tax. None if a trip has neither.
    takings_by_day: dict[date, float] | None
    misfit: Misfit | None
    has_history: bool
    leaks: dict[int, Leak]  # of each trial, by its number
    likely_cause: str  # of a poor fit, if one was found that would mend it
    warnings: tuple[str, ...]

    @property
    def takings(self) -> float | None:
        return None if self.takings_by_day is None else math.fsum(self.takings_by_day.values())


def check_bills(
    db: Database, extent: Extent, history: History, tax: Tax, groups: Sequence[Path], out: Path
) -> Bills:
    """Write each trip's fare to `out`. `clean_trips` and `trip_types` are attached."""
    places = places_in_the_log(db, history.names, bool(extent.guessed_plan_column))
    db.create("plan_places", plan=("VARCHAR", [*places]), name=("INTEGER", [*places.values()]))
    db.run("number_id.sql")
    load_spells(db, extent, history.timeline.spells, groups, "clean_trips")
    zones = create_priced_trips(db, fee_zones(history.all_plans))
    db.run("billed_trips.sql")
    db.save_quickly("billed_trips", file := db.scratch / "billed_trips.parquet")
    log = read_columns(file)
    name, change, trial, day = (
        log[key].to_numpy().astype(np.intp) for key in ("name", "change", "trial", "day")
    )
    trips, amount, plans = trips_in(log), log["amount"].to_numpy(), history.today
    as_billed = tax.kept_of_prices / tax.kept_of_amounts

    def fares_in(trials: Indices | int) -> Numbers:
        held = np.broadcast_to(trials, len(trips))
        return as_billed * fares_as_faced(history, trips, name - 1, change, held)

    fares = fares_in(trial)
    place = np.array([-1 if len(plans) > 1 else 0, *history.places])[name]
    is_billed, is_guessed = ~np.isnan(amount), place < 0
    nearest = np.abs(fares[:, is_guessed] - np.nan_to_num(amount[is_guessed])).argmin(axis=0)
    place[is_guessed] = nearest
    computed = fares[place, np.arange(len(trips))]
    taken = tax.kept_of_amounts * np.where(is_billed, amount, computed)
    first_day = day.min()
    by_day = np.bincount(day - first_day, taken).tolist()
    takings = {day_numbered(first_day + later): each for later, each in enumerate(by_day) if each}
    db.connection.register("fares", {"plan": place.astype(np.int16) + 1, "fare": computed.round(4)})
    db.save("fares", out)
    billed = _Billed(amount[is_billed], computed[is_billed])
    kinds = _kinds(trips, place, is_billed, plans)
    cause = ""
    if is_billed.any() and billed.within(CLOSE).mean() < _GOOD_FIT:
        some = (rows := np.flatnonzero(is_billed))[:: math.ceil(len(rows) / _TRIPS_TO_TRY_ON)]
        tables = plans_as_faced(history, name[some] - 1, change[some], trial[some])
        cause = likely_cause([(trips.only(some[r]), amount[some[r]], p) for r, p in tables], tax)
    everything = "All" if is_billed.all() else "All that have an amount"
    sorts = {"on": (np.where(is_guessed, len(plans), place), [*plan_names(plans), "no plan"])}
    if trips.vehicle:
        classes = [f"the class {name}" if name else "no class" for name in trips.vehicle.names]
        sorts["in"] = trips.vehicle.places.astype(np.intp), classes
    at_todays = computed
    if history.entries:
        under_today = fares_as_faced(history, trips, np.full(len(trips), -1), 0 * change, 0 * trial)
        at_todays = under_today[place, np.arange(len(trips))]
    return Bills(
        by_month=_by_month(trips, day, at_todays),
        overall=billed.comparison(everything, is_billed[is_billed]) if is_billed.any() else None,
        worst=billed.worst(kinds),
        missing=missing_amounts(~is_billed, day, sorts),
        by_nearest_plan=int((is_guessed & is_billed).sum()),
        takings_by_day=None if (is_guessed & ~is_billed).any() else takings,
        misfit=find_misfit(day[is_billed], billed.within(CLOSE))
        or find_misfit(day[is_billed], billed.within(NEAR)),
        has_history=bool(history.entries),
        leaks=find_leaks(history, day, trial, amount, fares_in),
        likely_cause=cause,
        warnings=(*idle_parts(plans), *lacking_in_the_log(plans, trips, zones)),
    )


def _by_month(trips: Trips, day: Indices, fares: Numbers) -> dict[date, Driven]:
    first = day.min()
    months, of_day = np.unique(
        np.arange(first, day.max() + 1).astype("M8[D]").astype("M8[M]"), return_inverse=True
    )
    month, types = of_day[day - first], len(TRIP_TYPE_LABELS)
    count, km, paid = (np.bincount(month, each) for each in (None, trips.km, fares))
    minutes = np.bincount(month * types + trips.trip_type, trips.minutes, len(months) * types)
    return {
        months[m].item(): Driven(trips=count[m], km=km[m], minutes=own.tolist(), fares=paid[m])
        for m, own in enumerate(minutes.reshape(-1, types))
    }


class _Billed:
    def __init__(self, amount: Numbers, computed: Numbers) -> None:
        self._amount, self._computed = amount, computed
        self._miss = np.abs(computed - amount)
        self._is_matched = self.within(NEAR)
        self._missed = np.where(self._is_matched, 0, self._miss)

    def within(self, share: float) -> Mask:
        return is_within(share, self._computed, self._amount)

    def comparison(self, kind: str, chosen: Mask) -> Comparison:
        return Comparison(
            kind=kind,
            trips=int(chosen.sum()),
            billed=self._amount[chosen].sum(),
            computed=self._computed[chosen].sum(),
            matched=int(self._is_matched[chosen].sum()),
        )

    def worst(self, ways: Iterator[tuple[Indices, list[str]]]) -> tuple[Comparison, ...]:
        """From the way of sorting trips that sets the misses apart from the matches best."""
        if self._is_matched.all():
            return ()

        def mixture(kind: Indices) -> float:
            trips, matched = np.bincount(kind), np.bincount(kind, self._is_matched)
            return float((matched * (1 - matched / np.maximum(trips, 1))).sum())

        kind, labels = min(ways, key=lambda way: mixture(way[0]))
        missed = np.bincount(kind, self._missed)
        most = np.argsort(-missed, kind="stable")
        found = (self.comparison(labels[k], kind == k) for k in most if missed[k])
        return tuple(each for each in found if each.share_matched < _GOOD_FIT)[:_MOST_KINDS]


def _kinds(
    trips: Trips, place: Indices, chosen: Mask, plans: Sequence[Plan]
) -> Iterator[tuple[Indices, list[str]]]:
    """Ways to sort the chosen trips: by plan, and then by duration, distance, type or class."""
    names, unit = plan_names(plans), distance_unit(plans)
    distances = [label.format(unit.many) for label in _DISTANCES.values()]
    within = [
        (np.digitize(trips.minutes, list(_DURATIONS)) - 1, list(_DURATIONS.values())),
        (np.digitize(trips.km / unit.km, list(_DISTANCES)) - 1, distances),
        (trips.trip_type, [label.lower() for label in TRIP_TYPE_LABELS]),
    ]
    if trips.vehicle:
        within.append(
            (trips.vehicle.places.astype(np.intp), [n or "no class" for n in trips.vehicle.names])
        )
    for band, labels in within:
        kind = (place * len(labels) + band)[chosen]
        yield kind, [f"{name}, {label}" for name in names for label in labels]

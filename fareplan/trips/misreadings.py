"""Signs that a log was misread, so that no plan should be made of it. The limits are ours."""

from fareplan.pricing.solving.fleet_use import hours_a_vehicle_day
from fareplan.settings.demand import Assignment
from fareplan.settings.operations import Checks
from fareplan.settings.root import Settings
from fareplan.trips.cleaning import Extent, Funnel
from fareplan.trips.losses import REMEDIES, RULES

# These rows are no trips to plan for, which says nothing of the data's quality.
_BY_CHOICE = (
    *("source_keep", "source_drop", "cancelled", "same_booking"),
    *("outside_window", "outside_area", "repeated"),
)
# The fleet is a figure of the settings. If it is the paper's, sound logs of long rentals come to
# 100 hours a vehicle a day. That is a fault of the costs, which the result's cautions name.
_MOST_HOURS = 200
_SMALLEST_FLEET = 0.005  # for each customer; with less, a busy fleet says nothing of the log
_STANDING_KMH = 1
_MANY_TRIPS_A_MONTH = 60  # for the mean customer


def reasons_to_stop(extent: Extent, funnel: Funnel, settings: Settings) -> list[str]:
    """Each with its likely cause, its remedy, and the setting that goes on all the same."""
    found = (most_rows_dropped(funnel, settings.checks), _impossible_use(extent, funnel, settings))
    return [reason for reason in found if reason]


def faulty_rows(funnel: Funnel) -> dict[str, int]:
    return {rule: rows for rule, rows in funnel.dropped.items() if rule not in _BY_CHOICE}


def most_rows_dropped(funnel: Funnel, checks: Checks) -> str | None:
    faults = faulty_rows(funnel)
    faulty, rule = sum(faults.values()), max(faults, key=faults.__getitem__)
    rows = faulty + funnel.trips_kept
    if checks.dropped_rows == "off" or faulty / rows <= max(0.5, checks.max_dropped_share):
        return None
    return (
        f"Cleaning drops most of the rows as faulty: {faulty:,} of {rows:,}, and {faults[rule]:,} "
        f"of them by the rule '{RULES[rule]}'. {REMEDIES[rule]} To plan on the "
        f"{funnel.trips_kept:,} that are left, raise 'checks.max_dropped_share' to "
        f"{-(-100 * faulty // rows) / 100:g}."
    )


def _impossible_use(extent: Extent, funnel: Funnel, settings: Settings) -> str | None:
    trips = funnel.trips_kept / extent.window.months
    customers = funnel.distinct_ids or trips * _customers_for_a_trip(settings.assignment)
    cars = (settings.fleet.cars or funnel.distinct_vehicles) * settings.counts_its_fleet
    fleet = max(settings.costs.vehicles_a_member, _SMALLEST_FLEET, round(cars / customers, 3))
    hours = hours_a_vehicle_day(trips * funnel.mean_minutes, customers * fleet) or 0
    stands_still = 0 < funnel.mean_km < _STANDING_KMH * funnel.mean_minutes / 60
    if hours <= (24 if stands_still else _MOST_HOURS):
        return None
    if trips / customers > _MANY_TRIPS_A_MONTH and not stands_still:
        cause = (
            f"The mean customer makes {trips / customers:,.0f} trips a month, so the ids may be "
            "those of vehicles or stations, or the dates may be wrong. Check "
            "'source.columns.customer' and 'source.columns.start'."
        )
    else:
        cause = (
            f"The mean trip lasts {funnel.mean_minutes / 60:,.1f} hours, for "
            f"{funnel.mean_km:,.1f} km, so the durations may be misread. Check "
            "'source.duration_unit', 'source.columns.duration', 'source.columns.end' and "
            "'source.date_order'."
        )
    return (
        f"At {fleet:g} vehicles for each customer, each vehicle would be rented for {hours:,.0f} "
        f"hours a day. {cause} If the trips are right, set 'costs.vehicles_per_customer' to your "
        f"fleet's figure: they need at least {fleet * hours / 24:.2g}."
    )


def _customers_for_a_trip(shares: Assignment) -> float:
    """Synthetic customers are dealt after this is judged, in about this number."""
    return (
        shares.commuter_share / shares.commuter_trips_a_month
        + shares.professional_share / shares.professional_trips_a_month
        + (1 - shares.commuter_share - shares.professional_share) / shares.casual_trips_a_month
    )

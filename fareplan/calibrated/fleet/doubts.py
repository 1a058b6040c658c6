"""What is wrong with a log's cars and bookings, and what is done about it. The limits are ours.

No sentence names a car: number plates stay in the warehouse and the cache.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fareplan.calibrated.fleet.bookings import NONE, Bookings, Names, day_of
from fareplan.pricing.billing.trips import Indices, Mask

_SLACK = 5  # minutes by which two trips on one car may overlap, since clocks differ
_WALK_UP = 30  # minutes: somebody at the car books the slot that has begun
_MOST_WITHOUT_A_CAR, _MOST_OVERLAPPING = 0.1, 0.2  # of the trips
_MOST_CARS_A_TRIP, _FEW_CARS = 0.9, 20  # some feeds change a car's id after each trip
_MOST_CLASHING = 0.05  # of the rows that the settings leave out


def why_ids_are_no_cars(bookings: Bookings) -> str:
    trips = bookings.is_a_trip
    if (share := (bookings.car[trips] == NONE).mean()) > _MOST_WITHOUT_A_CAR:
        return f"{share:.0%} of the trips name no car"
    cars = len(np.unique(bookings.car[trips]))
    if cars > max(_MOST_CARS_A_TRIP * trips.sum(), _FEW_CARS):
        return "nearly every trip has a vehicle id of its own"
    minutes, _ = bookings.overlaps(bookings.by_car[trips[bookings.by_car]])
    if (share := (minutes > _SLACK).mean()) > _MOST_OVERLAPPING:
        return (
            f"{share:.0%} of the trips start before their vehicle is back, so its id may be that "
            "of a model"
        )
    return ""


def without_those_that_held_no_car(bookings: Bookings) -> Bookings:
    """Rows that the settings leave out are cancellations if others often have their cars."""
    if not bookings.is_left_out.any():
        return bookings
    minutes, earlier = bookings.overlaps(rows := bookings.by_car)
    pairs = np.array([rows, earlier])[:, minutes > _SLACK]
    pairs = pairs[:, bookings.is_a_trip[pairs].any(axis=0)]
    clashing = bookings.is_left_out[np.unique(pairs)].sum()
    is_void = clashing > max(_MOST_CLASHING * bookings.is_left_out.sum(), 2)
    return bookings.only(~bookings.is_left_out) if is_void else bookings


def with_sound_moments(bookings: Bookings, names: Names) -> tuple[Bookings, list[str]]:
    """No booking is made after it starts. With sentences about those that seem to be."""
    is_known = bookings.is_a_trip & ~np.isnan(bookings.created)
    is_late = is_known & (bookings.created > bookings.driven_from + _WALK_UP)
    if is_late.sum() > is_known.sum() / 2:
        unknown = replace(bookings, created=np.full(len(is_late), np.nan))
        return unknown, [
            f"{is_late.sum() / is_known.sum():.0%} of the bookings were made after they started, "
            "so that column is not when members booked, and is not used. Name the right one in "
            "'source.columns.created', or set that to \"\"."
        ]
    sound = replace(bookings, created=np.minimum(bookings.created, bookings.driven_from))
    if not is_late.any():
        return sound, []
    return sound, [
        f"Bookings that were made after they started: {_where(bookings, is_late, names)}. They "
        "count as made at their start. Check 'source.columns.created' and its time zone."
    ]


def double_bookings(bookings: Bookings, names: Names, has_stations: bool) -> Iterator[str]:
    minutes, earlier = bookings.overlaps(
        rows := bookings.by_car[bookings.is_a_trip[bookings.by_car]]
    )
    is_elsewhere = has_stations & (bookings.station[rows] != bookings.station[earlier])
    for words, is_meant in (
        ("Trips on a car that another booking has at that time", ~is_elsewhere),
        ("Trips on a car that is out from another station at that time", is_elsewhere),
    ):
        if len(found := rows[is_meant & (minutes > _SLACK)]):
            yield f"{words}: {_where(bookings, found, names)}."


def away_from_home(bookings: Bookings, names: Names, home: Indices) -> Iterator[str]:
    if (is_away := bookings.is_a_trip & (home != bookings.station)).any():
        yield (
            f"Lone trips that put a car at a second station: {_where(bookings, is_away, names)}. "
            "They count at the car's usual station."
        )


def without_a_car(bookings: Bookings) -> Iterator[str]:
    if trips := int((bookings.is_a_trip & (bookings.car == NONE)).sum()):
        yield f"Trips that name no car, and so leave their station seeming less busy: {trips:,}."


def _where(bookings: Bookings, rows: Mask | Indices, names: Names) -> str:
    start, station = bookings.driven_from[rows], bookings.station[rows]
    first = start.argmin()
    return (
        f"{len(start):,}, the first on {day_of(start[first])} at {names.stations[station[first]]}"
    )

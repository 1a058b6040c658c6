"""Who was turned away: against moving each booking by hand, and against a known calendar."""

from itertools import product

import numpy as np
import pytest

from fareplan.calibrated.fleet.bookings import NONE, Bookings
from fareplan.calibrated.fleet.service import Stints
from fareplan.calibrated.fleet.turned_away import requests_for, weeks_tried_and_full
from fareplan.calibrated.fleet.week import HOURS, Cover
from fareplan.pricing.plans.week import DAY, HOUR, WEEK
from support.fleets import counted, town

START = 20_000.0 * DAY
SPANS = [(START, START + 9 * WEEK), (START + 11 * WEEK, START + 17 * WEEK + DAY)]
# Car, pool, first week and last. Pool 0 grows, car 2 is swapped for car 3, and car 4 moves.
SERVICE = [
    (0, 0, 0, 18),
    (1, 0, 4, 18),
    (2, 1, 0, 6),
    (3, 1, 6, 18),
    (4, 1, 0, 12),
    (4, 2, 12, 18),
]


def random_bookings(seed, count=150):
    """Crowded into a few whole hours of the week, so that many touch, overlap or tie."""
    random = np.random.default_rng(seed)
    car, pool, first, last = np.array(SERVICE)[random.integers(len(SERVICE), size=count)].T
    start = START + WEEK * random.integers(first, last) + HOUR * random.integers(6, size=count)
    end = start + HOUR * random.choice([1, 2, 3, 5, 200], count)
    made = start - HOUR * random.choice([0, 1, 3, 400, np.nan], count)
    is_a_trip, is_named = np.arange(count) < 0.9 * count, random.random(count) < 0.95
    customer = random.integers(NONE, 4, count)
    ids = np.where(is_named, car, NONE), pool, 0 * pool, customer
    return Bookings(is_a_trip, ~is_a_trip, *ids, start + 5, end - 5, start, end, made, made), pool


def by_hand(bookings, pool, stints):
    start, end, customer = bookings.held_from, bookings.held_until, bookings.customer
    made = np.where(np.isnan(bookings.created), start - 3 * (end - start), bookings.created)
    served = list(zip(stints.car, stints.pool, stints.start, stints.end, strict=True))

    def cars(j, moment):
        return [car for car, at, a, b in served if at == pool[j] and a <= moment < b]

    for j in np.flatnonzero(bookings.is_a_trip):
        is_theirs = bookings.is_a_trip & (customer == customer[j]) & (customer != NONE)
        is_theirs[j] = True
        tried = full = 0
        for later in (WEEK * weeks for weeks in range(-13, 14) if weeks):
            a, b, there = start[j] + later, end[j] + later, cars(j, start[j] + later)
            is_inside = any(first <= a and b <= after for first, after in SPANS)
            if is_inside and there and len(there) == len(cars(j, bookings.driven_from[j])):
                blocks = (start < b) & (end > a) & (made <= made[j] + later) & ~is_theirs
                tried, full = tried + 1, full + (set(there) <= set(bookings.car[blocks]))
        yield tried, full


@pytest.mark.parametrize("seed", range(4))
def test_the_weeks_are_those_found_by_moving_each_booking(seed):
    bookings, pool = random_bookings(seed)
    car, own, first, last = np.array(SERVICE).T
    whole = Stints(car, own, START + WEEK * first, START + WEEK * last)
    stints = Stints.together([whole.within(*span) for span in SPANS])
    tried, full = weeks_tried_and_full(bookings, pool, stints, tuple(np.array(SPANS).T))
    assert list(zip(tried, full, strict=True)) == list(by_hand(bookings, pool, stints))
    assert 0 < full.sum() < tried.sum() / 2


def test_it_comes_near_those_whom_the_calendar_really_turned_away():
    log, trips = town(), counted(town()).trips
    missed = (trips["weeks_full"] / (trips["weeks_tried"] + 1)).to_numpy()
    requests = round(2.5 * 90) + 3 * 90 + 90
    assert (requests_for(missed, 0) - 1).sum() == pytest.approx(requests - len(log), rel=0.35)


def test_each_booking_covers_its_own_minutes_of_the_week():
    starts, lengths = np.array(list(product([0, 50, WEEK - 30], [20, 100, WEEK + 75]))).T
    pool = np.arange(len(starts))
    cover, expected = Cover(pool, len(pool), starts, lengths), np.zeros((len(pool), HOURS))
    for p in pool:
        np.add.at(expected[p], (starts[p] + np.arange(lengths[p])) % WEEK // HOUR, 1 / HOUR)
    assert cover.by_hour(np.ones(len(pool))) == pytest.approx(expected, abs=1e-9)
    weights = np.random.default_rng(0).random(expected.shape)
    assert cover.by_booking(weights) == pytest.approx((weights * expected).sum(axis=1))

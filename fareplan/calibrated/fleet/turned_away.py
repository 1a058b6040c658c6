"""Who was turned away. A log has only the bookings that found a car.

So each of them is moved to other weeks, to see how often it would have found none there.
"""

import numpy as np

from fareplan.calibrated.fleet.bookings import NONE, Bookings, keyed
from fareplan.calibrated.fleet.service import Stints
from fareplan.cores import for_each
from fareplan.pricing.billing.trips import Indices, Mask, Numbers
from fareplan.pricing.plans.week import WEEK

MOST_WEEKS = 13  # either way
USUAL_NOTICE = 3  # times its length: how early a booking is taken to be made; our assumption
COMES_BACK_RANGE = (0.0, 0.5)
_NOISE = 1e-3  # minutes


def requests_for(missed: Numbers, comes_back: float) -> Numbers:
    """`wanted`: how many requests each booking stands for."""
    return 1 / (1 - (1 - comes_back) * missed)


def weeks_tried_and_full(
    bookings: Bookings, pool: Indices, stints: Stints, ends: tuple[Numbers, Numbers]
) -> tuple[Indices, Indices]:
    """For each trip: the other weeks in which its pool had as many cars, and those of them in
    which other customers had booked every one of those cars first."""
    diary = _Diary(bookings)
    rows = np.flatnonzero(bookings.is_a_trip & (pool != NONE))
    rows = rows[np.argsort(keyed(pool, bookings.held_from)[rows], kind="stable")]
    own, start, end = pool[rows], bookings.held_from[rows], bookings.held_until[rows]
    cars = stints.cars_at(own, bookings.driven_from[rows])

    def in_week(weeks: int) -> tuple[Mask, Mask]:
        later = weeks * WEEK
        span = np.maximum(np.searchsorted(ends[0], start + later, "right") - 1, 0)
        spell = stints.spell_of(own, start + later)
        is_tried = (start + later >= ends[0][span]) & (end + later <= ends[1][span])
        is_tried &= (stints.sizes[spell] == cars) & (cars > 0)
        is_full, asking, place = np.zeros(len(rows), bool), np.flatnonzero(is_tried), 0
        while len(asking):
            asking = asking[
                diary.is_taken(stints.car_in(spell[asking], place), rows[asking], later)
            ]
            place += 1
            is_full[asking[cars[asking] == place]] = True
            asking = asking[cars[asking] > place]
        return is_tried, is_full

    found = for_each(in_week, [w for w in range(-MOST_WEEKS, MOST_WEEKS + 1) if w])
    counts = np.zeros((2, bookings.is_a_trip.sum()), np.intp)
    counts[:, rows] = np.sum(found, axis=0, dtype=np.uint8)
    return counts[0], counts[1]


class _Diary:
    """Each car's bookings, in the order of time."""

    def __init__(self, bookings: Bookings) -> None:
        self._bookings, self._rows = bookings, bookings.by_car
        notice = USUAL_NOTICE * (bookings.held_until - bookings.held_from)
        guess = bookings.held_from - notice
        self._made = np.where(np.isnan(bookings.created), guess, bookings.created)
        nobody = -1 - np.arange(len(guess))  # each of these differs from all the others
        is_known = bookings.is_a_trip & (bookings.customer != NONE)
        self._who = np.where(is_known, bookings.customer, nobody)
        self._start = np.append(keyed(bookings.car, bookings.held_from)[self._rows], np.inf)
        self._end = keyed(bookings.car, bookings.held_until)[self._rows]
        self._latest_end = np.maximum.accumulate(self._end)

    def is_taken(self, car: Indices, asked: Indices, later: int) -> Mask:
        """Whether each car is, for one of the `asked` bookings if that came so much later."""
        start = keyed(car, self._bookings.held_from[asked] + later) + _NOISE
        end = keyed(car, self._bookings.held_until[asked] + later) - _NOISE
        made, who = self._made[asked] + later + _NOISE, self._who[asked]
        is_taken, still = np.zeros(len(asked), bool), np.arange(len(asked))
        entry = np.searchsorted(self._latest_end, start, "right")
        while len(still):
            is_near = self._start[entry] < end[still]
            still, entry = still[is_near], entry[is_near]
            other = self._rows[entry]
            blocks = (self._end[entry] > start[still]) & (self._made[other] <= made[still])
            blocks &= self._who[other] != who[still]
            is_taken[still[blocks]] = True
            still, entry = still[~blocks], entry[~blocks] + 1
        return is_taken

"""An instance as arrays: utilities, shares and margins of many plans at once.

Plans are arrays whose first axis holds the seven attributes. Results put the segment first and
the trip type second, so that sums over those short axes run along long, contiguous rows.
"""

import numpy as np
from numpy.typing import NDArray

from fareplan.pricing.solving.instance import Instance

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# SCIP accepts a constraint that is missed by this much, so rounding down must forgive as much.
FEASIBILITY_TOLERANCE = 1e-6


def whole(amount: Floats) -> Floats:
    return np.floor(amount + FEASIBILITY_TOLERANCE)


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, with 0 where there is nothing to divide by."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def widen(array: Floats, like: Floats) -> Floats:
    """`array` with axes appended until it broadcasts against `like`."""
    return array.reshape(array.shape + (1,) * (like.ndim - array.ndim))


class Economics:
    def __init__(self, instance: Instance) -> None:
        segments = instance.segments
        self.instance = instance
        self.demand: Floats = np.array([s.trips for s in segments])  # D
        # O. It and the fair share are cut to where they no longer bind, to spare SCIP huge numbers.
        self.capacity: Floats = whole(np.minimum(instance.capacity, self.demand.sum(axis=0)))
        self.minutes: Floats = np.array([s.minutes_per_trip for s in segments])  # AVT
        self.km: Floats = np.array([s.km_per_trip for s in segments])  # AVD
        self.customers: Floats = np.array([s.customers for s in segments])  # N
        self.members_per_trip = ratio(self.customers, self.demand.sum(axis=1))
        # The most that a segment may have of a plan's trips of one type (eq. 10).
        weight = ratio(self.demand, self.demand.sum(axis=0))
        self.fair_share: Floats = np.minimum(instance.fairness_slack * weight, 2)
        self._constant: Floats = np.array([s.beta_constant for s in segments])
        self.betas: Floats = np.array([s.betas for s in segments])
        self._payable: dict[float, Floats] = {}

    def utility(self, plans: Floats) -> Floats:
        """Eq. 6: (segment, ...)."""
        # einsum, not matmul: its sums do not depend on the number of BLAS threads.
        weighted: Floats = np.einsum("ga,a...->g...", self.betas, plans)
        return weighted + widen(self._constant, weighted)

    def shares(self, utility: Floats) -> Floats:
        """Eq. 7, with one nest over the plans. Both arrays are (segment, plan, ...)."""
        scale = self.instance.nest_scale
        best = utility.max(axis=1, keepdims=True)
        weight = np.exp((utility - best) / scale)
        total = weight.sum(axis=1, keepdims=True)
        status_quo = np.exp(np.minimum(-best - scale * np.log(total), 600))
        shares: Floats = weight / (total * (1 + status_quo))
        return shares

    def payable_km(self, free_km: float) -> Floats:
        """APD: (segment, trip type)."""
        if free_km not in self._payable:
            payable = np.maximum(self.km - free_km, 0)
            if self.instance.free_km_basis == "each_trip":
                for g, segment in enumerate(self.instance.segments):
                    for t, bands in enumerate(segment.km_bands or ()):
                        km, share = np.array(bands).reshape(-1, 2).T
                        payable[g, t] = (share * np.maximum(km - free_km, 0)).sum()
            self._payable[free_km] = payable
        return self._payable[free_km]

    def payable_km_of(self, free_km: Floats) -> Floats:
        """APD for each of these: (segment, trip type, ...)."""
        if self.instance.free_km_basis == "average_trip":
            return np.maximum(self.km.reshape(self.km.shape + (1,) * free_km.ndim) - free_km, 0)
        levels, level = np.unique(free_km, return_inverse=True)
        by_level = np.stack([self.payable_km(float(each)) for each in levels], axis=-1)
        return by_level.take(level.reshape(free_km.shape), axis=-1)

    def trip_margin(self, plans: Floats) -> Floats:
        """Fares less fuel of one trip: (segment, trip type, ...)."""
        margin = self.payable_km_of(plans[1])
        margin *= plans[2]
        margin += widen(self.minutes, margin) * plans[3:]
        margin -= widen(self.km, margin) * self.instance.fuel_cost_per_km
        return margin

    def member_margin(self, plans: Floats) -> Floats:
        """Y - VCR × CO: what one member brings in a month."""
        instance = self.instance
        vehicle = instance.vehicles_per_customer * instance.monthly_cost_per_vehicle
        margin: Floats = plans[0] / instance.registration_months - vehicle
        return margin

    def most_trips(self, shares: Floats) -> Floats:
        """The most whole trips that eqs. 8 and 10 allow: (segment, trip type, plan, ...).

        Allocations that meet both are closed under the maximum, so there is a greatest one, and
        cutting each segment down to its fair share until nothing changes arrives at it.
        """
        asked = shares[:, None] * widen(self.demand, shares[:, None])
        trips = np.floor(asked + 1e-9).reshape(len(asked), -1)
        trip_type = np.repeat(np.arange(4), trips.shape[1] // 4)
        total = np.minimum(trips.sum(axis=0), self.capacity[trip_type])
        rows, limit, fair = np.arange(len(total)), trips, self.fair_share[:, trip_type]
        while len(rows):
            limit = np.minimum(limit, whole(fair * total))
            served = limit.sum(axis=0)
            falling = served < total
            total = np.minimum(total, served)
            if falling.sum() * 2 <= len(rows):
                trips[:, rows] = limit
                rows, total = rows[falling], total[falling]
                limit, fair = limit[:, falling], fair[:, falling]
        return trips.reshape(asked.shape)

"""Three real members to show a table on: a light, a middling and a heavy user."""

import numpy as np

from fareplan.calibrated.model.demand import SMALLEST_BILL
from fareplan.calibrated.model.measures import PROTECTED_SHARE
from fareplan.calibrated.model.reactions import Reaction
from fareplan.pricing.billing.trips import Mask, Numbers

_SHARES = np.array([0.2, 0.5, 0.9])  # of the drivers, who drive less than each of the three
_NEAR = 0.04  # of the drivers, who are as good an example as the nearest


class Examples:
    """Arrays are by member. Each is on their likeliest plan, today and under the table."""

    def __init__(self, reaction: Reaction, least_rise: float) -> None:
        who, table = reaction.population, reaction.table
        self._members, everybody = who.members, np.arange(len(who.members))
        self.plan = who.on_plan.argmax(axis=0)
        heirs = reaction.on_own_plan * (np.array(table.today_place)[:, None] == self.plan)
        self.new_plan = np.where(heirs.any(axis=0), heirs, reaction.shares).argmax(axis=0)
        self.bill_today = who.today.bills[self.plan, everybody]
        self.bill_new = table.bills[self.new_plan, everybody]
        self._rise = (self.bill_new - self.bill_today) / np.maximum(self.bill_today, SMALLEST_BILL)
        self._has_a_plan = ~reaction.is_stranded | reaction.is_stranded.all()
        weight = who.members.weight * self._has_a_plan
        high = np.quantile(self._rise, PROTECTED_SHARE, weights=weight, method="inverted_cdf")
        self.is_hit_hardest = self._has_a_plan & (self._rise >= high) & (self._rise > least_rise)

    def three(self) -> list[int]:
        """One of those hit hardest is chosen first, and the others so that they fit around them."""
        members = self._members
        uses = [
            members.cells.total(x) for x in (members.monthly_trips, members.monthly_km) if x.any()
        ]
        drives = uses[0] > 0
        ranks = np.array([_share_below(use, members.weight * drives) for use in uses])
        distance = np.abs(ranks - _SHARES[:, None, None]).max(axis=1)  # [of the three, member]
        chosen: dict[int, int] = {}
        if self.is_hit_hardest.any():
            among_them = np.where(self.is_hit_hardest, distance, np.inf)
            place, member = divmod(int(among_them.argmin()), distance.shape[1])
            chosen[place] = member
        for place in [place for place in (1, 0, 2) if place not in chosen]:
            in_order = [
                np.sign(use - use[other]) == np.sign(place - at)
                for at, other in chosen.items()
                for use in uses
            ]
            fits = np.logical_and.reduce([drives, self._has_a_plan, *in_order])
            chosen[place] = self._with_the_middle_rise(
                distance[place], fits if fits.any() else drives
            )
        return [chosen[place] for place in sorted(chosen)]

    def _with_the_middle_rise(self, distance: Numbers, fits: Mask) -> int:
        near = np.flatnonzero(fits & (distance <= distance[fits].min() + _NEAR))
        return int(near[np.argsort(self._rise[near], kind="stable")[len(near) // 2]])


def _share_below(values: Numbers, weight: Numbers) -> Numbers:
    """Of the weight. Equal values count half."""
    _, place = np.unique(values, return_inverse=True)
    equal = np.bincount(place, weight)
    return np.asarray((equal.cumsum() - equal / 2)[place] / weight.sum())

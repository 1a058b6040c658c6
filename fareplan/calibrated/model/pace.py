"""How fast members move: only a share of them reconsider their plan in any one month."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fareplan.pricing.billing.trips import Numbers

FEWEST_MOVES = 30  # departures and changes of plan, to measure the pace from
# Our assumptions. Nobody sleeps through a rise in their bill: more and more wake between these two.
SHOCK_STARTS, SHOCK_WAKES_ALL = 0.3, 0.6
USUAL_RECONSIDER_SHARE = 0.05  # only for the first year's gain, where the pace is not known


@dataclass(frozen=True, eq=False)
class Moves:
    """What the member list shows, over the member-months that have a next month in the window."""

    months: Numbers  # [plan, member]
    departures: int
    switches: int

    def reconsider_share(self, shares: Numbers) -> float | None:
        """r, given q. Of those who reconsider, some choose the plan that they have already."""
        if self.departures + self.switches < FEWEST_MOVES:
            return None
        would_switch = float((self.months * (1 - shares)).sum())
        switching = self.switches / would_switch if would_switch > 1e-9 else 0
        return min(self.departures / float(self.months.sum()) + switching, 1.0)


def moved_share(reconsider_share: float | None, months: Sequence[int]) -> float:
    """Of the members, those who have reconsidered by a mean one of these months, counted from 1."""
    if reconsider_share is None:
        return 1.0
    return 1 - float(np.mean((1 - reconsider_share) ** np.array(months)))


def first_months(count: int) -> range:
    return range(1, count + 1)

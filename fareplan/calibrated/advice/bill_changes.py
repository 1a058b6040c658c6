"""Who pays more and who less, for the same trips on the same plan."""

from itertools import pairwise

import numpy as np

from fareplan.calibrated.conditions import rise_for_most
from fareplan.calibrated.reactions import Reaction
from fareplan.pricing.trips import Numbers
from fareplan.validation import Frozen

_EDGES = (1, 5, 10, 20)  # percent, either way
_SPANS = (*(f"{low} to {high}%" for low, high in pairwise(_EDGES)), f"Over {_EDGES[-1]}%")
BANDS = (
    *(f"{span} less" for span in reversed(_SPANS)),
    f"Within {_EDGES[0]}%",
    *(f"{span} more" for span in _SPANS),
)
UNCHANGED = len(_EDGES)  # the middle band


class Group(Frozen):
    """Of today's members. The other figures are those of the average one, for a month."""

    members: float
    trips: float
    km: float
    minutes: float
    bill_today: float
    bill_new: float
    share_paying_more: float


class BillChanges(Frozen):
    members_by_band: tuple[float, ...]  # in the order of BANDS
    rise_for_95_percent: float
    by_plan: tuple[Group, ...]
    by_segment: tuple[Group, ...]

    @property
    def shares(self) -> tuple[float, float, float]:
        """Of the members who pay less, the same and more."""
        less, same, more = np.split(np.array(self.members_by_band), [UNCHANGED, UNCHANGED + 1])
        everybody = sum(self.members_by_band)
        return less.sum() / everybody, same.sum() / everybody, more.sum() / everybody


def bill_changes(reaction: Reaction) -> BillChanges:
    who, members = reaction.population, reaction.population.members
    rises = 100 * reaction.bill_rises
    band = UNCHANGED + np.sign(rises).astype(int) * np.searchsorted(_EDGES, np.abs(rises).round(6))
    figures = {
        "trips": members.monthly_trips.sum(axis=0),
        "km": members.monthly_km.sum(axis=0),
        "minutes": members.monthly_minutes.sum(axis=0),
        "bill_today": who.own_bills,
        "bill_new": reaction.bills_if_nothing_changes,
        "share_paying_more": band > UNCHANGED,
    }

    def group(belonging: Numbers) -> Group:
        weight = members.weight * belonging
        means = {
            key: (weight * value).sum() / (weight.sum() or 1) for key, value in figures.items()
        }
        return Group(members=weight.sum(), **means)

    return BillChanges(
        members_by_band=np.bincount(band, members.weight, len(BANDS)).tolist(),
        rise_for_95_percent=rise_for_most(reaction),
        by_plan=tuple(map(group, who.on_plan)),
        by_segment=tuple(group(members.segment == g) for g in range(members.segment.max() + 1)),
    )

"""Who pays more and who less, for the same trips on the same plan."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from fareplan.calibrated.advice.typical import Examples
from fareplan.calibrated.model.measures import BILL_RISE
from fareplan.calibrated.model.reactions import Reaction
from fareplan.pricing.billing.trips import Numbers
from fareplan.store.database import Database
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


class Typical(Group):
    """One real member, without their id."""

    plan: int  # of today's, counted from 1
    new_plan: int  # of the table's: their own, or the one that they would take if that is gone
    is_hit_hardest: bool  # among the one in twenty whose bills rise most


class BillChanges(Frozen):
    members_by_band: tuple[float, ...]  # in the order of BANDS
    rise_for_95_percent: float
    by_plan: tuple[Group, ...]
    by_segment: tuple[Group, ...]
    typical: tuple[Typical, ...]  # a light, a middling and a heavy user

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
        "trips": members.cells.total(members.monthly_trips),
        "km": members.cells.total(members.monthly_km),
        "minutes": members.cells.total(members.monthly_minutes),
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

    examples = Examples(reaction, _EDGES[0] / 100)

    def typical(i: int) -> Typical:
        own = {key: float(value[i]) for key, value in figures.items()}
        return Typical(
            **own | {"bill_today": examples.bill_today[i], "bill_new": examples.bill_new[i]},
            members=1,
            plan=int(examples.plan[i]) + 1,
            new_plan=int(examples.new_plan[i]) + 1,
            is_hit_hardest=bool(examples.is_hit_hardest[i]),
        )

    return BillChanges(
        typical=tuple(map(typical, examples.three())),
        members_by_band=np.bincount(band, members.weight, len(BANDS)).tolist(),
        rise_for_95_percent=BILL_RISE.value(reaction),
        by_plan=tuple(map(group, who.on_plan)),
        by_segment=tuple(group(members.segment == g) for g in range(members.segment.max() + 1)),
    )


def save_member_bills(db: Database, reaction: Reaction, path: Path) -> None:
    bills = {"today": reaction.population.own_bills, "new": reaction.bills_if_nothing_changes}
    db.connection.register("member_bills", bills)
    db.save("member_bills", path)

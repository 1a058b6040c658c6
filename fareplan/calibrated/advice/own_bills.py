"""A stored run's members, and what each would be billed for their logged trips. Nobody reacts."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from fareplan.calibrated.fit.instance import CalibratedInstance, Terms
from fareplan.calibrated.model.members import MEMBER_FILES, MEMBERS, read_members
from fareplan.calibrated.model.priced_table import Priced
from fareplan.errors import InputError
from fareplan.files.text import read_document
from fareplan.pricing.billing.trips import Indices, Mask, Numbers
from fareplan.pricing.plans.money import Tax
from fareplan.pricing.plans.plan import Plan
from fareplan.validation import validated

NO_PLAN = -1
_SAME_MONEY = 1e-9


def stored_instance(folder: Path, needed_by: str) -> CalibratedInstance:
    """Fit only for billing: it lacks the past prices that a reaction starts from."""
    if not (folder / MEMBERS).exists():
        raise InputError(
            f"{needed_by} needs a run of the calibrated model, and {folder} has no {MEMBERS}. Set "
            "'model.kind' to \"calibrated\", give 'current_plans', and run again."
        )
    terms = validated(Terms, read_document(path := folder / "instance.json"), str(path))
    files = {name: folder / name for name in MEMBER_FILES}
    members = read_members(files, terms.history, as_faced=False)
    return CalibratedInstance(terms, members, Priced.of(terms.current_plans, members))


def with_tax(amounts: Numbers, tax: Tax) -> Numbers:
    """As a member pays them."""
    return amounts * (1 + tax.percent / 100) if tax.is_added else amounts


@dataclass(frozen=True, eq=False)
class OwnBills:
    """Under one of the operator's tables. Plans are places in that table, or NO_PLAN."""

    table: Priced
    bills: Numbers  # [plan, member], for a mean month, with tax
    own: Indices  # none if their plan is not known, or is gone
    cheapest: Indices  # of those that they may take; their own, if no other is cheaper

    @classmethod
    def under(cls, instance: CalibratedInstance, plans: Sequence[Plan] | None = None) -> Self:
        """Today's table, unless `plans` are given. Where a name is gone, its variants follow it."""
        table, members = instance.price(plans) if plans else instance.today, instance.members
        bills, places = with_tax(table.bills, instance.terms.tax), np.array(table.today_place)
        is_named = np.array([p not in table.variants for p in range(len(places))])
        is_heir = is_named | ~np.isin(places, places[is_named])
        own = _cheapest(bills, is_heir[:, None] & (places[:, None] == members.plan))
        is_own = np.arange(len(places))[:, None] == own
        cheapest = _cheapest(bills - _SAME_MONEY * is_own, members.may_take[places] | is_own)
        return cls(table, bills, own, cheapest)

    def on(self, plan: Indices) -> Numbers:
        """Each member's bill on the plan given for them, or NaN."""
        return np.where(plan == NO_PLAN, np.nan, self.bills[plan, np.arange(len(plan))])


def _cheapest(bills: Numbers, among: Mask) -> Indices:
    return np.where(among.any(axis=0), np.where(among, bills, np.inf).argmin(axis=0), NO_PLAN)

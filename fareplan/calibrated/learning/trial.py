"""Planning a trial: drawing its group, and saying what it would show and what it would cost."""

from datetime import date, timedelta
from pathlib import Path
from typing import Annotated, Self

import duckdb
import numpy as np
from pydantic import Field, model_validator

from fareplan.calibrated.gain import at_the_corners
from fareplan.calibrated.instance import CalibratedInstance
from fareplan.calibrated.learning.estimators import membership_slope, pretended_usage_slope
from fareplan.calibrated.learning.panel import Panel
from fareplan.calibrated.logit import NotIdentified
from fareplan.calibrated.members import MEMBER_FILES, MONTHS
from fareplan.errors import InputError
from fareplan.files.text import read_document
from fareplan.months import add_months
from fareplan.pricing.history import Percent
from fareplan.pricing.trips import Mask
from fareplan.validation import Frozen


class TrialDesign(Frozen):
    percent: Percent
    share: Annotated[float, Field(gt=0, lt=1)]
    months: int
    first: date
    seed: int = 0

    @property
    def last(self) -> date:
        return add_months(self.first, self.months) - timedelta(1)

    @model_validator(mode="after")
    def _can_be_measured(self) -> Self:
        if abs(self.percent) < 1:
            raise ValueError(
                "--percent is in percent, such as -20, and must be at least 1 either way"
            )
        if self.first.day != 1:
            raise ValueError("--from must be the first of a month, since only whole months count")
        return self


class Prospect(Frozen):
    """A trial of one size. Its figures are from the log's last months, as if it were held then."""

    share: float
    months: int
    members: int
    pretended_usage: float | None = None  # near 0, since no price was really different
    usage_error: float | None = None
    membership_error: float | None = None
    why_not: tuple[str, ...] = ()
    cost: float  # the profit given up over its months; below 0 it gains
    lowest_cost: float
    highest_cost: float


def plan_trial(folder: Path, design: TrialDesign) -> tuple[list[str], list[Prospect]]:
    """For the run in this folder: the group's ids, and the prospects of three sizes."""
    path = folder / "instance.json"
    if not (folder / MONTHS).exists():
        raise InputError(
            f"{folder} lacks its members' months. A trial is planned from a run of the calibrated "
            "model; if this is an older one, run it again."
        )
    instance = CalibratedInstance.beside(read_document(path), path)
    files = {name: folder / name for name in MEMBER_FILES}
    panel = Panel.read(files, instance.terms.months, instance.terms.history)
    ids = _ids_in(folder / "warehouse.duckdb")
    group = draw_group(panel, len(panel.months) - 1, design.share, design.seed)
    if not group.any():
        raise InputError(f"--share {design.share:g} of these members is nobody. Raise it.")
    return sorted(ids[i] for i in np.flatnonzero(group)), prospects(instance, panel, design)


def _ids_in(warehouse: Path) -> list[str]:
    try:
        with duckdb.connect(warehouse, read_only=True) as db:
            ids = [each for (each,) in db.sql("SELECT customer FROM members").fetchall()]
    except duckdb.Error as error:
        raise InputError(
            f"{warehouse}, which has the members' ids, cannot be read: {error}"
        ) from None
    if all(each.startswith("synthetic-") for each in ids):
        raise InputError("A trial needs trips with customer ids, and this run's have none.")
    return ids


def draw_group(panel: Panel, month: int, share: float, seed: int) -> Mask:
    """Of those who are members in that month: the same share of each plan and level of use.

    Without a member list, nobody is known to have left, so all customers until then take part.
    """
    random, so_far = np.random.default_rng(seed), panel.is_member[: month + 1]
    who = np.flatnonzero(so_far[-1] if panel.is_listed.any() else so_far.any(axis=0))
    latest = month - so_far[::-1, who].argmax(axis=0)
    use = panel.trips[: month + 1, who].sum(axis=0) / so_far[:, who].sum(axis=0)
    plan = panel.plan[latest, who]
    in_order = who[np.lexsort((random.random(len(who)), use, plan))]
    # So many are due by each place in that order. Within each small block, chance decides who.
    due = np.diff(np.floor(share * np.arange(len(who) + 1) + random.random())) > 0
    block = np.arange(len(who)) // int(np.ceil(2 / min(share, 1 - share)))
    group = np.zeros(panel.is_member.shape[1], bool)
    group[in_order[np.lexsort((random.random(len(who)), block))][due]] = True
    return group


def prospects(instance: CalibratedInstance, panel: Panel, design: TrialDesign) -> list[Prospect]:
    """Half the size, the size, and twice. Beyond half of the members, only more months help."""
    share, months = design.share, design.months
    twice = (2 * share, months) if share <= 0.25 else (share, 2 * months)
    return [
        _prospect(instance, panel, design.percent, *size, design.seed)
        for size in ((share / 2, months), (share, months), twice)
    ]


def _prospect(
    instance: CalibratedInstance, panel: Panel, percent: float, share: float, months: int, seed: int
) -> Prospect:
    brief, table = instance.over(months), instance.today.scaled(1 + percent / 100)
    own = brief.today_reaction.profit, brief.reaction_to(table).profit
    costs = [share * months * (a - b) for a, b in (own, *at_the_corners(brief, table))]
    size = Prospect(
        share=share,
        months=months,
        members=int(draw_group(panel, len(panel.months) - 1, share, seed).sum()),
        cost=costs[0],
        lowest_cost=min(costs),
        highest_cost=max(costs),
    )
    held = range(len(panel.months) - months, len(panel.months))
    if held.start < 1:
        return size.model_copy(update={"why_not": (f"the log has too few months to try {months}",)})
    group, found, why_not = draw_group(panel, held.start - 1, share, seed), dict[str, float](), []
    try:
        usage = pretended_usage_slope(panel, group, held, percent)
        found |= {"pretended_usage": usage.value, "usage_error": usage.standard_error}
    except NotIdentified as cause:
        why_not.append(str(cause))
    try:
        found["membership_error"] = membership_slope(
            panel, (group, ~group), held, percent
        ).standard_error
    except NotIdentified as cause:
        why_not.append(str(cause))
    return size.model_copy(update=found | {"why_not": tuple(why_not)})

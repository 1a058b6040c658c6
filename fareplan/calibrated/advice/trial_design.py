"""Planning a trial: drawing its group, and saying what it would show and what it would cost."""

import math
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from itertools import islice
from pathlib import Path
from typing import Annotated, Self

import duckdb
import numpy as np
from pydantic import Field, model_validator

from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.learning.estimators import (
    FEWEST_DEPARTURES,
    FEWEST_DRIVERS,
    membership_slope,
    pretended_usage_figures,
    require_a_list_before,
)
from fareplan.calibrated.learning.panel import Panel
from fareplan.calibrated.model.logit import NotIdentified
from fareplan.calibrated.model.members import MEMBER_FILES, MONTHS
from fareplan.errors import InputError
from fareplan.files.text import read_document
from fareplan.months import add_months
from fareplan.pricing.billing.trips import Mask
from fareplan.pricing.plans.history import Percent
from fareplan.validation import Frozen

DRAWS = 200  # of the group, to see how far a trial's figures scatter
_LEAST_SHARE_MEASURED = 0.9  # of those draws; our assumption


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
    pretended_usage: float | None = None  # of the first draw; near 0, as no price was different
    usage_error: float | None = None  # like the next, the standard deviation over the draws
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
    ids = ids_in(folder / "warehouse.duckdb", "A trial")
    group, inside, outside = _todays_group(panel, design.share, design.seed)
    if min(inside, outside) < FEWEST_DRIVERS:
        raise _too_small(design.share, inside, inside + outside)
    return sorted(ids[i] for i in np.flatnonzero(group)), prospects(instance, panel, design)


def _todays_group(panel: Panel, share: float, seed: int) -> tuple[Mask, int, int]:
    """And how many members who drive are in it, and how many outside."""
    last = len(panel.months) - 1
    group = next(draw_groups(panel, last, share, seed))
    drives = _candidates(panel, last) & panel.trips.any(axis=0)
    return group, int((drives & group).sum()), int((drives & ~group).sum())


def _too_small(share: float, inside: int, drivers: int) -> InputError:
    # The draw takes whole small blocks, so a group may be a few short of its share.
    least = math.ceil(1000 * (FEWEST_DRIVERS + 4) / max(drivers, 1)) / 1000
    remedy = f"Give a share from {least:g} to {1 - least:g}."
    if least > 0.5:
        remedy = "This operator has too few for a trial."
    return InputError(
        f"--share {share:g} puts {inside:,} of the {drivers:,} members who drive in the trial. A "
        f"trial shows nothing without {FEWEST_DRIVERS} of them in it and {FEWEST_DRIVERS} outside. "
        f"{remedy}"
    )


def ids_in(warehouse: Path, needed_by: str) -> list[str]:
    """In the order of the members."""
    try:
        with duckdb.connect(warehouse, read_only=True) as db:
            ids = [each for (each,) in db.sql("SELECT customer FROM members").fetchall()]
    except duckdb.Error as error:
        raise InputError(
            f"{warehouse}, which has the members' ids, cannot be read: {error}"
        ) from None
    if all(each.startswith("synthetic-") for each in ids):
        raise InputError(f"{needed_by} needs trips with customer ids, and this run's have none.")
    return ids


def _candidates(panel: Panel, month: int) -> Mask:
    """Without a member list, nobody is known to have left, so all customers so far take part."""
    so_far = panel.is_member[: month + 1]
    return np.asarray(so_far[-1] if panel.is_listed.any() else so_far.any(axis=0))


def draw_groups(panel: Panel, month: int, share: float, seed: int) -> Iterator[Mask]:
    """Groups of that month's members. Each has the same share of each plan and level of use."""
    random, so_far = np.random.default_rng(seed), panel.is_member[: month + 1]
    who = np.flatnonzero(_candidates(panel, month))
    latest = month - so_far[::-1, who].argmax(axis=0)
    use = panel.trips[: month + 1, who].sum(axis=0) / so_far[:, who].sum(axis=0)
    in_order = who[np.lexsort((random.random(len(who)), use, panel.plan[latest, who]))]
    block = np.arange(len(who)) // int(np.ceil(2 / min(share, 1 - share)))
    while True:
        # So many are due by each place in that order. Within each small block, chance decides who.
        due = np.diff(np.floor(share * np.arange(len(who) + 1) + random.random())) > 0
        group = np.zeros(panel.is_member.shape[1], bool)
        group[in_order[np.argsort(block + random.random(len(who)), kind="stable")][due]] = True
        yield group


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
    brief, table = (
        instance.with_terms(goal="profit").over(months),
        instance.today.scaled(1 + percent / 100),
    )
    gains = brief.gain(brief.reaction_to(table)), *brief.over_the_range.gains(table)
    costs = [-share * months * gain for gain in gains]
    group, *drivers = _todays_group(panel, share, seed)
    size = Prospect(
        share=share,
        months=months,
        members=int(group.sum()),
        cost=costs[0],
        lowest_cost=min(costs),
        highest_cost=max(costs),
    )
    held = range(len(panel.months) - months, len(panel.months))
    if held.start < 1:
        return size.model_copy(update={"why_not": (f"the log has too few months to try {months}",)})
    if min(drivers) < FEWEST_DRIVERS:
        too_few = f"a group has fewer than {FEWEST_DRIVERS} members who drive"
        return size.model_copy(update={"why_not": (too_few,)})
    groups = list(islice(draw_groups(panel, held.start - 1, share, seed), DRAWS))
    found, why_not = dict[str, float](), []
    try:
        usage = list(pretended_usage_figures(panel, groups, held, percent))
        found |= {"pretended_usage": usage[0], "usage_error": _scatter(usage)}
    except NotIdentified as cause:
        why_not.append(str(cause))
    try:
        found["membership_error"] = _membership_error(panel, groups, held, percent)
    except NotIdentified as cause:
        why_not.append(str(cause))
    return size.model_copy(update=found | {"why_not": tuple(why_not)})


def _membership_error(panel: Panel, groups: list[Mask], months: range, percent: float) -> float:
    require_a_list_before(panel, months)
    figures = []
    for group in groups:
        with suppress(NotIdentified):
            figures.append(membership_slope(panel, (group, ~group), months, percent).value)
    if len(figures) < _LEAST_SHARE_MEASURED * len(groups):
        raise NotIdentified(f"fewer than {FEWEST_DEPARTURES} members of a group may leave")
    return _scatter(figures)


def _scatter(figures: list[float]) -> float:
    """Around 0, which is the truth where no price was different."""
    return math.hypot(*figures) / math.sqrt(len(figures))

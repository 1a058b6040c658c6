"""Measuring both elasticities on a log that spans other prices, or saying why it cannot be done."""

from collections.abc import Iterator, Mapping

from fareplan.calibrated.audit.leaks import Leak
from fareplan.calibrated.learning.changes import LEAST_SPREAD, Changes
from fareplan.calibrated.learning.evidence import Contrast, Evidence, Measurement
from fareplan.calibrated.learning.gaps import Gaps
from fareplan.calibrated.learning.panel import Panel
from fareplan.calibrated.learning.trials import Trials
from fareplan.calibrated.model.members import Members
from fareplan.pricing.billing.trips import Mask, Numbers
from fareplan.pricing.plans.history import History

_ONLY_A_TRIAL = Measurement(why_not="only a trial with 'percent' and 'members' can show it")


def evidence_of(
    panel: Panel, members: Members, history: History, has_customers: bool, leaks: Mapping[int, Leak]
) -> Evidence:
    entries = [entry for entry in history.entries.values() if panel.touched_by(entry)]
    if not entries:
        return Evidence()
    if not has_customers:
        unknown = Measurement(why_not="the trips have no customer ids")
        return Evidence(usage=unknown, membership=unknown, spans_other_prices=True)
    trials, gaps = Trials(panel, members, history, leaks), Gaps(panel, members, history)
    usage, membership = list(trials.usage()), list(trials.membership())
    if not all(entry.members for entry in entries):
        usage.append(Changes(panel, members, history).usage())
    figures = {"usage": usage, "membership": membership}
    return Evidence(
        usage=Measurement.together(usage),
        membership=Measurement.together(membership or [_ONLY_A_TRIAL]),
        contrasts=tuple(_contrasts(panel, history, gaps)),
        fees_paid=gaps.fees_paid(panel.changes(history)),
        spans_other_prices=True,
        warnings=tuple(
            each.warning(name) for name, own in figures.items() for each in own if each.is_set_aside
        ),
    )


def _contrasts(panel: Panel, history: History, gaps: Gaps) -> Iterator[Contrast]:
    for number, entry in history.entries.items():
        if not (touched := panel.touched_by(entry)):
            continue
        if entry.members:
            followed = panel.following_the_unlisted(touched.start)
            at_the_start = followed.is_member[max(touched.start - 1, 0)] | ~panel.is_listed
            arms = (arm & at_the_start for arm in panel.arms(history, number))
            groups = dict(zip(("In the trial", "The others"), arms, strict=True))
        else:
            followed, rises = panel, -gaps.in_bills(panel.changes(history))
            groups = _by_how_hard_they_were_hit(panel, rises[panel.covered_by(entry)])
        if groups and all(group.any() for group in groups.values()):
            yield Contrast(
                title=f"{'Trial' if entry.members else 'Old prices'}, {entry.days_in_words}",
                months=tuple(month.first for month in panel.months),
                in_force=tuple(month in touched for month in range(len(panel.months))),
                groups={label: followed.trips_a_member(who) for label, who in groups.items()},
            )


def _by_how_hard_they_were_hit(panel: Panel, rises: Numbers) -> dict[str, Mask]:
    """Those who were members throughout, so that each line follows the same people."""
    stayed = panel.is_member.all(axis=0) & panel.trips.any(axis=0)
    if not (rises.size and stayed.any()):
        return {}
    rise = rises.mean(axis=0)
    if rise[stayed].std() < LEAST_SPREAD:
        return {}
    is_harder = rise > rise[stayed].mean()
    return {"Hit harder": stayed & is_harder, "Hit less hard": stayed & ~is_harder}

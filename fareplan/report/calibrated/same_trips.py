"""The logged trips under another table, in words: the members' notices, and a rival's prices."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from fareplan.calibrated.advice.rival import Gap, Rivalry
from fareplan.pricing.plans.money import Tax, decimals_of
from fareplan.report.formats import Table, change, count, counted, listed, money, percent
from fareplan.store.runs import Summary

if TYPE_CHECKING:
    from fareplan.calibrated.advice.notices import Notices


def notices_in_words(found: "Notices", summary: Summary, run: str, path: Path) -> Iterator[str]:
    """The headline comes first."""
    n = {key: count(value or 0) for key, value in found.counts.items()}
    yield f"Wrote {counted(len(found.columns['id']), 'notice')} to {path}."
    if any(found.counts[key] for key in ("pay_more", "pay_the_same", "pay_less")):
        yield (
            f"For the same trips, the bill rises for {n['pay_more']}, stays the same for "
            f"{n['pay_the_same']} and falls for {n['pay_less']}. Another plan would be cheaper "
            f"for {n['could_save']}."
        )
    if found.counts["plan_dropped"]:
        yield f"Members whose plan is dropped, and who have no bill after: {n['plan_dropped']}."
    if found.counts["plan_unknown"]:
        yield (
            "Members whose plan is not known, and who are told only their cheapest plan: "
            f"{n['plan_unknown']}. A member list in 'source.members' can give their plans."
        )
    if found.left is None:
        yield "The run had no member list, so customers who have left get a notice too."
    else:
        yield f"Former members, who get no notice: {n['left']}."
    yield (
        f"Bills are for a mean month of {summary.window}, in {_paid_in(summary, found.tax)}, under "
        f"today's table and {_published(summary, run)}."
    )


def rivalry_in_words(found: Rivalry, summary: Summary) -> Iterator[str]:
    """The headline comes first."""
    bills, fares, best = found.bills, found.fares, found.bills_on_cheapest_plan
    decimals, currency = decimals_of(summary.currency), summary.currency
    yield (
        f"You are dearer than the rival for {_share(bills.share_dearer)} of your members, and "
        f"cheaper for {_share(bills.share_cheaper)}: with monthly fees, the mean bill is "
        f"{money(bills.yours, decimals)} {currency} a month with you and "
        f"{money(bills.rival, decimals)} with the rival ({change(bills.rival, bills.yours)})."
    )
    yield (
        f"Trip by trip, without monthly fees, you are dearer on {_share(fares.share_dearer)} of "
        f"{counted(fares.count, 'trip')}, and cheaper on {_share(fares.share_cheaper)}."
    )
    if money(best.yours, decimals) != money(bills.yours, decimals):
        yield (
            "If every member took the cheapest of your plans, you would be dearer for "
            f"{_share(best.share_dearer)}, with a mean bill of {money(best.yours, decimals)}."
        )


def rivalry_tables(found: Rivalry, currency: str) -> list[Table]:
    decimals = decimals_of(currency)

    def table(title: str, first: str, counting: str, gaps: Sequence[Gap]) -> Table:
        rows = tuple(
            (
                gap.name,
                count(gap.count),
                _share(gap.share_dearer),
                "–" if gap.dearer_by is None else money(gap.dearer_by, decimals),
                money(gap.yours, decimals),
                money(gap.rival, decimals),
                change(round(gap.rival, 9), round(gap.yours, 9)),
            )
            for gap in gaps
        )
        header = (first, counting, "You dearer", "Then by", "Yours", "Rival's", "You vs rival")
        return Table(title, header, rows)

    bills, fares = (f"Mean {what} in {currency}" for what in ("monthly bill", "fare"))
    by_plan = (*found.bills_by_plan, found.bills)
    by_length = (*found.fares_by_length, found.fares)
    return [
        table(f"{bills}, with monthly fees", "Your plan", "Members", by_plan),
        table(f"{fares} by length, without monthly fees", "Length", "Trips", by_length),
        table(f"{fares} by plan, without monthly fees", "Your plan", "Trips", found.fares_by_plan),
    ]


def what_is_compared(
    found: Rivalry, summary: Summary, run: str, is_today: bool, tax: Tax, rival_tax: Tax
) -> Iterator[str]:
    ours = f"today's table, as run {run} has it" if is_today else _published(summary, run)
    yield f"Yours is {ours}. Both tables bill the same trips, those of {summary.window}."
    yield 'Members are those of a mean month. "Then by" is the mean excess where you are dearer.'
    plans = [f"{name} ({_share(share)})" for name, share in found.rival_plans.items()]
    theirs = f"on the plan that is cheapest for them over all their months: {listed(plans)}"
    yield (
        "With you, each member is on their own plan. With the rival, they are "
        f"{theirs if len(plans) > 1 else 'on its only plan'}."
    )
    if found.vehicles:
        pairs = (
            f"{own or 'those without a class'} in {other}" for own, other in found.vehicles.items()
        )
        yield f"The rival bills your trips in its own vehicle classes: {listed(pairs)}."
    taken = ""
    if rival_tax.percent:
        taken = f", {'before' if rival_tax.is_added else 'with'} {rival_tax.percent:g}% tax"
    yield (
        f"Amounts are in {_paid_in(summary, tax)}. The rival's prices are taken to be in "
        f"{summary.currency}{taken}."
    )


def _published(summary: Summary, run: str) -> str:
    whose = "your chosen" if summary.status == "chosen" else "the optimiser's"
    return f"{whose} table of run {run}"


def _paid_in(summary: Summary, tax: Tax) -> str:
    return f"{summary.currency} with {tax.percent:g}% tax" if tax.percent else summary.currency


def _share(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    if 0 < share < 0.005 or 0.995 <= share < 1 - 1e-9:
        return "under 1%" if share < 0.5 else "over 99%"
    return percent(share, 0)

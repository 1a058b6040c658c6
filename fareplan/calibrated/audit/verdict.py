"""The check on the bills. A poor fit means a typing error, or days with other prices."""

from datetime import timedelta

from fareplan.calibrated.audit.comparison import Bills
from fareplan.calibrated.audit.misfit import Misfit
from fareplan.calibrated.audit.missing_amounts import MissingAmounts
from fareplan.settings.operations import Checks
from fareplan.trips.checks import CheckResult, judged

_MOST_GAPS_NAMED = 4


def bills_check(bills: Bills, checks: Checks) -> CheckResult:
    overall = bills.overall
    if overall is None:
        finding = "The log has no amounts to compare with. Name them in 'source.columns.amount'."
        return judged("bills", None, finding, checks)
    difference = overall.computed / overall.billed - 1 if overall.billed else float("inf")
    total = f"{difference:+z.1%} from the bills" if overall.billed else "against bills of 0"
    tables = "The tables in force price" if bills.has_history else "Today's table prices"
    trips = f"the {overall.trips:,} trips that have an amount" if bills.missing else "the trips"
    finding = (
        f"{tables} {trips} {total} (limit {checks.max_bills_difference:.0%}), and "
        f"{overall.share_matched:.1%} of them within 10% (at least {checks.min_bills_matched:.0%})."
    )
    passed = (
        abs(difference) <= checks.max_bills_difference
        and overall.share_matched >= checks.min_bills_matched
    )
    if bills.by_nearest_plan:
        finding += f" {bills.by_nearest_plan:,} name no plan, and got the one that fits them best."
    if bills.misfit:
        passed, finding = False, f"{finding} {_when(bills.misfit)}"
    elif bills.likely_cause:
        finding += f" {bills.likely_cause}"
    elif not passed:
        worst = f" The largest misses are in: {bills.worst[0].kind}." if bills.worst else ""
        finding += (
            f"{worst} No tax rate, billing step, minimum time or miles would make them fit. "
            "Check 'current_plans' against some real bills with `fareplan quote`."
        )
    if bills.missing and bills.missing.is_material:
        passed, finding = False, f"{_without_amounts(bills.missing)} {finding}"
    elif bills.missing:
        finding += f" Without one: {bills.missing.overall.missing:,}."
    return judged("bills", passed, finding, checks)


def _without_amounts(missing: MissingAmounts) -> str:
    overall, named = missing.overall, missing.gaps[:_MOST_GAPS_NAMED]
    where = [f"{gap.missing:,} of the {gap.trips:,} {gap.where}" for gap in named]
    if named and overall.missing > sum(gap.missing for gap in named):
        where.append("and others")
    return (
        f"{overall.missing:,} of {overall.trips:,} trips ({overall.missing / overall.trips:.1%}) "
        f"have no amount{': ' + '; '.join(where) if named else ', ' + overall.where}. No bill "
        "checks their fares, and where the report shows the log's revenue, it counts them at the "
        "table's prices. Export their amounts too, under the same column name in every file."
    )


def _when(misfit: Misfit) -> str:
    when = f"They stop fitting on {misfit.first}"
    if misfit.last and misfit.first:
        when += f", and fit again after {misfit.last}"
    elif misfit.last:
        when = f"They do not fit until {misfit.last}, and do from {misfit.last + timedelta(1)} on"
    return (
        f"{when}: {misfit.share_fitting:.0%} of the trips fit on those days, and "
        f"{misfit.share_fitting_elsewhere:.0%} on the others. If prices were different then, for "
        "everybody or in a trial, say so in [[price_history]], or mend its entry for those days."
    )

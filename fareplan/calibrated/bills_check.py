"""The data check on the bills. A poor fit means that today's table was typed wrongly."""

from fareplan.calibrated.bills import Bills
from fareplan.settings.operations import Checks
from fareplan.trips.checks import CheckResult, judged


def bills_check(bills: Bills, checks: Checks) -> CheckResult:
    overall = bills.overall
    if overall is None:
        finding = "The log has no amounts to compare with. Name them in 'source.columns.amount'."
        return judged("bills", None, finding, checks)
    difference = overall.computed / overall.billed - 1 if overall.billed else float("inf")
    total = f"{difference:+z.1%} from the bills" if overall.billed else "against bills of 0"
    finding = (
        f"Today's table prices the trips {total} (limit {checks.max_bills_difference:.0%}), and "
        f"{overall.share_matched:.1%} of them within 10% (at least {checks.min_bills_matched:.0%})."
    )
    passed = (
        abs(difference) <= checks.max_bills_difference
        and overall.share_matched >= checks.min_bills_matched
    )
    if bills.by_nearest_plan:
        finding += f" {bills.by_nearest_plan:,} name no plan, and got the one that fits them best."
    if not passed:
        worst = f" The largest misses are in: {bills.worst[0].kind}." if bills.worst else ""
        finding += f"{worst} Check 'current_plans', and whether the amounts include tax."
    return judged("bills", passed, finding, checks)

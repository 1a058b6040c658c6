"""The chosen table beside today's, beside having no rules, and under other coefficients."""

from collections.abc import Sequence

from fareplan.paper.assessment import Assessment
from fareplan.paper.confidence import Robustness
from fareplan.pricing.plans.money import rounded
from fareplan.pricing.solving.rules import Rules, liftings
from fareplan.pricing.solving.solution import Outcome, RuleCost, Solution
from fareplan.report.formats import Table, change, count, counted, percent, price
from fareplan.report.prices import PLAN_LINE_KEY, plan_in_a_line


def assessment_tables(assessment: Assessment, solution: Solution, rules: Rules) -> list[Table]:
    tables = []
    if assessment.today:
        tables.append(_against_today(solution, assessment.today))
    if assessment.rule_costs:
        tables.append(_rule_costs(assessment.rule_costs, solution, rules))
    if assessment.robustness:
        tables += _robustness(assessment.robustness)
    return tables


def _against_today(new: Solution, today: Outcome) -> Table:
    rows: list[tuple[str, ...]] = [
        (label, count(before), count(after), change(before, after))
        for label, before, after in (
            ("Monthly profit", today.profit, new.profit),
            ("Members", today.members, new.members),
            ("Trips served", today.trips, new.trips),
        )
    ]
    for g, (before, after) in enumerate(
        zip(today.by_segment, new.by_segment, strict=True), start=1
    ):
        if before.monthly_bill is not None and after.monthly_bill is not None:
            bills = (rounded(before.monthly_bill, 2), rounded(after.monthly_bill, 2))
            rows.append((f"Monthly bill, segment {g}", *map(price, bills), change(*bills)))
    note = "The same model scores both. A bill is that of the average customer who joins."
    return Table("Against today's plans", ("", "Today", "New", "Change"), tuple(rows), note)


def _rule_costs(costs: Sequence[RuleCost], solution: Solution, rules: Rules) -> Table:
    def figures(cost: RuleCost) -> tuple[str, str]:
        if cost.profit_without is None or cost.cost_at_least is None or cost.cost_at_most is None:
            return "no table", ""
        without = count(cost.profit_without)
        if not cost.proven:
            span = f"{count(cost.cost_at_least)} to {count(cost.cost_at_most)}"
            return f"at least {without}", f"{span} (not proven)"
        lost = cost.profit_without - solution.best_profit
        return without, f"{count(lost)} ({percent(lost / (cost.profit_without or 1))})"

    labels = {rule.text: rule.label for rule in liftings(rules)}
    rows = tuple((labels[cost.rule], *figures(cost)) for cost in costs)
    note = "Each rule is lifted with the others left in force, so the costs need not add up."
    return Table("What the rules cost", ("Rule", "Profit without it", "Monthly cost"), rows, note)


def _robustness(result: Robustness) -> list[Table]:
    names = ("Lowest", "5th percentile", "Median", "95th percentile", "Highest")
    note = (
        f"Over {counted(result.draws, 'draw')} of the coefficients, with an assumed spread of "
        f"{result.spread:g}; {result.proven_draws} of them were solved to a proven optimum."
    )
    profits = (tuple(map(count, result.profit_range.values())),)
    contenders = {"The optimiser's": result.chosen, "Least regret": result.least_regret}
    rows = tuple(
        (
            name,
            plan_in_a_line(plan),
            count(table.profit),
            percent(table.best_share, 0),
            count(table.worst_regret),
        )
        if p == 0
        else ("", plan_in_a_line(plan), "", "", "")
        for name, table in contenders.items()
        for p, plan in enumerate(table.plans)
    )
    regret = (
        "Regret is what a table earns less than a draw's best. "
        f"{counted(result.menus_compared, 'table')} compared. {PLAN_LINE_KEY}"
    )
    header = ("Table", "Plans", "Profit", "Stays best", "Worst regret")
    return [
        Table(
            "The best table's profit if the coefficients are off", names, profits, note, labels=0
        ),
        Table("How often it stays best, and the safest table", header, rows, regret, labels=2),
    ]
